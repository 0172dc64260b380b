"""The heterodyne multiport of Nikolaenko, L'vov and L'vov: sampled IF waveforms, sine fits, least squares."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from instruments.roles import Source
from instruments.roles.digitiser import CapturePlan, Digitiser
from measurements.errors import AnalysisError, bad_parameter
from measurements.formats.tables import FREQUENCY, Column, Columns
from measurements.formats.units import format_hz
from measurements.methods.core.comparison import add_error_table
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.method import Band, Diagram, Example, Method, Slot
from measurements.methods.core.parameters import Parameters, parameter
from measurements.methods.core.report import Report
from measurements.methods.core.result import Plot, Result, Trace
from measurements.methods.core.session import SWITCH, Role, Session, title_of
from measurements.methods.heterodyne_multiport_figures import add_figures
from measurements.methods.heterodyne_multiport_records import (
    BLIND_IF,
    Records,
    arm_names,
    check_standards,
    fit_records,
)
from measurements.rf import Array
from measurements.rf.coverage import normalised_error
from measurements.rf.inputs import Input, complex_input
from measurements.rf.sine_fit import FEWEST_SAMPLES, determines_sine, fit_sine
from measurements.rf.uncertainty import Estimate
from measurements.rf.vector_multiport import Arms, solve_arms

SOURCE = Role[Source]("source", Source)
DIGITISER = Role[Digitiser]("digitiser", Digitiser)
BATCH_SAMPLES = 32_768  # of each arm in one capture, which bounds memory however many trials there are


class MultiportParameters(Parameters):
    frequency_hz: list[Annotated[float, Field(ge=1e3, le=1e13)]] | None = parameter(
        None, "Frequency", "One, several (1 GHz; 1.5 GHz) or a range (1 GHz to 2 GHz step 250 MHz).",
        unit="Hz", stage="setup", min_length=1, max_length=41,
    )  # fmt: skip
    if_hz: float | None = parameter(
        None, "Intermediate frequency", "Keep it away from zero and from half the sample rate.",
        unit="Hz", stage="setup", ge=0, le=1e11, binds_calibration=True,
    )  # fmt: skip
    samples: int = parameter(64, "Samples", "Of each arm.", stage="acquire", ge=FEWEST_SAMPLES, le=2048)
    sample_rate_hz: float = parameter(
        1e6, "Sample rate", unit="Hz", stage="acquire", ge=1e3, le=1e9, binds_calibration=True
    )
    power_dbm: float = parameter(
        0.0, "Source power", unit="dBm", stage="acquire", ge=-60, le=20, advanced=True
    )
    oscillator: Literal["below", "above"] = parameter(
        "below",
        "Local oscillator",
        "Below or above the source. Above, the IF turns backwards.",
        stage="bench",
    )
    full_scale_v: float | None = parameter(
        None, "Full scale of the digitiser", "If empty, clipping is found from the waveform alone.",
        unit="V", stage="bench", gt=0,
    )  # fmt: skip
    interpolate: bool = parameter(False, "Interpolate definitions between their frequencies", stage="bench")
    u_connection: float = parameter(
        1e-4, "Repeatability of a connection", "On each part of Γ.", stage="bench", ge=0, le=0.5
    )
    u_drift: float = parameter(
        4e-5, "Drift of an arm since the calibration", "Relative, on each part.", stage="bench", ge=0, le=0.5
    )

    @property
    def signed_if_hz(self) -> float:
        if self.if_hz is None:
            raise bad_parameter("if_hz", "Give the intermediate frequency, such as 113 kHz.")
        return self.if_hz if self.oscillator == "below" else -self.if_hz

    @property
    def plan(self) -> CapturePlan:
        return CapturePlan(abs(self.signed_if_hz), self.sample_rate_hz, self.samples)

    @property
    def time_s(self) -> Array:
        return np.arange(self.samples) / self.sample_rate_hz

    @property
    def angle(self) -> Array:
        return 2 * np.pi * self.signed_if_hz * self.time_s


class HeterodyneMultiport(Method[MultiportParameters]):
    slug = "heterodyne-multiport"
    version = 1
    title = "Heterodyne multiport"
    summary = (
        "Fixed arms are mixed down and sampled. Sine fits give their phasors, and least squares gives Γ."
    )
    topic = "Reflection with multiports"
    parameters = MultiportParameters
    roles = (SOURCE, DIGITISER, SWITCH)
    files = (
        Slot("dut", "Device under test", required=True),
        Slot("short", "Short"),
        Slot("open", "Open"),
        Slot("load", "Matched load", hints=("match",)),
    )
    further_standards = True
    columns = (FREQUENCY, Column("time_s", "s", ("t",)), Column("g#"))
    diagram = Diagram(
        {"Source": (0, 0), "Multiport": (1, 0), "Load switch": (2, 0), "Device or standard": (3, 0),
         "Local oscillator": (0, 1), "Mixers": (1, 1), "Digitiser": (2, 1)},
        (("Source", "Multiport"), ("Multiport", "Load switch"), ("Load switch", "Device or standard"),
         ("Multiport", "Mixers"), ("Local oscillator", "Mixers"), ("Mixers", "Digitiser")),
    )  # fmt: skip
    example = Example("heterodyne-multiport", "vswr-2-0", {"frequency_hz": 1.5e9, "if_hz": 113e3})

    def suggest(self, band_hz: Band) -> dict[str, Any]:
        frequency_hz = 1.5e9 if band_hz[0] <= 1.5e9 <= band_hz[1] else sum(band_hz) / 2
        return {"frequency_hz": [frequency_hz], "if_hz": 113e3}

    def frequencies(self, parameters: MultiportParameters) -> Array:
        if parameters.frequency_hz is None:
            raise bad_parameter("frequency_hz", "Give the frequency, such as 1.5 GHz.")
        return np.unique(parameters.frequency_hz)

    def standards(self, parameters: MultiportParameters, kit: Collection[str]) -> tuple[str, ...]:
        return tuple(sorted(kit)) if len(kit) >= 3 else ("short", "open", "load")

    def duration_s(self, parameters: MultiportParameters) -> float:
        return 0.2 + len(self.frequencies(parameters)) * (
            0.03 + parameters.samples / parameters.sample_rate_hz
        )

    def check(self, parameters: MultiportParameters, band_hz: Band) -> None:
        super().check(parameters, band_hz)
        if not determines_sine(parameters.angle):
            raise bad_parameter("if_hz", f"Here {BLIND_IF}")

    def measure(self, session: Session, parameters: MultiportParameters, name: str) -> None:
        source, digitiser = session[SOURCE], session[DIGITISER]
        with session.recording(name) as recording:
            for frequency_hz in session.each(self.frequencies(parameters).tolist()):
                session.say(f"Sampling {title_of(name)} at {format_hz(frequency_hz)}")
                source.set_frequency(frequency_hz)
                with source.output(parameters.power_dbm):
                    volts = digitiser.capture(parameters.plan)[0]
                arms = {f"g{number}": samples for number, samples in enumerate(volts, 1)}
                recording.extend({"frequency_hz": frequency_hz, "time_s": parameters.time_s, **arms})

    def measure_many(
        self, session: Session, calibration: Evidence, parameters: MultiportParameters, count: int
    ) -> Array:
        """The estimator of `analyse` on records of one connection. NaN where too few arms are sound."""
        report = Report(self.slug, self.frequencies(parameters)[:1], parameters, calibration.z0_ohm())
        records, ideal = _reduce(calibration, [], parameters, report)
        arms, _ = solve_arms(records.phasors, ideal.value, records.used / records.variance.mean(axis=1))
        source, digitiser = session[SOURCE], session[DIGITISER]
        session.connect("dut")
        source.set_frequency(float(report.frequency_hz[0]))
        found, batch = np.empty(count, complex), BATCH_SAMPLES // parameters.samples
        with source.output(parameters.power_dbm):
            for start in session.each(range(0, count, batch)):
                session.say(f"Sampling the device, from record {start + 1:,} of {count:,}")
                volts = digitiser.capture(parameters.plan, min(batch, count - start))
                found[start : start + batch] = reflections(volts, arms, records.used, parameters)
        return found

    def preview(self, name: str, table: Columns, parameters: MultiportParameters) -> Plot:
        now = table["frequency_hz"] == table["frequency_hz"][-1]
        return Plot(
            title=f"Samples of {title_of(name)} at {format_hz(table['frequency_hz'][-1])}",
            x_label="Time, µs",
            y_label="IF signal, V",
            traces=[
                Trace(name=arm, x=1e6 * table["time_s"][now], y=table[arm][now], colour=i)
                for i, arm in enumerate(arm_names(table))
            ],
        )

    def analyse(self, evidence: Evidence, parameters: MultiportParameters) -> Result:
        frequency_hz = np.unique(parameters.frequency_hz or evidence.need("dut")["frequency_hz"])
        report = Report(self.slug, frequency_hz, parameters, evidence.z0_ohm())
        records, ideal = _reduce(evidence, ["dut"], parameters, report)
        estimates = report.propagate(measurement, _inputs(records, ideal, parameters))
        report.add_reflection(estimates["s11"])
        report.warn_if_active(estimates["s11"])
        _check_residuals(estimates["residual"], records, report)
        for index, arm in enumerate(records.arms):
            report.add_term(f"a_{arm}", f"A of {arm}", estimates["reflected"].element(index))
            report.add_term(f"b_{arm}", f"B of {arm}", estimates["incident"].element(index))
        evidence.add_references(report, parameters.interpolate)
        add_error_table(report, "s11")
        add_figures(report, records, parameters.signed_if_hz)
        return report.finish()


def reflections(volts: Array, arms: Arms, calibrated: Array, parameters: MultiportParameters) -> Array:
    """Γ from each record of shape (..., arms, samples), with no uncertainty."""
    fit = fit_sine(parameters.angle, volts)
    used = calibrated & ~fit.clipped(parameters.full_scale_v) & ~fit.flat
    with np.errstate(all="ignore"):
        found, _ = arms.solve(fit.phasor, used / fit.pooled_variance(used), fit.shape)
    return np.where(used.sum(axis=-1) >= 2, found, np.nan)


def _reduce(
    evidence: Evidence, first: list[str], parameters: MultiportParameters, report: Report
) -> tuple[Records, Input]:
    """The fits of those readings and then of the standards, and the standards' definitions."""
    standards = sorted(evidence.standards())
    if len(standards) < 3:
        raise AnalysisError(
            f"The arms' constants take three or more standards, such as short, open and load; {len(standards)} given."
        )
    ideal = evidence.reflections(standards, report, parameters.interpolate)
    records = fit_records(
        evidence, first + standards, parameters.signed_if_hz, parameters.full_scale_v, report
    )
    check_standards(records, ideal.value, report)
    return records, ideal


