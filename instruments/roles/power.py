"""The role of a flow calorimeter. Other power sensors are a `PowerMeter`, or a channel of a `Voltmeter`."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from instruments.roles import Instrument


@dataclass(frozen=True)
class Coolant:
    flow_l_min: float
    inlet_c: float
    outlet_c: float


@runtime_checkable
class FlowCalorimeter(Instrument, Protocol):
    def read_coolant(self) -> Coolant:
        """One fresh reading, steady or not. It takes a fair share of the load's thermal time constant."""
