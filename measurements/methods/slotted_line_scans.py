"""Scans of a standing wave, along a line or round a dial: checked, fitted, and turned into a reflection."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from instruments.roles import InstrumentError
from instruments.roles.meters import Voltmeter
from measurements.errors import AnalysisError
from measurements.formats.tables import FREQUENCY, Column, Columns
from measurements.formats.units import format_hz
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.panels import Panel
from measurements.methods.core.report import Report
from measurements.methods.core.session import Role
from measurements.methods.slotted_line_pattern import (
    LAW,
    LEVEL,
    ORIGIN,
    Q_IM,
    Q_RE,
    RATE,
    SIZE,
    ZERO,
    Fit,
    Scan,
    commonest,
    fit_pattern,
    q_of,
    reflection_of,
    sinusoid,
)
from measurements.rf import Array
from measurements.rf.inputs import Input, joint_input
from measurements.rf.sweep import match_frequencies
from measurements.rf.uncertainty import propagate
from measurements.rf.waves import phasor

READING = Column("reading", aliases=("u", "i", "v", "voltage", "current", "signal", "meter", "detector"))
OPTIONAL_FREQUENCY = replace(FREQUENCY, required=False)
MOST_ROWS = 20_000
CAUSES = (
    "Check that the readings are not in dB, and that the signal is neither under the noise nor off the scale."
)


def read_meter(meter: Voltmeter) -> float:
    volts = meter.read_volts()
    if "reading" not in volts and len(volts) != 1:
        raise InstrumentError(
            "The voltmeter has several channels. Name the diode's “reading” in its options."
        )
    return volts.get("reading", next(iter(volts.values())))


METER = Role[Voltmeter]("meter", Voltmeter, Panel(read=lambda meter, _: {"reading": read_meter(meter)}))


def at_one_frequency(
    evidence: Evidence, names: Sequence[str], given_hz: float | None, warnings: list[str]
) -> tuple[float | None, dict[str, Columns]]:
    """The frequency, if anything states it, and each table's rows at that frequency."""
    tables = {name: evidence.need(name) for name in names}
    stated = [table["frequency_hz"] for table in tables.values() if "frequency_hz" in table]
    if not stated:
        return given_hz, tables
    if given_hz is None or (match_frequencies(stated[0], np.array([given_hz])) < 0).all():
        if given_hz is not None:
            warnings.append(f"There are no rows at {format_hz(given_hz)}, so the rows' own frequency counts.")
        given_hz = commonest(stated[0])
    if not 0 < given_hz <= 1e13:
        raise AnalysisError("The column frequency_hz must be above zero and below 10 THz. Check its unit.")
    for name, table in tables.items():
        if "frequency_hz" in table:
            here = match_frequencies(table["frequency_hz"], np.array([given_hz])) == 0
            if not here.any():
                raise AnalysisError(
                    f"There is no scan of “{name}” at {format_hz(given_hz)}. Scan both at one frequency."
                )
            if name == "dut" and not here.all():
                warnings.append(
                    f"Only the rows at {format_hz(given_hz)} are used. Analyse one frequency at a time."
                )
            tables[name] = {column: values[here] for column, values in table.items()}
    return given_hz, tables


def make_scan(
    name: str, table: Columns, column: str, place: Callable[[Array], Array], usual_db: float, full_scale: float | None,
    warnings: list[str],
) -> Scan:  # fmt: skip
    """A table as a Scan, less the readings that are known to be off the meter's scale."""
    dial, reading = table[column], table["reading"]
    attenuation_db = table.get("attenuation_db", np.full(len(dial), usual_db)) - usual_db
    if len(dial) > MOST_ROWS:
        raise AnalysisError(f"The scan of “{name}” has over {MOST_ROWS:,} rows. Thin it out.")
    if (
        not np.isfinite([dial, reading]).all()
        or np.abs(dial).max() > 1e9
        or not np.abs(attenuation_db).max() <= 150
    ):
        raise AnalysisError(
            f"The scan of “{name}” holds a number that is missing or far too large. Mend that row."
        )
    unit = float(reading[np.abs(reading).argmax()])  # negative for a diode of that polarity
    if not unit:
        raise AnalysisError(
            f"The scan of “{name}” holds no signal. Check the source, the probe and the meter."
        )
    scan = Scan(name, dial, place(dial), reading / unit, attenuation_db, unit).only(
        np.argsort(place(dial), kind="stable")
    )
    if full_scale and (over := scan.reading * abs(unit) >= full_scale).any():
        if over.mean() > 0.7:
            raise AnalysisError(
                f"The meter is overloaded over most of the scan of “{name}”. Lower the power."
            )
        warnings.append(_overloaded(name, over))
        scan = scan.only(~over)
    least = 6 if name == "short" else 4
    if (count := len(np.unique(scan.dial))) < least:
        raise AnalysisError(
            f"The scan of “{name}” is too short: it needs {least} or more different places, and has {count}."
        )
    return scan


