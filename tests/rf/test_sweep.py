import numpy as np
import pytest

from measurements.rf.sweep import match_frequencies, one_port
from measurements.rf.thinning import extremes
from measurements.rf.waves import wavelength_m, wrap_deg


def test_grids_that_differ_by_rounding_are_the_same():
    grid = np.linspace(1e8, 14e9, 697)
    rounded = np.array([float(f"{f:.6e}") for f in grid])
    assert match_frequencies(rounded, grid).tolist() == list(range(697))
    assert (match_frequencies(grid + 1e6, grid) == -1).all()


def test_a_shift_within_a_narrow_span_is_no_rounding():
    grid = 10e9 + np.arange(100) * 100.0
    assert (match_frequencies(grid + 50, grid) == -1).all()


def test_interpolation_follows_a_turning_reflection_and_never_extrapolates():
    grid, wanted = np.linspace(1e9, 2e9, 6), np.array([0.9e9, 1e9, 1.13e9, 2.1e9])
    found = one_port(grid, np.exp(-5e-9j * grid), u=np.linspace(0.01, 0.02, 6)).interpolate(wanted)
    assert found.s[1:3, 0, 0] == pytest.approx(np.exp(-5e-9j * wanted[1:3]))
    assert 0.01**2 < found.cov[2, 0, 0, 0] < 0.012**2
    assert np.isnan(found.s[[0, 3]]).all()


def test_guide_wavelength_of_wr90():
    assert wavelength_m(10e9, width_m=0.02286) == pytest.approx(0.03971, abs=1e-5)
    assert np.isnan(wavelength_m(6.5e9, width_m=0.02286))


def test_phases_lie_above_minus_180_and_up_to_180():
    assert wrap_deg([-180, 180, 181, 540]).tolist() == [180, 180, -179, 180]


def test_thinning_keeps_every_peak():
    curve = np.zeros(100_001)
    curve[[7, 54_321, 99_999]] = 5, -3, 2
    kept = extremes([curve], 1000)
    assert len(kept) < 1100
    assert {0, 7, 54_321, 99_999, 100_000} <= set(kept)
