import numpy as np
import pytest
import skrf

from measurements.rf import traces

F = np.linspace(1e9, 9e9, 801)
ECHO = 0.3 * np.exp(-2j * np.pi * F * 2e-9)


def test_a_pure_delay_in_each_view():
    with_gap = np.where(F == 3e9, np.nan, ECHO)
    rest, delay_s = traces.phase_less_slope_deg(F, with_gap)
    assert (np.nanmax(np.abs(rest)), delay_s * 1e9) == pytest.approx((0, 2), abs=1e-8)
    assert traces.group_delay_s(F, with_gap)[300:] * 1e9 == pytest.approx(2)
    time_s, response = traces.time_response(F, with_gap)
    assert (time_s[response.argmax()] * 1e9, response.max()) == pytest.approx((2, 0.3), rel=0.01)


def test_group_delay_agrees_with_scikit_rf():
    resonance = ECHO / (1 + 8j * (F / 4e9 - 4e9 / F))
    expected = skrf.Network(f=F, f_unit="Hz", s=resonance).group_delay[:, 0, 0].real
    assert traces.group_delay_s(F, resonance) * 1e9 == pytest.approx(expected * 1e9)


def test_shifting_the_plane_turns_the_value_and_its_ellipse():
    value, cov = traces.advanced(np.array([1e9]), np.array([1.0]), np.array([[4.0, 0, 1]]), 0.125e-9)
    assert value == pytest.approx(np.exp(0.25j * np.pi))
    assert cov[0] == pytest.approx([2.5, 1.5, 2.5])


def test_smoothing_keeps_a_straight_line_and_its_gaps():
    assert traces.smoothed(np.arange(9.0), 5) == pytest.approx(np.arange(9))
    np.testing.assert_equal(traces.smoothed(np.array([0, 3, 0, np.nan, 6]), 3), [0, 1, 1.5, np.nan, 6])
