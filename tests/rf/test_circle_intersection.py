import numpy as np
import pytest

from measurements.rf.circles import Circle, intersect


@pytest.mark.parametrize(
    ("radii", "expected"),
    [((3, 4), (1.8 + 2.4j, 1.8 - 2.4j, 0)), ((1, 2), (2, 2, 2)), ((8, 1), (7, 7, 2)), ((1, 8), (-2, -2, 2))],
)
def test_circles_five_apart(radii, expected):
    first, second = (
        Circle(np.array(centre + 0j), np.array(radius)) for centre, radius in zip((0, 5), radii, strict=True)
    )
    assert intersect(first, second) == pytest.approx(expected)
