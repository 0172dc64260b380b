"""The reflectometer with four power detectors, of which the four-probe and the six-port are two designs."""

from abc import abstractmethod
from collections.abc import Collection
from typing import TypeVar

import numpy as np

from measurements.formats.tables import FREQUENCY, Column
from measurements.formats.units import format_hz
from measurements.methods.core.comparison import add_error_table, frequency_column, polar_columns
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.method import Slot
from measurements.methods.core.parameters import parameter
from measurements.methods.core.report import Report
from measurements.methods.core.result import Plot, Result, Table, Trace
from measurements.methods.core.session import SWITCH, Session, title_of
from measurements.methods.core.swept import SpanMethod
from measurements.methods.six_port_readings import (
    CLEAR,
    DETECTORS,
    MOST_PLOTS,
    NAMES,
    SOURCE,
    Losses,
    PowerParameters,
    check_detectors,
    misfits,
    powers_at,
)
from measurements.rf import Array
from measurements.rf import six_port as rf
from measurements.rf.circles import Circle
from measurements.rf.inputs import Input, complex_input, real_input
from measurements.rf.uncertainty import Estimate

FEWEST_STANDARDS = 4  # each gives three ratios, towards eleven constants
CONTACT = "Repeatability of connections"
LABELS = {
    "closed_form": "Ideal closed form",
    "followed": "Closed form, q following frequency",
    "calibrated": "Calibrated least squares",
}
SINGULAR = (
    "The junction is singular {where}: its circles have fewer than three distinct centres, as a four-probe's do at "
    "twice its design frequency. Measure at another frequency."
)


class ReflectometerParameters(PowerParameters):
    u_gain: float = parameter(
        0.06,
        "Relative spread of the detectors' gains",
        "Counts only without calibration.",
        stage="bench",
        ge=0,
        le=1,
    )
    u_junction: float = parameter(
        0.035, "Departure of the junction from ideal",
        "On each part of an arm's coupling. Counts only without calibration.", stage="bench", ge=0, le=1,
    )  # fmt: skip


R = TypeVar("R", bound=ReflectometerParameters)


