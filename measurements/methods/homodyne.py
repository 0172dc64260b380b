"""The homodyne meter of patent BY 22074 C1: one mixer, and three phase sections that calibrate themselves."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Literal

import numpy as np

from instruments.roles import Source
from instruments.roles.homodyne import HomodyneReceiver
from measurements.errors import AnalysisError
from measurements.formats.tables import FREQUENCY, Column
from measurements.methods.core.comparison import add_error_table
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.method import Diagram, Example, Slot
from measurements.methods.core.parameters import parameter
from measurements.methods.core.polar_transmission import add_transmission
from measurements.methods.core.report import Report
from measurements.methods.core.result import Result
from measurements.methods.core.session import SWITCH, Role, Session, title_of
from measurements.methods.core.swept import SpanMethod, SpanParameters
from measurements.methods.homodyne_figures import SECTIONS, add_figures
from measurements.methods.homodyne_readings import STATES, Readings, average, check_sections
from measurements.rf import Array
from measurements.rf.inputs import Input, complex_input, real_input
from measurements.rf.phase_sections import solve_sections, state_factors, wave_from_all, wave_from_two

SOURCE = Role[Source]("source", Source)
RECEIVER = Role[HomodyneReceiver]("receiver", HomodyneReceiver)

# The standard that sets the scale of each table's channel.
STANDARD_OF = {"thru": "thru", "short": "short", "dut.reflection": "short", "dut.transmission": "thru"}
MISFIT = 6.0  # standard uncertainties by which a state may miss the fit


class HomodyneParameters(SpanParameters):
    start_hz: float = parameter(78.33e9, "Start", unit="Hz", stage="acquire", gt=0)
    stop_hz: float = parameter(118.1e9, "Stop", unit="Hz", stage="acquire", gt=0)
    points: int = parameter(21, "Points", stage="acquire", ge=1, le=401)
    channels: Literal["both", "reflection", "transmission"] = parameter(
        "both", "Measure", "A one-port transmits nothing.", stage="acquire"
    )
    thru_repeats: int = parameter(
        16,
        "Readings of the thru",
        "Its noise reaches the sections many times larger.",
        stage="acquire",
        ge=1,
        le=64,
    )
    power_dbm: float = parameter(
        0.0, "Source power", unit="dBm", stage="acquire", ge=-40, le=20, advanced=True, binds_calibration=True
    )
    full_scale_v: float | None = parameter(None, "Full scale of the mixer", unit="V", stage="bench", gt=0)
    u_noise: float = parameter(
        3e-4,
        "Noise of a reading",
        "Relative to the wave from the thru or the short.",
        stage="bench",
        gt=0,
        le=1,
    )
    u_offset: float = parameter(
        5e-5, "Offset of the mixer", "Relative to the thru's wave.", stage="bench", ge=0, le=1
    )
    u_connection: float = parameter(
        5e-4,
        "Repeatability of a flange",
        "On each part of Γ, and of S21 relatively.",
        stage="bench",
        ge=0,
        le=1,
    )
    u_directivity: float = parameter(1e-3, "Residual directivity", "On each part.", stage="bench", ge=0, le=1)
    u_match: float = parameter(1e-3, "Residual source match", "On each part.", stage="bench", ge=0, le=1)


class Homodyne(SpanMethod[HomodyneParameters]):
    slug = "homodyne"
    version = 1
    title = "Self-calibrating homodyne meter"
    summary = (
        "One mixer reads S11 and S21 in eight phase states, which a thru calibrates with no phase standard."
    )
    topic = "Transmission and two-ports"
    parameters = HomodyneParameters
    roles = (SOURCE, RECEIVER, SWITCH)
    device_ports = (1, 2)
    files = (
        Slot("thru", "Thru, in all eight states", required=True),
        Slot("short", "Short, for a reflection"),
        Slot("dut.reflection", "Device, reflection", hints=("reflection", "s11")),
        Slot("dut.transmission", "Device, transmission", hints=("transmission", "s21")),
    )
    columns = (FREQUENCY, *(Column(state, "V", required=state in ("u1", "u8")) for state in STATES))
    diagram = Diagram(
        {"Source": (0, 0), "Coupler": (1, 0), "Device or standard": (2, 0), "Channel switch": (2, 1),
         "Three phase sections": (0, 1), "Balanced mixer": (1, 1)},
        (("Source", "Coupler"), ("Coupler", "Device or standard"), ("Device or standard", "Channel switch"),
         ("Coupler", "Channel switch"), ("Channel switch", "Balanced mixer"), ("Source", "Three phase sections"),
         ("Three phase sections", "Balanced mixer")),
    )  # fmt: skip
    example = Example("homodyne-meter", "wr10-pad")

    def standards(self, parameters: HomodyneParameters, kit: Collection[str]) -> tuple[str, ...]:
        return ("thru", "short")

    def duration_s(self, parameters: HomodyneParameters) -> float:
        return 1 + parameters.points * (0.04 + 0.004 * parameters.thru_repeats)

    def measure(self, session: Session, parameters: HomodyneParameters, name: str) -> None:
        source, receiver = session[SOURCE], session[RECEIVER]
        chosen = {"thru": "transmission", "short": "reflection"}.get(name, parameters.channels)
        for channel in session.each(["reflection", "transmission"] if chosen == "both" else [chosen]):
            session.say(f"Sweeping the {channel} of {title_of(name)}")
            receiver.select_channel(channel)
            table = f"dut.{channel}" if name == "dut" else name
            with session.recording(table) as recording, source.output(parameters.power_dbm):
                for frequency_hz in session.each(self.frequencies(parameters).tolist()):
                    source.set_frequency(frequency_hz)
                    for _ in range(parameters.thru_repeats if name == "thru" else 1):
                        row = {state: receiver.read_state(number) for number, state in enumerate(STATES, 1)}
                        recording.add(frequency_hz=frequency_hz, **row)

    def analyse(self, evidence: Evidence, parameters: HomodyneParameters) -> Result:
        devices = [name for name in ("dut.reflection", "dut.transmission") if name in evidence.readings]
        if not devices:
            raise AnalysisError("Give “dut.reflection”, “dut.transmission” or both.")
        if lacking := [state for state in STATES if state not in evidence.need("thru")]:
            raise AnalysisError(
                f"“thru” lacks {', '.join(lacking)}. Self-calibration needs all eight states."
            )
        frequency_hz = np.unique(np.concatenate([evidence.need(name)["frequency_hz"] for name in devices]))
        report = Report(self.slug, frequency_hz, parameters, evidence.z0_ohm())
        names = dict.fromkeys(["thru", *(STANDARD_OF[name] for name in devices), *devices])
        readings = {
            name: average(name, evidence.need(name), parameters.full_scale_v, report) for name in names
        }
        states = {_key(name): each.states for name, each in readings.items()}
        inputs = _inputs(evidence, readings, parameters, report)
        estimates = report.propagate(partial(s_parameters, states), inputs)
        if not any(np.isfinite(estimates[name].value).any() for name in ("s11", "s21") if name in estimates):
            raise AnalysisError(f"No frequency gives a result. {' '.join(report.warnings)}")

        for name in list(names)[1:]:
            misfit = estimates[f"misfit_{_key(name)}"]
            report.warn(
                f"The states of “{name}” disagree with the thru's sections {{where}}. Look for a stuck section or a "
                "dead or saturated mixer; if the readings are only noisy, raise u_noise.",
                np.any(np.abs(misfit.value) > MISFIT * misfit.u, axis=-1) & (len(readings[name].states) > 2),
            )
        if "s11" in estimates:
            report.add_reflection(estimates["s11"], "S11")
            report.warn_if_active(estimates["s11"])
        else:
            report.note("Without the reflection, the uncertainty of S21 takes the device as matched.")
        if "s21" in estimates:
            add_transmission(report, estimates["s21"])
        evidence.add_references(report, parameters.interpolate)
        for name in ("s11", "s21"):
            if name in estimates:
                label = name.upper()
                report.add(
                    f"{name}_two_state",
                    f"{label}, states 1 and 8",
                    estimates[f"{name}_two_state"],
                    budget=True,
                )
                add_error_table(report, name, f"Error of {label} against the standard")
        for name, label in SECTIONS.items():
            report.add_term(name, label, estimates[name])
        add_figures(report, estimates, readings)
        return report.finish()


def _key(name: str) -> str:
    return name.removeprefix("dut.")


def _inputs(
    evidence: Evidence, readings: Mapping[str, Readings], parameters: HomodyneParameters, report: Report
) -> dict[str, Input | Array]:
    thru = readings["thru"]
    u = {
        name: each.u(parameters.u_noise * readings[STANDARD_OF[name]].level)
        for name, each in readings.items()
    }
    unusable = {"thru": check_sections(thru, u["thru"], report)}
    if short := readings.get("short"):
        unusable["short"] = short.level < np.maximum(1e-3 * thru.level, 10 * u["short"])
        report.warn(
            "The short gives almost no signal {where}. Is the reflection channel dead?", unusable["short"]
        )
    inputs: dict[str, Input | Array] = {
        "level": thru.level,
        "offset": real_input("Offset of the mixer", 0, parameters.u_offset),
        "flanges": complex_input("Repeatability of flanges", np.zeros((1, 4)), parameters.u_connection),
        "directivity": complex_input("Residual directivity", 0, parameters.u_directivity),
        "match": complex_input("Residual source match", 0, parameters.u_match),
    }
    for name, each in readings.items():
        mean = np.where(unusable[name][:, None], np.nan, each.mean) if name in unusable else each.mean
        inputs[_key(name)] = real_input(f"Noise in the readings of {title_of(name)}", mean, u[name][:, None])
    for device, row in (("dut.reflection", 0), ("dut.transmission", 1)):
        if device in readings:
            name = STANDARD_OF[device]
            sweep = evidence.definition(name, report, parameters.interpolate)
            if sweep.ports <= row:
                raise AnalysisError("The definition of “thru” must be a two-port.")
            inputs[f"{name}_value"] = complex_input(
                "Definitions of the standards", sweep.s[:, row, 0], cov=sweep.covariance[:, row, 0]
            )
    return inputs


def s_parameters(
    states: Mapping[str, Array], *, level: Array, offset: Array, flanges: Array, directivity: Array, match: Array,
    short_value: Array | float = -1.0, thru_value: Array | float = 1.0, **tables: Array,
) -> dict[str, Array]:  # fmt: skip
    """The measurement function. `tables` are the readings, of the `states` named alike."""
    readings = {name: table - (offset * level)[..., None] for name, table in tables.items()}
    sections = solve_sections(readings["thru"])
    factors = state_factors(sections)
    outputs = {f"section_{i + 1}": sections[..., i] for i in range(3)} | {"total": factors[..., -1]}
    fitted = {name: wave_from_all(u, factors[..., states[name]]) for name, u in readings.items()}
    for name, u in readings.items():
        outputs[f"misfit_{name}"] = u - (factors[..., states[name]] * fitted[name][..., None]).real
    for suffix, waves in {
        "": fitted,
        "_two_state": {name: wave_from_two(u, factors[..., -1]) for name, u in readings.items()},
        "_assumed": {name: wave_from_two(u, -1j) for name, u in readings.items()},
    }.items():
        s11: Array | float = 0.0
        if "reflection" in waves:
            short = short_value + flanges[..., 0]
            seen = (
                waves["reflection"] / waves["short"] * (directivity + short / (1 - match * short))
                - directivity
            )
            outputs[f"s11{suffix}"] = s11 = seen / (1 + match * seen) - flanges[..., 1]
        if "transmission" in waves:
            ratio = waves["transmission"] / waves["thru"] * (1 + flanges[..., 2] - flanges[..., 3])
            outputs[f"s21{suffix}"] = ratio * thru_value * (1 - match * s11)
    return outputs


METHOD = Homodyne()
