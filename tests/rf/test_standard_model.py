"""Models of standards against the transmission lines of scikit-rf."""

import numpy as np
import pytest
import skrf
from scipy.constants import c, mu_0
from skrf.media import DefinedGammaZ0, DistributedCircuit, RectangularWaveguide

from measurements.rf.standard_model import StandardModel

BAND = skrf.Frequency(0.5, 26.5, 27, "GHz")
F = BAND.f
PORT = DefinedGammaZ0(BAND, z0=50)
C = {"c0": 49.4e-15, "c1": -310e-27, "c2": 23.2e-36, "c3": -0.16e-45}
L = {"l0": 2.08e-12, "l1": -108e-24, "l2": 2.17e-33, "l3": -0.01e-42}


def polynomial(coefficients):
    return sum(value * F**power for power, value in enumerate(coefficients.values()))


@pytest.mark.parametrize(("loss", "tolerance"), [(0, 1e-9), (2.2e9, 2e-5)])
@pytest.mark.parametrize("line_ohm", [50, 47])
@pytest.mark.parametrize("kind", ["open", "short", "load", "thru"])
def test_a_coaxial_standard(kind, line_ohm, loss, tolerance):
    """The makers' formula is of first order in the loss, and the line here is exact."""
    delay_s = 31e-12
    skin = loss * delay_s * np.sqrt(F / 1e9)
    line = DistributedCircuit(
        BAND, z0_port=50, R=skin, L=delay_s * line_ohm + skin / BAND.w, C=delay_s / line_ohm, G=0
    ).line(1, "m")
    fields, expected = {
        "open": (C, line ** PORT.shunt_capacitor(polynomial(C)) ** PORT.open()),
        "short": (L, line ** PORT.inductor(polynomial(L)) ** PORT.short()),
        "load": ({"resistance_ohm": 52}, line ** PORT.resistor(52) ** PORT.short()),
        "thru": ({}, line),
    }[kind]
    model = StandardModel(kind=kind, delay_s=delay_s, loss_ohm_s=loss, offset_z0_ohm=line_ohm, **fields)
    assert model.at(F).s == pytest.approx(expected.s, abs=tolerance)


def test_an_open_with_no_capacitance_keeps_its_delay():
    expected = DefinedGammaZ0(BAND, gamma=1j * BAND.w / c).delay_open(30e-12 * c, "m")
    assert StandardModel(kind="open", delay_s=30e-12).at(F).s == pytest.approx(expected.s, abs=1e-9)


@pytest.mark.parametrize("resistivity", [None, 2.8e-8])
def test_an_offset_short_in_waveguide(resistivity):
    band, a, b, length = skrf.Frequency(8.2, 12.4, 15, "GHz"), 22.86e-3, 10.16e-3, 0.01
    guide = RectangularWaveguide(band, a=a, b=b, rho=resistivity)
    cutoff_hz = c / (2 * a)
    surface_ohm = np.sqrt(np.pi * cutoff_hz * mu_0 * (resistivity or 0))
    model = StandardModel(
        kind="short",
        delay_s=length / c,
        cutoff_hz=cutoff_hz,
        height_to_width=b / a,
        loss_ohm_s=surface_ohm * c / b,
    )
    found, expected = model.at(band.f).s[:, 0, 0], -np.exp(-2 * guide.gamma * length)
    assert np.abs(found) == pytest.approx(np.abs(expected), abs=1e-6)
    # The makers' model leaves out the walls' reactance, which turns the phase by as much as they absorb.
    assert (np.abs(found - expected) <= 1.01 * (1 - np.abs(expected)) + 1e-9).all()
    assert np.isnan(model.at(np.array([6e9])).s).all()
