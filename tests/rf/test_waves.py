import GTC
import numpy as np
import pytest
import skrf

from measurements.rf.coverage import decibel_uncertainty
from measurements.rf.waves import propagation_per_m


def test_the_propagation_constant_of_a_guide():
    band = skrf.Frequency(9, 16, 2, "GHz")
    gamma = propagation_per_m(band.f, 0.5, 1.0, 0.02286)
    assert gamma.imag == pytest.approx(skrf.media.RectangularWaveguide(band, a=0.02286, rho=None).beta)
    assert -20 * np.log10(np.abs(np.exp(-gamma))) == pytest.approx([1.5, 2.0])


def test_the_uncertainty_in_decibels_agrees_with_gtc():
    level = 20 * GTC.log10(GTC.magnitude(GTC.ucomplex(0.3 - 0.1j, (4e-6, 1e-6, 1e-6, 9e-6))))
    found = decibel_uncertainty(np.array([0.3 - 0.1j, 0]), np.array([4e-6, 1e-6, 9e-6]))
    assert found == pytest.approx([level.u, np.inf])