def _overloaded(name: str, rows: Array) -> str:
    return (
        f"The meter is overloaded in {rows.sum()} readings of “{name}”, which are left out. Lower the power."
    )


def _unclipped(scan: Scan, fit: Callable[[Scan], Fit], warnings: list[str]) -> Fit:
    """The fit, without a flat top that the other readings show to be the end of the meter's scale."""
    top = scan.reading == scan.reading.max()
    if top.sum() >= 3 and len(np.unique(scan.place[~top])) >= 7:
        rest = fit(scan.only(~top))
        excess = rest.at(scan.place[top], scan.attenuation_db[top]).mean() - scan.reading.max()
        if excess > 0.01 + 3 * rest.misfit and rest.misfit < fit(scan).misfit / 2:
            warnings.append(_overloaded(scan.name, top))
            return rest
    return fit(scan)


def _judge(fit: Fit, warnings: list[str], advice: str = "") -> None:
    title = f"The scan of “{fit.scan.name}”"
    if not fit.misfit < 0.12:
        raise AnalysisError(f"{title} does not follow a standing wave. {CAUSES}{advice}")
    if fit.misfit > 0.03:
        warnings.append(
            f"{title} departs from a standing wave by {fit.misfit:.0%} of its highest reading. {CAUSES}{advice}"
        )


def ideal_short(rate: float, law: float = 2.0) -> Array:
    values = np.zeros(SIZE)
    values[[Q_RE, RATE, LAW]] = -0.5, rate, law
    return values


def fit_short(scan: Scan, rates: Sequence[float], finds_rate: bool, warnings: list[str]) -> Fit:
    """Where the minima lie, the diode's law and the meter's zero. Of equally good rates the first wins."""
    free = [LEVEL, ORIGIN, LAW, *[RATE] * finds_rate]

    def attempt(rows: Scan, rate: float) -> Fit:
        gain = 10 ** (-rows.attenuation_db / 10)
        mean, q = sinusoid(rate * rows.place, rows.reading / gain, gain)
        start = ideal_short(rate)
        start[[LEVEL, ORIGIN]] = np.log(mean), np.angle(-q)
        found = fit_pattern(rows, start, free, weigh=False)
        if len(rows.place) >= len(free) + 3:
            with_zero = fit_pattern(rows, found.values, [*free, ZERO])
            if with_zero.leverage[ZERO] < 5:
                return with_zero
        # These rows cannot tell the zero from the law, so it is known no better than one reading.
        return replace(found, cov=found.cov + np.diag((np.arange(SIZE) == ZERO) * found.noise.min() ** 2))

    def best(rows: Scan) -> Fit:
        fits = [attempt(rows, rate) for rate in rates]
        least = min(np.nan_to_num(fit.misfit, nan=np.inf) for fit in fits)
        return next((fit for fit in fits if fit.misfit <= 1.3 * least + 1e-9), fits[0])

    usual = scan.reading[scan.attenuation_db == scan.usual_db]
    shallow = AnalysisError(
        "The scan of “short” has no deep minima. Is it the short's, is it long enough to hold two minima, and is "
        "the signal well above the noise?"
    )
    if usual.min() > 0.5 * usual.max():
        raise shallow
    fit = _unclipped(scan, best, warnings)
    _judge(fit, warnings)
    if abs(fit.values[ZERO]) > 0.1:
        raise shallow
    if abs(fit.values[ZERO]) > 0.02:
        warnings.append(
            f"The short's minima read {fit.values[ZERO]:.0%} of its maxima, which is taken as the meter's zero. "
            "Zero the meter or raise the power, and check the short."
        )
    if not 0.5 < fit.values[LAW] < 4.5:
        raise AnalysisError(
            f"The short gives a detector law of {fit.values[LAW]:.2g}, which no diode has. {CAUSES}"
        )
    return fit


