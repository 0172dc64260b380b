"""Simulated two-ports and antennas, built with scikit-rf."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from instruments.simulators.devices import DeviceModel
from instruments.simulators.world import SPEED_OF_LIGHT_M_S


def _medium(
    frequency_hz: NDArray[Any], eps_eff: float = 1.0, db_m_at_1ghz: float = 0.0, z0_ohm: float = 50.0
) -> Any:
    """A TEM line between 50 Ω ports, whose loss grows as √f."""
    from skrf import Frequency  # slow to load
    from skrf.media import DefinedGammaZ0

    gamma = db_m_at_1ghz / 8.686 * np.sqrt(frequency_hz / 1e9)
    gamma = gamma + 2j * np.pi * frequency_hz * np.sqrt(eps_eff) / SPEED_OF_LIGHT_M_S
    return DefinedGammaZ0(Frequency.from_f(frequency_hz, unit="Hz"), z0_port=50, z0=z0_ohm, gamma=gamma)


class Line(DeviceModel):
    """Sections of line, each as its impedance and its length. With none, it is a flush thru."""

    kind: Literal["line"] = "line"
    sections: tuple[tuple[float, float], ...] = Field((), max_length=20)
    eps_eff: float = Field(1.0, ge=1)
    loss_db_m: float = Field(0.0, ge=0)  # at 1 GHz

    def design(self, frequency_hz: NDArray[Any]) -> NDArray[Any]:
        network = _medium(frequency_hz).thru()
        for z0_ohm, length_m in self.sections:
            network = network ** _medium(frequency_hz, self.eps_eff, self.loss_db_m, z0_ohm).line(
                length_m, "m"
            )
        return network.s


class Attenuator(DeviceModel):
    """A resistive pad in a short line, with a little stray capacitance at each end."""

    kind: Literal["attenuator"] = "attenuator"
    attenuation_db: float = Field(ge=0)
    length_m: float = Field(0.02, ge=0)
    capacitance_f: float = Field(15e-15, ge=0)

    def design(self, frequency_hz: NDArray[Any]) -> NDArray[Any]:
        medium = _medium(frequency_hz)
        pad = medium.attenuator(-self.attenuation_db, db=True, d=self.length_m, unit="m")
        end = medium.shunt_capacitor(self.capacitance_f) if self.capacitance_f else medium.thru()
        return (end**pad**end).s


class BandPass(DeviceModel):
    """A third-order Chebyshev filter with 0.1 dB ripple, of lossy lumped resonators."""

    kind: Literal["band-pass"] = "band-pass"
    centre_hz: float = Field(gt=0)
    bandwidth_hz: float = Field(gt=0)
    quality: float = Field(250.0, gt=0)

    def design(self, frequency_hz: NDArray[Any]) -> NDArray[Any]:
        medium = _medium(frequency_hz)
        detuning = 1 / self.quality + 1j * (frequency_hz / self.centre_hz - self.centre_hz / frequency_hz)
        detuning = detuning * self.centre_hz / self.bandwidth_hz
        series, y = medium.resistor(50 * 1.0316 * detuning), 1.1474 * detuning
        return (series ** medium.shunt(medium.load((1 - y) / (1 + y))) ** series).s


class Amplifier(DeviceModel):
    """A small-signal gain block: one pole, imperfect matches, and a little reverse leakage."""

    kind: Literal["amplifier"] = "amplifier"
    gain_db: float
    corner_hz: float = Field(gt=0)
    isolation_db: float = Field(28.0, ge=0)

    def design(self, frequency_hz: NDArray[Any]) -> NDArray[Any]:
        medium, pole = _medium(frequency_hz), 1 + 1j * frequency_hz / self.corner_hz
        core = medium.thru()
        core.s = np.array([[0, 10 ** (-self.isolation_db / 20)], [0, 0.1]]) + np.multiply.outer(
            -(10 ** (self.gain_db / 20)) / pole, [[0, 0], [1, 0]]
        )
        lead = medium.line(0.012, "m")
        return (lead ** medium.shunt_capacitor(0.25e-12) ** core ** medium.inductor(0.4e-9) ** lead).s


class PatchAntenna(DeviceModel):
    """A parallel resonator behind its feed's inductance and a cable."""

    kind: Literal["patch-antenna"] = "patch-antenna"
    resonance_hz: float = Field(gt=0)
    quality: float = Field(18.0, gt=0)
    resistance_ohm: float = Field(58.0, gt=0)
    cable_m: float = Field(0.08, ge=0)

    def design(self, frequency_hz: NDArray[Any]) -> NDArray[Any]:
        medium = _medium(frequency_hz, 2.1, 1.0)
        z = self.resistance_ohm / (
            1 + 1j * self.quality * (frequency_hz / self.resonance_hz - self.resonance_hz / frequency_hz)
        )
        return (
            medium.line(self.cable_m, "m") ** medium.inductor(0.6e-9) ** medium.load((z - 50) / (z + 50))
        ).s