class Reflectometer(SpanMethod[R]):
    version = 1
    topic = "Reflection with multiports"
    roles = (SOURCE, DETECTORS, SWITCH)
    files = (
        Slot("dut", "Device under test", required=True),
        Slot("short", "Short"),
        Slot("open", "Open"),
        Slot("load", "Matched load", hints=("match",)),
    )
    further_standards = True
    columns = (FREQUENCY, *(Column(name) for name in NAMES))
    centres_on_rim = False  # then Γ and 1/conj Γ read alike, and a working detector can read zero

    @abstractmethod
    def design(self, report: Report, parameters: R) -> Array:
        """The junction as designed, at each of the report's frequencies."""

    @abstractmethod
    def closed_forms(self, powers: Array, design: Array) -> dict[str, Array]:
        """Γ by formulas that need no standards, the best one last."""

    def standards(self, parameters: R, kit: Collection[str]) -> tuple[str, ...]:
        return tuple(sorted(kit)) if len(kit) >= FEWEST_STANDARDS else ()

    def duration_s(self, parameters: R) -> float:
        return 0.2 + 0.03 * parameters.points

    def measure(self, session: Session, parameters: R, name: str) -> None:
        source, detectors = session[SOURCE], session[DETECTORS]
        session.say(f"Reading the detectors with {title_of(name)}")
        with session.recording(name) as recording, source.output(parameters.power_dbm):
            for frequency_hz in session.each(self.frequencies(parameters).tolist()):
                source.set_frequency(frequency_hz)
                recording.add(frequency_hz=frequency_hz, **detectors.read_powers())

    def analyse(self, evidence: Evidence, parameters: R) -> Result:
        report = Report(
            self.slug, np.unique(evidence.need("dut")["frequency_hz"]), parameters, evidence.z0_ohm()
        )
        with np.errstate(all="ignore"):
            self._analyse(evidence, parameters, report)
        return report.finish()

    def _analyse(self, evidence: Evidence, parameters: R, report: Report) -> None:
        losses, standards, design = Losses(report), evidence.standards(), self.design(report, parameters)
        if len(standards) < FEWEST_STANDARDS:
            report.warn(
                f"The junction is not calibrated: that takes at least {FEWEST_STANDARDS} standards, and there are "
                f"{len(standards)}. The answer is the ideal closed form, which is only as good as the junction."
            )
            standards = []
        names = ["dut", *standards]
        powers = np.stack(
            [powers_at(evidence.need(name), NAMES, report.frequency_hz) for name in names], axis=1
        )
        for name, missing in zip(names, np.isnan(powers).any(axis=-1).T, strict=True):
            losses.add(f"“{name}” has no reading {{where}}. Measure all at the same frequencies.", missing)
        losses.add(SINGULAR, rf.is_singular(design))
        check_detectors(powers, NAMES, parameters, losses)

        device, junction = powers[:, 0], design
        found = self._uncalibrated(device, design, parameters, report)
        best = [name for name in LABELS if name in found][-1]
        if standards:
            ideal = evidence.reflections(standards, report, parameters.interpolate)
            scale = powers[:, 1:].mean(axis=1, keepdims=True)  # evens out the detectors' gains
            junction, calibrated = self._calibrated(powers, scale, ideal, design, parameters, losses)
            found, best, device = found | calibrated, "calibrated", device / scale[:, 0]
            report.warn(
                "The standards fit no one junction {where}. Check their definitions, the detectors for saturation, "
                "and the stated noise (u_power).",
                misfits(found["kit_misfit"]) & ~losses.lost,
            )
            for i, name in enumerate(NAMES):
                report.add_term(f"q{name[1]}", f"Centre of {name}", losses.blank(found["centres"].element(i)))
        losses.add(
            "The readings fix no reflection {where}. Check the detectors.",
            ~np.isfinite(found[best].value + found[best].u),
        )
        answer = losses.blank(found[best])
        report.warn(
            "The circles do not meet {where}, so Γ is doubtful. A detector may be faulty or saturated, or noisier "
            "than stated (u_power).",
            misfits(found["misfit"]) & ~losses.lost,
        )
        if self.centres_on_rim:
            report.note("Γ and 1/conj Γ give the same ratios, so the device is taken to be passive.")
            report.warn(
                "|Γ| is too near 1 {where} for probes to resolve it. Neither it nor its uncertainty is reliable there.",
                # The readings follow the square of the distance from the rim, so noise counts by its root there.
                1 - np.abs(answer.value)
                < np.maximum(CLEAR * np.sqrt(parameters.u_power), 2 * CLEAR * answer.u),
            )
        report.add_reflection(answer)
        report.warn_if_active(answer)
        shown = {name: losses.blank(found[name]) for name in LABELS if name in found}
        for name, estimate in shown.items():
            report.add(name, LABELS[name], estimate, budget=True)
        evidence.add_references(report, parameters.interpolate)
        add_error_table(report, "s11")
        _add_figures(report, shown, junction, device, answer.value)

    def _uncalibrated(
        self, powers: Array, design: Array, parameters: R, report: Report
    ) -> dict[str, Estimate]:
        def measure(
            powers: Array, gain: Array, leak: Array, contact: Array, design: Array, near: Array
        ) -> dict[str, Array]:
            # What an ideal junction would have read, if this one departs from it by `gain` and `leak`.
            model = rf.response(design, near)
            level = powers.sum(axis=-1, keepdims=True) / model.sum(axis=-1, keepdims=True)
            ideal = powers * (1 - gain) + level * (model - rf.response(design + leak, near + contact))
            forms = self.closed_forms(ideal, design)
            return forms | {"misfit": rf.misfit(design, [*forms.values()][-1], ideal, np.ones(4))}

        inputs: dict[str, Input | Array] = {
            "powers": parameters.noisy(powers),
            "gain": real_input("Unequal detectors", np.zeros((1, 4)), parameters.u_gain),
            "leak": complex_input("Imperfect junction", np.zeros((1, 4, 2)), parameters.u_junction),
            "contact": complex_input(CONTACT, 0, parameters.u_connection),
            "design": design,
            "near": [*self.closed_forms(powers, design).values()][-1],
        }
        return dict(report.propagate(measure, inputs))

    def _calibrated(
        self, readings: Array, scale: Array, ideal: Input, design: Array, parameters: R, losses: Losses
    ) -> tuple[Array, dict[str, Estimate]]:
        unspanned = (
            "The standards do not span the chart {where}, so they do not fix the junction. Add a mismatch, or "
            "another standard off their common circle or line."
        )
        losses.add(unspanned, ~rf.spans_chart(ideal.value))
        if self.centres_on_rim:
            losses.report.warn(
                "Matched loads and full reflections leave the probes' scale of |Γ| poorly fixed {where}, and the "
                "uncertainty is too small. Add a mismatch to the standards.",
                ~(np.abs(np.abs(ideal.value) - 0.5) < 0.4).any(axis=1) & ~losses.lost,
            )
        powers = np.where(losses.lost[:, None, None], np.nan, readings / scale)
        kit, weight = powers[:, 1:], rf.weights(powers)
        tie = (4 * parameters.u_power) ** 2
        blocks = [slice(start, start + 64) for start in range(0, len(kit), 64)]  # bounds the search's memory
        fits = [rf.calibrate(kit[at], ideal.value[at], design[at], tie) for at in blocks]
        junction, ambiguous = (np.concatenate(parts) for parts in zip(*fits, strict=True))
        losses.add(SINGULAR, rf.is_singular(junction))
        slope = rf.jacobian(
            lambda x: rf.kit_misfit(rf.unpack(x), ideal.value, kit, weight[:, 1:]), rf.pack(junction)
        )
        step, condition = rf.pseudo_inverse(slope, rf.CONSTANTS)
        losses.add(unspanned, ~(condition < 1e4))
        losses.report.warn(
            "Two different junctions fit the standards {where}, so Γ may be far off. Add a standard.",
            ambiguous & ~losses.lost,
        )
        inputs: dict[str, Input | Array] = {
            "powers": parameters.noisy(readings, scale),
            "ideal": ideal,
            "contact": complex_input(CONTACT, np.zeros((1, powers.shape[1])), parameters.u_connection),
            "junction": junction,
            "step": step,
            "weight": weight,
            "near": rf.locate(junction, powers[:, 0], self.centres_on_rim),
        }
        found = dict(losses.report.propagate(calibrated_reflection, inputs))
        losses.add(
            "The circles touch or miss instead of crossing {where}, so they fix no Γ. Probes do that at |Γ| = 1; "
            "otherwise check the detectors.",
            np.abs(found["calibrated"].value - np.asarray(inputs["near"]))
            > 0.02 + (found["calibrated"].u if losses.report.trials else 0),
        )
        return junction, found


