"""A waveguide five-port: an E-plane cross of known S-matrix, three power detectors and one matched load."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from instruments.roles import Carriage, Source
from instruments.roles.detectors import PowerDetectors
from measurements.errors import AnalysisError, bad_parameter
from measurements.formats.tables import FREQUENCY, Column, Columns
from measurements.formats.units import format_hz
from measurements.methods.core.comparison import add_error_table
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.method import Band, Diagram, Example, Slot
from measurements.methods.core.report import Report, blank
from measurements.methods.core.result import Result
from measurements.methods.core.session import SWITCH, Role, Session, title_of
from measurements.methods.core.swept import SpanMethod
from measurements.methods.five_port_figures import add_figures, add_sliding_test, add_tables
from measurements.methods.five_port_readings import (
    DETECTORS,
    SLIDING,
    FivePortParameters,
    gather,
    powers,
    readable,
)
from measurements.rf import Array
from measurements.rf.five_port import ENTRIES, Junction
from measurements.rf.inputs import Input, at_points, complex_input, real_input
from measurements.rf.sweep import match_frequencies
from measurements.rf.uncertainty import Estimate, propagate
from measurements.rf.waveguide_cross import cross_s, single_mode
from measurements.rf.waves import wavelength_m

SOURCE = Role[Source]("source", Source)
METERS = Role[PowerDetectors]("detectors", PowerDetectors)
SLIDER = Role[Carriage]("slider", Carriage)


class FivePort(SpanMethod[FivePortParameters]):
    slug = "five-port"
    version = 1
    title = "Waveguide five-port"
    summary = "Three power readings on a waveguide cross give Γ where two circles meet. One matched load calibrates it."
    topic = "Reflection with multiports"
    parameters = FivePortParameters
    roles = (SOURCE, METERS, SLIDER, SWITCH)
    files = (
        Slot("dut", "Device under test", required=True),
        Slot("load", "Matched load", required=True, hints=("match",)),
        Slot("short", "Short"),
        Slot(SLIDING, "Device at each position of a slide", hints=("sliding", "slide")),
        Slot("junction.definition", "S-matrix of the junction, as a four-port Touchstone", hints=("cross",)),
    )
    columns = (FREQUENCY, *map(Column, DETECTORS), Column("position_mm", "mm", ("pos",), required=False))
    diagram = Diagram(
        {"Source": (0, 1), "Coupler": (1, 1), "P1": (1, 0), "E-plane cross": (2, 1), "P2": (3, 1), "P3": (2, 0),
         "Slider": (2, 2), "Device or standard": (3, 2)},
        (("Source", "Coupler"), ("Coupler", "P1"), ("Coupler", "E-plane cross"), ("E-plane cross", "P2"),
         ("E-plane cross", "P3"), ("E-plane cross", "Slider"), ("Slider", "Device or standard")),
    )  # fmt: skip
    example = Example(
        "waveguide-five-port", "five-port-load-2", {"start_hz": 7e9, "stop_hz": 10e9, "points": 4}
    )

    def standards(self, parameters: FivePortParameters, kit: Collection[str]) -> tuple[str, ...]:
        return ("load", "short") if "short" in kit else ("load",)

    def duration_s(self, parameters: FivePortParameters) -> float:
        return 0.5 + 0.03 * (parameters.points + parameters.sliding_test * parameters.slide_steps)

    def check(self, parameters: FivePortParameters, band_hz: Band) -> None:
        super().check(parameters, band_hz)
        for name, f in zip(self.frequency_parameters, self.frequencies(parameters)[[0, -1]], strict=True):
            if not single_mode(f, parameters.width_m, parameters.height_m):
                raise bad_parameter(name, f"{format_hz(f)} is outside the waveguide's single-mode band.")

    def measure(self, session: Session, parameters: FivePortParameters, name: str) -> None:
        session[SLIDER].move_to(0)
        with session.recording(name) as recording, session[SOURCE].output(parameters.power_dbm):
            for frequency_hz in session.each(self.frequencies(parameters).tolist()):
                session.say(f"Reading {title_of(name)} at {format_hz(frequency_hz)}")
                session[SOURCE].set_frequency(frequency_hz)
                recording.add(frequency_hz=frequency_hz, **session[METERS].read_powers())

    def acquire(self, session: Session, parameters: FivePortParameters) -> None:
        session.connect("dut")
        for name in session.each(["dut", SLIDING] if parameters.sliding_test else ["dut"]):
            (self.slide if name == SLIDING else self.measure)(session, parameters, name)

    def slide(self, session: Session, parameters: FivePortParameters, name: str) -> None:
        """Move the device through half a guide wavelength, which takes Γ once round the chart."""
        frequency_hz = min(self.frequencies(parameters).tolist(), key=lambda f: abs(f - parameters.slide_hz))
        length_m = float(wavelength_m(frequency_hz, width_m=parameters.width_m)) / 2
        session.say(f"Sliding the device at {format_hz(frequency_hz)}")
        session[SOURCE].set_frequency(frequency_hz)
        with session.recording(name) as recording, session[SOURCE].output(parameters.power_dbm):
            for target_m in session.each(np.linspace(0, length_m, parameters.slide_steps + 1).tolist()):
                position_mm = 1e3 * session[SLIDER].move_to(target_m)
                recording.add(
                    frequency_hz=frequency_hz, **session[METERS].read_powers(), position_mm=position_mm
                )

    def analyse(self, evidence: Evidence, parameters: FivePortParameters) -> Result:
        report = Report(
            self.slug, np.unique(evidence.need("dut")["frequency_hz"]), parameters, evidence.z0_ohm()
        )
        with np.errstate(all="ignore"):  # unusable points are NaN throughout
            inputs = _inputs(evidence, parameters, report)
            estimates = _solve(inputs, report)
            report.add_reflection(estimates["smaller"])
            report.warn_if_active(estimates["smaller"])
            report.add("other_root", "Other root", estimates["larger"])
            report.add_term("unambiguous", "|Γ|max", estimates["unambiguous"])
            evidence.add_references(report, parameters.interpolate)
            add_error_table(report, "s11")
            add_tables(report, estimates, inputs["entries"].value)
            add_figures(report, estimates, inputs["entries"].value)
            if SLIDING in evidence.readings:
                _sliding_test(evidence.readings[SLIDING], inputs, parameters, report)
        return report.finish()


def reflect(
    *, readings: Array, drift: Array, s: Array, entries: Array, mismatch: Array, ideal: Array, contact: Array,
    rough_turn: Array,
) -> dict[str, Array]:  # fmt: skip
    """The measurement function. Items run: the device, the load and, if there is one, the short."""
    # What returns from arms 1 to 3 passes the junction once more.
    echoes = sum(
        s[..., ENTRIES[0], arm] * mismatch[..., arm, None] * s[..., arm, ENTRIES[1]] for arm in range(3)
    )
    junction = Junction(entries + echoes)
    ratios = np.maximum(readings[..., 1:], 0) / readings[..., :1]
    growth = np.sqrt(ratios / ratios[..., 1:2, :])  # dividing by the load's ratios removes k₂ and k₃
    known = ideal + contact[..., 1:]
    outputs, turn = {}, rough_turn
    if known.shape[-1] > 1:
        standards = known[..., 0], known[..., 1], growth[..., 2, :]
        turn = junction.refine_turn(rough_turn, *standards)
        outputs["misfit"] = junction.misfit(turn, *standards)
    rotor = np.exp(1j * turn)
    radii = (
        growth[..., 0, :]
        * np.sqrt(drift[..., 1:] / drift[..., :1])
        * junction.distances(known[..., 0] * rotor)
    )
    smaller, larger, miss = junction.roots(radii)
    return outputs | {
        "smaller": smaller / rotor - contact[..., 0],
        "larger": larger / rotor - contact[..., 0],
        "miss": miss,
        "radii": radii,
        "rotor": rotor,
        "unambiguous": junction.unambiguous,
    }


def _junction(evidence: Evidence, parameters: FivePortParameters, report: Report) -> tuple[Array, Input]:
    """The whole S-matrix, and as an input the entries that the method rests on."""
    label, rows, columns = "S-matrix of the junction", *ENTRIES
    if "junction" in evidence.definitions:
        sweep = evidence.definition("junction", report, parameters.interpolate)
        if sweep.ports != 4:
            raise AnalysisError(f"“junction.definition” must be a four-port, and is a {sweep.ports}-port.")
        s = sweep.s
        entries = complex_input(label, s[:, rows, columns], cov=sweep.covariance[:, rows, columns])
    else:
        s = cross_s(report.frequency_hz, parameters.width_m, parameters.height_m)
        guide = f"{parameters.width_m * 1e3:g} × {parameters.height_m * 1e3:g} mm"
        report.note(f"The S-matrix of the cross is calculated by mode matching for a guide of {guide}.")
        report.warn(
            f"A guide of {guide} is outside its single-mode band {{where}}. Check width_m and height_m.",
            np.isnan(s[:, 0, 0]),
        )
        entries = complex_input(label, s[:, rows, columns], parameters.u_junction)
    blind = (
        ~(Junction(entries.value).unambiguous > 0.01)
        | (np.abs(np.diff(Junction(entries.value).centres)) < 0.01)[:, 0]
    )
    report.warn(
        "The junction's two detectors cannot locate Γ {where}. Its ports must be the source, P2, P3 and the load, "
        "in that order, and the load must not face the source.",
        blind & np.isfinite(s[:, 0, 0]),
    )
    return np.where(blind[:, None, None], np.nan, s), entries


def _noisy(readings: Array, parameters: FivePortParameters) -> Input:
    return real_input(
        "Detector noise", readings, np.hypot(parameters.u_noise * readings, parameters.noise_floor)
    )


def _inputs(evidence: Evidence, parameters: FivePortParameters, report: Report) -> dict[str, Input]:
    standards = ["load", "short"] if "short" in evidence.readings else ["load"]
    s, entries = _junction(evidence, parameters, report)
    readings = gather({name: evidence.need(name) for name in ["dut", *standards]}, parameters, report)
    ideal = evidence.reflections(standards, report, parameters.interpolate)
    turn = np.zeros(1)
    if "short" in standards:
        ratios = np.maximum(readings[..., 1:], 0) / readings[..., :1]
        growth = np.sqrt(ratios[:, 2] / ratios[:, 1])
        turn = Junction(entries.value).rough_turn(ideal.value[:, 0], ideal.value[:, 1], growth)
    else:
        report.note(
            "With no short, the phase refers to the junction's own plane on arm 4, not to the flange."
        )
    report.note(f"Z is scaled so that a matched guide reads {report.z0_ohm:g} Ω.")
    return {
        "readings": _noisy(readings, parameters),
        "drift": real_input("Drift", np.ones((1, 3)), parameters.u_drift),
        "s": complex_input("", s),
        "entries": entries,
        "mismatch": complex_input(
            "Mismatch of detectors and coupler", np.zeros((1, 3)), parameters.u_mismatch
        ),
        "ideal": ideal,
        "contact": complex_input(
            "Repeatability of connections", np.zeros((1, 1 + len(standards))), parameters.u_connection
        ),
        "rough_turn": real_input("", turn, 0),
    }


def _roots(inputs: Mapping[str, Input], report: Report) -> tuple[dict[str, Estimate], Array, Array]:
    """The estimates, where the circles do not meet, and where either root could be the load."""
    linear = propagate(reflect, inputs)
    estimates = dict(report.propagate(reflect, inputs) if report.trials else linear)
    apart, larger = linear["miss"].value > 0, linear["larger"]
    twofold = ~apart & (np.abs(larger.value) <= 1 + 1e-9 + 3 * np.sqrt(2) * larger.u)
    estimates["smaller"] = blank(estimates["smaller"], apart)
    estimates["larger"] = blank(estimates["larger"], ~twofold)
    return estimates, apart, twofold


def _solve(inputs: Mapping[str, Input], report: Report) -> dict[str, Estimate]:
    estimates, apart, twofold = _roots(inputs, report)
    report.warn(
        "The circles do not meet {where}, so there is no result there. Either |Γ| is near |Γ|max or above it, or "
        "a detector or the load's reading is wrong.",
        apart,
    )
    report.warn(
        "Both roots are passive, within their uncertainty, {where}. The smaller is given as Γ, but "
        "the load may be the other.",
        twofold,
    )
    if misfit := estimates.get("misfit"):
        report.warn(
            "The readings of “short” do not fit a short {where}, so the result is in doubt there. Check both "
            "standards, the detectors and the junction.",
            (np.abs(misfit.value) > 5 * misfit.u + 1e-3).any(axis=-1),
        )
    if not np.isfinite(estimates["smaller"].value).any():
        raise AnalysisError(" ".join(["No frequency gives a result.", *report.warnings]))
    return estimates


def _sliding_test(
    table: Columns, inputs: Mapping[str, Input], parameters: FivePortParameters, report: Report
) -> None:
    """Solve every position with the calibration of its frequency. Positions take the place of frequencies."""
    points = set(match_frequencies(table["frequency_hz"], report.frequency_hz).tolist())
    point = points.pop()
    if points or point < 0 or len(np.unique(table.get("position_mm", []))) < 3:
        report.warn(
            f"“{SLIDING}” is not used: it needs three or more values of position_mm, all at one of "
            "the device's frequencies."
        )
        return
    order, at = np.argsort(table["position_mm"]), slice(point, point + 1)
    here = {
        name: replace(x, value=at_points(x.value, at), factor=at_points(x.factor, at))
        for name, x in inputs.items()
    }
    readings = np.repeat(here["readings"].value, len(order), axis=0)
    readings[:, 0] = readable(powers(table), parameters)[order]
    estimates, _, twofold = _roots(here | {"readings": _noisy(readings, parameters)}, report)
    lost = ~np.isfinite(estimates["smaller"].value)
    if lost.any() or twofold.any():
        report.warn(
            f"In the sliding-load test {lost.sum()} positions give no result, and {twofold.sum()} "
            "have two passive roots."
        )
    if lost.sum() <= len(order) - 3:
        guide_mm = 1e3 * float(wavelength_m(report.frequency_hz[point], width_m=parameters.width_m))
        add_sliding_test(report, point, table["position_mm"][order], estimates["smaller"], guide_mm)


METHOD = FivePort()
