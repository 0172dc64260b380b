"""Simulated instruments that many benches have."""

import numpy as np

from instruments.roles import Carriage, InstrumentError, Source, Switch
from instruments.simulators.devices import DeviceModel
from instruments.simulators.world import Array, World


class Simulated:
    """The base of every simulated instrument."""

    model = "instrument"

    def __init__(self, world: World) -> None:
        self.world = world

    def identify(self) -> str:
        return f"SmithLab simulated {self.model}"

    def make_safe(self) -> None:
        pass  # most instruments neither radiate nor move


class SimulatedSource(Simulated, Source):
    model = "signal source"

    def __init__(self, world: World, max_power_dbm: float = 20.0) -> None:
        super().__init__(world)
        self.max_power_dbm = max_power_dbm
        self.frequency_hz = 1e9
        self.power_w = 0.0

    def set_frequency(self, frequency_hz: float) -> None:
        self.frequency_hz = frequency_hz
        self.world.wait(0.02)

    def switch_on(self, power_dbm: float) -> None:
        if power_dbm > self.max_power_dbm:
            raise InstrumentError(f"The source gives at most {self.max_power_dbm:g} dBm.")
        self.power_w = 1e-3 * 10 ** (power_dbm / 10)

    def make_safe(self) -> None:
        self.power_w = 0.0


class SimulatedCarriage(Simulated, Carriage):
    model = "carriage"
    SPEED_M_S = 0.25
    SETTLING_S = 0.006

    def __init__(
        self, world: World, travel_m: float, scatter_m: float = 0.0, scale_error: float = 0.0
    ) -> None:
        super().__init__(world)
        self.travel_m, self.scatter_m = travel_m, scatter_m
        self.scale = 1 + scale_error * world.build.standard_normal()
        self.true_position_m = 0.0

    def move_to(self, position_m: float) -> float:
        if not 0 <= position_m <= self.travel_m:
            raise InstrumentError(f"The carriage travels from 0 to {self.travel_m * 1e3:g} mm.")
        self.world.wait(self.SETTLING_S + abs(position_m - self.true_position_m) / self.SPEED_M_S)
        self.true_position_m = position_m * self.scale + self.scatter_m * self.world.rng.standard_normal()
        return position_m


class SimulatedSwitch(Simulated, Switch):
    """Holds what is on the test ports. Each connection adds a small reflection of its own."""

    model = "load switch"

    def __init__(self, world: World, repeatability: float = 0.0) -> None:
        super().__init__(world)
        self.repeatability = repeatability
        self.connected: dict[int, DeviceModel] = {}  # by test port; a two-port is on both
        self.flipped = False
        self.contact = np.zeros(2, complex)

    def select(self, device: str, port: int = 1, flipped: bool = False) -> None:
        if device not in self.world.devices:
            raise InstrumentError(
                f"The device “{device}” has no simulation model, so this bench cannot take it."
            )
        model = self.world.devices[device]
        self.connected = {other: kept for other, kept in self.connected.items() if kept.ports == 1}
        for each in (1, 2) if model.ports == 2 else (port,):
            self.connected[each] = model
            self.contact[each - 1] = self.world.noise(self.repeatability)
        self.flipped = flipped
        self.world.wait(0.2)

    def s(self, frequency_hz: float | Array) -> Array:
        """The two-port between the test ports, of shape (frequencies, 2, 2). An empty port is open."""
        s = np.tile(np.eye(2, dtype=complex), (np.size(frequency_hz), 1, 1))
        for port, model in self.connected.items():
            if model.ports == 2:
                s = model.s(frequency_hz)[:, ::-1, ::-1] if self.flipped else model.s(frequency_hz)
                break
            s[:, port - 1, port - 1] = model.s(frequency_hz)[:, 0, 0]
        return s + np.diag(self.contact)

    def reflection(self, frequency_hz: float) -> complex:
        """What test port 1 sees, with a matched load behind a two-port."""
        return complex(self.s(frequency_hz)[0, 0, 0])