def calibrated_reflection(
    *, powers: Array, ideal: Array, contact: Array, junction: Array, step: Array, weight: Array, near: Array
) -> dict[str, Array]:
    """The measurement function: both fits, resumed from their solutions. The device's readings come first."""
    kit = ideal + contact[..., 1:], powers[..., 1:, :], weight[..., 1:, :]
    junction = rf.unpack(rf.pack(junction) - (step @ rf.kit_misfit(junction, *kit)[..., None])[..., 0])
    device = powers[..., 0, :], weight[..., 0, :]
    reflection = rf.relocate(junction, *device, near)
    return {
        "calibrated": reflection - contact[..., 0],
        "centres": -junction[..., 1] / junction[..., 0],
        "misfit": rf.misfit(junction, reflection, *device),
        "kit_misfit": rf.kit_misfit(junction, *kit),
    }


def _add_figures(
    report: Report, shown: dict[str, Estimate], junction: Array, powers: Array, answer: Array
) -> None:
    report.plots.append(Plot(title="Reflection by each estimator", kind="smith", quantities=list(shown)))
    columns = [frequency_column(report.frequency_hz)]
    for name, estimate in shown.items():
        columns += polar_columns(estimate.value, estimate.cov, prefix=f"{LABELS[name]}: ")
    report.tables.append(Table(title="Estimators side by side", columns=columns, note="± is U at k = 2."))
    level = powers.sum(axis=-1) / rf.response(junction, answer).sum(axis=-1)
    centres = -junction[..., 1] / junction[..., 0]
    radii = np.sqrt(np.maximum(powers / level[:, None], 0)) / np.abs(junction[..., 0])
    rim = Circle(np.array(0j), np.array(1.0)).outline(61)
    for point in np.flatnonzero(np.isfinite(answer)).tolist() if len(answer) <= MOST_PLOTS else []:
        traces = [Trace(name="|Γ| = 1", x=rim.real, y=rim.imag, colour=-1, style="dashed")]
        for i, name in enumerate(NAMES):
            if abs(centre := centres[point, i]) < 4:
                curve = Circle(centre, radii[point, i]).outline(91)
                traces.append(Trace(name=name, x=curve.real, y=curve.imag, colour=i))
                traces.append(
                    Trace(name=f"q{name[1]}", x=[centre.real], y=[centre.imag], colour=i, style="markers")
                )
        traces.append(
            Trace(name="Γ", x=[answer[point].real], y=[answer[point].imag], colour=-2, style="markers")
        )
        report.plots.append(
            Plot(
                title=f"The detectors' circles at {format_hz(report.frequency_hz[point])}",
                kind="plane", x_label="Re Γ", y_label="Im Γ", traces=traces, point=point,
                note="Each reading puts Γ on a circle. A reference detector, whose centre is far away, is left out.",
            )
        )  # fmt: skip