def fit_device(scan: Scan, short: Fit, warnings: list[str]) -> Fit:
    """The device's pattern, with the short's period, law and zero. Its q is referred to the short."""
    law = short.values[LAW]

    def attempt(rows: Scan) -> Fit:
        gain = 10 ** (-rows.attenuation_db / 10)
        angle = short.values[RATE] * rows.place - short.values[ORIGIN]
        mean, q = sinusoid(angle, np.abs(rows.reading) ** (2 / law) / gain, gain)
        start = short.values.copy()
        start[[LEVEL, Q_RE, Q_IM]] = law / 2 * np.log(mean), q.real, q.imag
        # The zero is the same in both scans, unless the incident wave shows that the meter's gain or unit changed.
        incident = (2 * mean / (1 + abs(reflection_of(np.asarray(q))) ** 2)) ** (law / 2)
        scale, same = incident / np.exp(short.values[LEVEL]), short.scan.unit / rows.unit
        rows = replace(rows, zero_scale=same if 0.7 < scale / same < 1.4 else scale)
        return fit_pattern(rows, start, [LEVEL, Q_RE, Q_IM])

    fit = _unclipped(scan, attempt, warnings)
    angle = short.values[RATE] * fit.scan.place
    # The least that any sinusoid of unit size shows at these places.
    if np.linalg.svd(np.stack([angle * 0 + 1, np.cos(angle), np.sin(angle)]), compute_uv=False)[-1] < 0.25:
        raise AnalysisError(
            "The scan of “dut” sees too little of the standing wave. Take small steps from one minimum to the next."
        )
    _judge(fit, warnings, " Were the device and the short read at one frequency?")
    if not np.ptp(scan.reading):
        warnings.append(
            "Every reading of “dut” is the same. Unless it is well matched, the meter is stuck or overloaded."
        )
    return fit


@dataclass(frozen=True)
class Fits:
    """Both fits as a measurement function, which is linear about them."""

    short: Fit
    device: Fit

    def inputs(self) -> dict[str, Input | Array]:
        return {
            "short_noise": joint_input("Calibration on the short", np.zeros(SIZE), self.short.cov),
            "device_noise": joint_input("Scatter of the device's readings", np.zeros(SIZE), self.device.cov),
        }

    def values(self, short_noise: Array, device_noise: Array, errors: Array | None = None) -> Array:
        """`errors` are those of the values that neither fit finds."""
        change = short_noise if errors is None else short_noise + errors + errors @ self.short.response.T
        return self.device.values + change + device_noise + change @ self.device.response.T

    @cached_property
    def depth(self) -> tuple[float, float]:
        """1/VSWR², and its expanded uncertainty from the noise."""
        estimate = propagate(lambda **noises: {"depth": _depth(self.values(**noises))}, self.inputs())[
            "depth"
        ]
        return float(estimate.value[0]), 2 * float(estimate.u[0]) + 1e-12

    @property
    def minimum_is_lost(self) -> bool:
        return self.depth[0] <= self.depth[1]

    def reflection(self, report: Report) -> Callable[[Array], Array]:
        """From values to Γ. The report is warned if the minimum is too deep to measure."""
        found, reach = self.depth
        if found > 5 * reach:
            return lambda values: reflection_of(q_of(values))
        if found < -0.02 - 2 * reach:
            raise AnalysisError(
                f"The minima of “dut” are deeper than a short's. Was the detector the same? {CAUSES}"
            )
        # A square root has no useful tangent near zero. The steeper chord over the 95 % interval stands in.
        low, root, high = np.sqrt(np.maximum(max(found, 0) + np.array([-reach, 0, reach]), 0))
        slope = max(root - low, high - root) / reach
        if self.minimum_is_lost:
            report.warn(
                f"The minimum is lost in the noise, so the VSWR is only known to be above {1 / high:.3g}. "
                "For more, raise the level and take close readings round a minimum."
            )

        def by_chord(values: Array) -> Array:
            inverse = root + slope * (_depth(values) - found)
            return phasor(q_of(values)) * (1 - inverse) / (1 + inverse)

        return by_chord


def _depth(values: Array) -> Array:
    swing = 2 * np.abs(q_of(values))
    return (1 - swing) / (1 + swing)


def short_definition(evidence: Evidence, report: Report) -> Input:
    """What the short's phase is taken to be."""
    ideal = evidence.reflections(["short"], report, interpolate=True)
    if np.abs(ideal.value).min() < 0.95:
        raise AnalysisError(
            "The definition of “short” reflects under 0.95. The detector's law needs a full reflection."
        )
    return ideal
