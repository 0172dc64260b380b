"""The knobs and meters of each kind of instrument, for working a bench by hand."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from instruments.roles import Carriage, IQDetector, Source
from instruments.roles.detectors import PowerDetectors

Limits = tuple[float, float]


@dataclass(frozen=True)
class Knob:
    """A setting. Recorded rows get its value if the method has a column of its name."""

    name: str
    label: str
    unit: str
    limits: Callable[[Any, Limits], Limits | None]  # from the parameters and the band; None hides the knob
    turn: Callable[[Any, float], float | None] | None = (
        None  # drives the instrument; may give the value read back
    )
    step: float | None = None  # makes it a slider
    start: Callable[[Any], float] | None = None  # from the parameters; by default the lower limit


@dataclass(frozen=True)
class Panel:
    knobs: tuple[Knob, ...] = ()
    # From the instrument and all knobs' values, to columns: numbers for a meter, or arrays for a trace.
    read: Callable[[Any, Mapping[str, float]], Mapping[str, Any]] | None = None
    switches_on: bool = True  # whether an RF output is on during the session


def _read_iq(detector: IQDetector, _: Mapping[str, float]) -> dict[str, float]:
    iq = detector.read_iq()
    return {"amplitude_v": abs(iq), "i_v": iq.real, "q_v": iq.imag}


def _travel_mm(parameters: Any, _: Limits) -> Limits | None:
    return (0, 1e3 * parameters.travel_m) if hasattr(parameters, "travel_m") else None


FREQUENCY_KNOB = Knob(
    "frequency_hz", "Frequency", "Hz", lambda _, band: band, lambda source, hz: source.set_frequency(hz)
)
POSITION_KNOB = Knob(
    "position_mm",
    "Probe position",
    "mm",
    _travel_mm,
    lambda carriage, mm: 1e3 * carriage.move_to(mm / 1e3),
    step=0.1,
)

# A role of another kind brings its own, as `Role(..., panel=Panel(...))`.
PANELS: dict[type, Panel] = {
    Source: Panel((FREQUENCY_KNOB,)),
    Carriage: Panel((POSITION_KNOB,)),
    IQDetector: Panel(read=_read_iq),
    PowerDetectors: Panel(read=lambda detectors, _: detectors.read_powers()),
}