def _inputs(records: Records, ideal: Input, parameters: MultiportParameters) -> dict[str, Input | Array]:
    phasors, cov = records.phasors, records.cov
    _, readings, arms = phasors.shape
    level = np.nansum(np.abs(phasors[:, 1:]) * records.used[:, None], axis=(0, 1))
    return {
        "device": complex_input("Noise of the device's record", phasors[:, 0], cov=cov[:, 0]),
        "standards": complex_input("Noise of the standards' records", phasors[:, 1:], cov=cov[:, 1:]),
        "ideal": ideal,
        "contact": complex_input(
            "Repeatability of connections", np.zeros((1, readings)), parameters.u_connection
        ),
        "drift": complex_input("Drift of the arms", np.zeros((1, arms)), parameters.u_drift),
        "weight": records.used / records.variance[:, 0],
        "standards_weight": records.used / records.variance[:, 1:].mean(axis=1),
        "shape": records.shape[:, 0],
        "is_unit": (np.arange(arms) == level.argmax())[None],
    }


def measurement(
    *, device: Array, standards: Array, ideal: Array, contact: Array, drift: Array, weight: Array,
    standards_weight: Array, shape: Array, is_unit: Array,
) -> dict[str, Array]:  # fmt: skip
    """The measurement function. In `contact` and `residual` the device comes before the standards."""
    known, device = ideal + contact[..., 1:], device * (1 + drift)
    arms, incident = solve_arms(standards, known, standards_weight)
    reflection, wave = arms.solve(device, weight, shape)
    misses = [device - arms.phasors(reflection, wave)] + [
        standards[..., i, :] - arms.phasors(known[..., i], incident[..., i]) for i in range(known.shape[-1])
    ]
    unit = (arms.incident * is_unit).sum(axis=-1, keepdims=True)  # B of the strongest arm
    return {
        "s11": reflection - contact[..., 0],
        "residual": np.stack(np.broadcast_arrays(*misses), axis=-2),
        "reflected": arms.reflected / unit,
        "incident": arms.incident / unit,
    }


def _check_residuals(residual: Estimate, records: Records, report: Report) -> None:
    """Spare arms and spare standards test the model: what it leaves must be within its own uncertainty."""
    rounding = (1e-7 * np.abs(records.phasors).max(axis=(1, 2), keepdims=True)[..., None]) ** 2
    en = normalised_error(residual.value, residual.cov + rounding * np.array([1, 0, 1]))
    far = np.asarray(((en > 2.2) & records.used[:, None]).any(axis=2))
    standards = np.asarray(far[:, 1:].any(axis=1))
    report.warn(
        "The standards contradict each other {where}, so Γ is not to be trusted there. Check their definitions, "
        "the arms, and the side of the local oscillator.",
        standards,
    )
    report.warn(
        "The arms disagree about the device {where}, so Γ is not to be trusted there. An arm has died, "
        "saturated or drifted since the calibration.",
        far[:, 0] & ~standards,
    )


METHOD = HeterodyneMultiport()
