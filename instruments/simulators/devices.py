"""The true S-parameters of simulated devices. A model is JSON, told apart by its `kind`."""

from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

Z0_OHM = 50.0


class DeviceModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    error: tuple[float, float] = (0.0, 0.0)  # re and im by which this specimen's S-parameters miss the design

    def design(self, frequency_hz: NDArray[Any]) -> NDArray[Any]:
        """The reflection of a one-port, or a matrix of shape (frequencies, ports, ports)."""
        raise NotImplementedError

    def s(self, frequency_hz: float | NDArray[Any]) -> NDArray[Any]:
        """S of shape (frequencies, ports, ports)."""
        s = np.asarray(self.design(np.atleast_1d(np.asarray(frequency_hz, float))), complex)
        s = s[:, None, None] if s.ndim == 1 else s
        return s + complex(*self.error)

    @property
    def ports(self) -> int:
        return _ports(self)


@lru_cache(maxsize=256)
def _ports(model: DeviceModel) -> int:
    return int(model.s(1e10).shape[-1])


class Reflection(DeviceModel):
    """A fixed magnitude behind a delay. It has the phase `phase_deg` at the frequency `at_hz`."""

    kind: Literal["reflection"] = "reflection"
    magnitude: float = Field(ge=0)
    phase_deg: float = 0.0
    at_hz: float = 0.0
    delay_s: float = 0.0  # one way

    def design(self, frequency_hz: NDArray[Any]) -> NDArray[Any]:
        turn = 4 * np.pi * (frequency_hz - self.at_hz) * self.delay_s
        return self.magnitude * np.exp(1j * (np.radians(self.phase_deg) - turn))


class SeriesCircuit(DeviceModel):
    """R, L and C in series behind a delay. Without a capacitance there is no capacitor."""

    kind: Literal["series-circuit"] = "series-circuit"
    resistance_ohm: float = Field(ge=0)
    inductance_h: float = Field(0.0, ge=0)
    capacitance_f: float | None = Field(None, gt=0)
    delay_s: float = 0.0

    def design(self, frequency_hz: NDArray[Any]) -> NDArray[Any]:
        s = 2j * np.pi * frequency_hz
        z = (
            self.resistance_ohm
            + s * self.inductance_h
            + (1 / (s * self.capacitance_f) if self.capacitance_f else 0)
        )
        return (z - Z0_OHM) / (z + Z0_OHM) * np.exp(-2 * s * self.delay_s)
