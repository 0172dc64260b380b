"""What the instruments of one simulated bench share: time, chance, and the devices within reach."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from instruments.simulators.devices import DeviceModel

Array: TypeAlias = NDArray[Any]
SPEED_OF_LIGHT_M_S = 299_792_458.0
DAY_S = 86_400.0
SHORTEST_SLEEP_S = 0.05  # waking costs more than a reading does, so shorter waits are saved up


@dataclass
class World:
    devices: Mapping[str, DeviceModel]
    bench_seed: int = 0  # fixes the bench's own imperfections, the same in every run
    run_seed: int | None = None  # fixes the noise of this run
    now_s: float = 0.0  # seconds since 1970, advanced by `wait`
    pace: float = 0.0  # real seconds spent for each simulated second
    sleep: Callable[[float], None] = time.sleep
    build: np.random.Generator = field(init=False)  # draw from this only while building the bench
    rng: np.random.Generator = field(init=False)
    _owed_s: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        self.build = np.random.default_rng([0, self.bench_seed])
        self.rng = np.random.default_rng(None if self.run_seed is None else [1, self.run_seed])

    def wait(self, seconds: float) -> None:
        self.now_s += seconds
        self._owed_s += seconds * self.pace
        if self._owed_s >= SHORTEST_SLEEP_S:
            owed_s, self._owed_s = self._owed_s, 0.0
            self.sleep(owed_s)

    @property
    def warming_k(self) -> float:
        """The room's temperature less its mean: ±1 K over a day."""
        return math.sin(2 * math.pi * self.now_s / DAY_S)

    def noise(self, sigma: float | Array, shape: tuple[int, ...] = ()) -> Any:
        """Complex noise with the standard deviation `sigma` on each part."""
        if not shape:  # a single reading, which plain numbers make ten times faster
            return sigma * complex(self.rng.standard_normal(), self.rng.standard_normal())
        return sigma * (self.rng.standard_normal(shape) + 1j * self.rng.standard_normal(shape))

    def sign(self) -> int:
        """+1 or −1, drawn once for this bench."""
        return 2 * int(self.build.integers(2)) - 1

    def stray(self, magnitude: float, max_delay_s: float = 1e-9) -> Callable[[Any], Any]:
        """An unwanted wave over frequency, with a phase and a delay drawn once for this bench."""
        phase, delay_s = self.build.uniform(0, 2 * np.pi), self.build.uniform(0, max_delay_s)
        return lambda frequency_hz: magnitude * np.exp(1j * (phase - 2 * np.pi * frequency_hz * delay_s))
