"""Taking a sensor's readings."""

from statistics import fmean
from typing import Any

from instruments.roles import InstrumentError, Source
from instruments.roles.meters import PowerMeter, Voltmeter
from instruments.roles.power import FlowCalorimeter
from measurements.methods.core.session import Role, Session
from measurements.methods.power_sensors import PowerParameters

SOURCE = Role[Source]("source", Source)
METER = Role[PowerMeter]("meter", PowerMeter)
INCIDENT = Role[PowerMeter]("incident", PowerMeter)
REFLECTED = Role[PowerMeter]("reflected", PowerMeter)
VOLTMETER = Role[Voltmeter]("voltmeter", Voltmeter)
CALORIMETER = Role[FlowCalorimeter]("calorimeter", FlowCalorimeter)
METERS = {"meter": {"power_w": METER}, "couplers": {"incident_w": INCIDENT, "reflected_w": REFLECTED}}
MOST_WAITS = 2000


def sensor_roles(parameters: PowerParameters) -> tuple[Role[Any], ...]:
    if parameters.sensor in METERS:
        return tuple(METERS[parameters.sensor].values())
    return (CALORIMETER if parameters.sensor == "calorimeter" else VOLTMETER,)


class Reader:
    def __init__(self, session: Session, parameters: PowerParameters) -> None:
        self.session, self.parameters = session, parameters
        self.meters = {column: session[role] for column, role in METERS.get(parameters.sensor, {}).items()}
        self.zero: dict[str, float] = {}

    def prepare(self) -> None:
        """Tell the meters the frequency, and zero if asked. The RF must be off."""
        parameters = self.parameters
        for meter in self.meters.values():
            meter.correct_for(parameters.frequency_hz)
            if parameters.zeroed:
                meter.zero()
        # A bridge measures nothing but the change from its zero.
        if self.meters or not (parameters.zeroed or parameters.sensor == "thermistor"):
            return
        self.settle()
        if parameters.sensor == "calorimeter":
            self.zero = {"idle_rise_k": fmean(self._rise_k() for _ in range(parameters.readings))}
        else:
            self.zero = {"zero_v": fmean(self._volts() for _ in range(parameters.readings))}

    def settle(self) -> None:
        """Wait for a calorimeter's water to be steady. Other sensors are as quick as their meters."""
        if self.parameters.sensor != "calorimeter":
            return
        rises: list[float] = []
        for _ in range(MOST_WAITS):
            rises.append(self._rise_k())
            # Comparing with the reading halfway through the wait suits any time constant.
            if len(rises) >= 6 and abs(rises[-1] - rises[len(rises) // 2 - 1]) < 5e-3 + 1e-3 * abs(rises[-1]):
                return
        raise InstrumentError(
            "The calorimeter does not settle. Check that its flow and the source are steady."
        )

    def row(self) -> dict[str, float]:
        if self.meters:
            return {column: meter.read_power() for column, meter in self.meters.items()}
        if self.parameters.sensor == "calorimeter":
            return vars(self.session[CALORIMETER].read_coolant()) | self.zero
        return {"voltage_v": self._volts()} | self.zero

    def _rise_k(self) -> float:
        coolant = self.session[CALORIMETER].read_coolant()
        return coolant.outlet_c - coolant.inlet_c

    def _volts(self) -> float:
        channels, name = self.session[VOLTMETER].read_volts(), self.parameters.sensor
        if name not in channels:
            raise InstrumentError(f"The voltmeter has no channel “{name}”. It has {', '.join(channels)}.")
        return channels[name]
