"""What arrives at a simulated meter's input."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from instruments.simulators.common import SimulatedSource
from instruments.simulators.world import Array, World


@dataclass(frozen=True)
class Signal:
    """Spectral lines and noise, as powers available to a matched load."""

    frequency_hz: Array = field(default_factory=lambda: np.zeros(0))
    power_w: Array = field(default_factory=lambda: np.zeros(0))
    noise_w_hz: float = 0.0
    phase_noise: Callable[[Array], Array] | None = None  # around each line: its share per hertz, by offset
    reflection: complex = 0j  # of the source


Feed = Callable[[], Signal]
Comb = tuple[
    Array, Array
]  # the lines of a modulated carrier: their orders, and their shares of its bare power


def amplitude_modulated(depth: float) -> Comb:
    return _comb(1 + depth * np.cos(_period(8)))


def frequency_modulated(index: float) -> Comb:
    return _comb(np.exp(1j * index * np.sin(_period(64 + 4 * int(index)))))


def pulse_modulated(duty: float, lobes: int = 12) -> Comb:
    """Rectangular pulses, as far as that many lobes on each side."""
    most = int(lobes / duty)
    orders = np.arange(-most, most + 1)
    return orders, (duty * np.sinc(orders * duty)) ** 2


def _period(samples: int) -> Array:
    return 2 * np.pi * np.arange(samples) / samples


def _comb(envelope: Array) -> Comb:
    shares = np.abs(np.fft.fft(envelope, norm="forward")) ** 2
    orders = np.rint(np.fft.fftfreq(len(envelope)) * len(envelope))
    return orders[shares > 1e-16], shares[shares > 1e-16]


class SimulatedGenerator(SimulatedSource):
    """One clean line, whose level ripples over frequency once levelling is off."""

    model = "signal generator"

    def __init__(self, world: World, max_power_dbm: float = 20.0) -> None:
        super().__init__(world, max_power_dbm)
        self.levelling, self.ripple = True, world.stray(0.2)

    def set_levelling(self, on: bool) -> None:
        self.levelling = on

    def signal(self) -> Signal:
        gain = 1.0 if self.levelling else abs(1 + self.ripple(self.frequency_hz)) ** 2
        return Signal(np.array([self.frequency_hz]), np.array([self.power_w * gain]))
