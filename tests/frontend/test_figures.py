import numpy as np

from frontend.figures.smith import Locus, plane_figure
from measurements.methods.core.result import Plot

PLANE = Plot(title="Close up", kind="plane")


def point(name, **look):
    return Locus(name, np.array([1e9]), np.array([0.3j]), np.array([[1e-6, 0, 1e-6]]), **look)


def test_series_that_share_a_colour_differ_in_marker_and_dash():
    data = plane_figure(PLANE, [point(str(index), colour=index) for index in range(21)]).data
    ellipses, points = data[::2], data[1::2]
    assert len({(each["marker"]["color"], each["marker"]["symbol"]) for each in points}) == 21
    assert len({(each["line"]["color"], each["line"]["dash"]) for each in ellipses}) == 21


def test_a_reference_is_drawn_beneath_what_was_measured():
    data = plane_figure(PLANE, [point("Γ"), point("Reference", is_reference=True)]).data
    assert [each["name"] for each in data if "name" in each] == ["Reference", "Γ"]
