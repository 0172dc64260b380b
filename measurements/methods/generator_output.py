"""A generator's frequency and level, from the readings of a counter and a power meter."""

import numpy as np

from measurements.errors import AnalysisError
from measurements.formats.tables import Columns
from measurements.formats.units import format_hz
from measurements.methods.core.report import Report
from measurements.methods.core.result import Plot, Trace
from measurements.methods.frequency_counts import ONE_COUNT, SCATTER, TIMEBASE, by_gate, widening
from measurements.methods.generator_parameters import GeneratorParameters
from measurements.rf import Array
from measurements.rf.inputs import Input, real_input
from measurements.rf.uncertainty import Estimate


def point_of(report: Report, frequency_hz: Array, name: str) -> int:
    """The index of the one setting at which these readings were taken."""
    points = np.flatnonzero(np.isclose(report.frequency_hz, frequency_hz[0], rtol=1e-9, atol=0))
    if np.ptp(frequency_hz) or not len(points):
        raise AnalysisError(f"Every row of “{name}” must have the same frequency_hz, one of those in “dut”.")
    return int(points[0])


def placed(estimate: Estimate, where: Array) -> Estimate:
    """One value at those points of the sweep, and none at the others."""
    budget = {label: np.where(where, share, np.nan) for label, share in estimate.budget.items()}
    return Estimate(np.where(where, estimate.value, np.nan), np.where(where, estimate.cov, np.nan), budget)


def add_frequency_error(table: Columns, parameters: GeneratorParameters, report: Report) -> None:
    if "gate_s" not in table:
        report.note("No gate time is given, so the counts are taken to be over 1 s.")
    f, gate_s = report.frequency_hz, table.get("gate_s", np.ones(len(table["counted_hz"])))
    counts = [
        by_gate(gate_s[rows], table["counted_hz"][rows], parameters.prescaler)[-1]
        for rows in table["frequency_hz"] == f[:, None]
    ]
    mean, u_count, u_scatter = np.array([(c.mean_hz, c.u_count_hz, c.u_scatter_hz) for c in counts]).T / f
    astray = np.abs(mean - 1) > 0.1
    report.warn(
        "The count is over 10 % from the setting {where}. Check the units, and that the counter is not "
        "counting a harmonic.",
        astray,
    )
    error = report.propagate(
        lambda count, scatter, timebase: {"ppm": 1e6 * (count + scatter + (1 + count) * timebase)},
        {
            "count": real_input(ONE_COUNT, np.where(astray, np.nan, mean - 1), u_count),
            "scatter": real_input(SCATTER, 0, u_scatter),
            "timebase": real_input(TIMEBASE, 0, parameters.u_timebase),
        },
    )["ppm"]
    report.add("frequency_error", "Frequency error", error, "ppm", headline=True, budget=True)


def _level_inputs(
    table: Columns, column: str, parameters: GeneratorParameters, report: Report
) -> dict[str, Input]:
    groups = [table[column][table["frequency_hz"] == hz] for hz in report.frequency_hz]
    power_w, repeats = np.array([each.mean() for each in groups]), np.array([len(each) for each in groups])
    scatter_w = np.array([each.std(ddof=1) if len(each) > 1 else 0.0 for each in groups])
    u_w = np.maximum(scatter_w, parameters.u_noise_w) / np.sqrt(repeats)
    overloaded, faint = power_w > 1e-3 * 10 ** (parameters.sensor_max_dbm / 10), ~(power_w > 10 * u_w)
    report.warn(
        "The sensor is overloaded {where}, so there is no level. Lower the level, or check the column's unit.",
        overloaded,
    )
    report.warn(
        "The power is lost in the meter's noise {where}, so there is no level. Raise the level, or check the "
        "cable and the column's unit.",
        faint,
    )
    # The phases of the two reflections are unknown, which leaves a U-shaped distribution.
    mismatch = np.sqrt(2) * parameters.source_reflection * parameters.sensor_reflection
    ones = np.ones(len(power_w))
    return {
        "power": real_input("Noise of the power meter", np.where(overloaded | faint, np.nan, power_w), u_w),
        "factor": real_input("Calibration factor of the sensor", ones, parameters.u_factor),
        "mismatch": real_input("Mismatch", ones, mismatch, "arcsine"),
    }


def _spread_by_chance(error: Estimate) -> float:
    """What errors add to a peak-to-peak value on average. They make even a flat level look uneven."""
    # Only the variance beyond what the errors alone reach once in twenty counts as the generator's own.
    by_chance = np.mean(error.cov) * (1 + 2 * np.sqrt(2 / (len(error.value) - 1)))
    own_share = max(1 - by_chance / max(error.value.var(ddof=1), 1e-30), 0)
    level_db = error.value * np.sqrt(own_share)
    errors_db = error.u * np.random.default_rng(0).standard_normal((100, len(level_db)))
    return max(float(np.ptp(level_db + errors_db, axis=1).mean() - np.ptp(level_db)), 0.0)


def add_level(table: Columns, column: str, parameters: GeneratorParameters, report: Report) -> None:
    """The level's error and its flatness, from `power_w` or from `unlevelled_w`."""
    prefix, suffix = ("", "") if column == "power_w" else ("unlevelled_", ", levelling off")

    def level(power: Array, factor: Array, mismatch: Array) -> dict[str, Array]:
        return {"error": 10 * np.log10(power * mismatch / factor / 1e-3) - parameters.power_dbm}

    inputs = _level_inputs(table, column, parameters, report)
    error = report.propagate(level, inputs)["error"]
    report.add(
        f"{prefix}level_error", f"Level error{suffix}", error, "dB", headline=not prefix, budget=not prefix
    )
    known = np.isfinite(error.value)
    if np.any(np.abs(error.value[known]) > 10):
        report.warn(
            "The level is over 10 dB from the setting. Check power_dbm, and for a pad before the sensor."
        )
    if len(known) < 2:
        return
    # Both pick a point with no level if there is one, which leaves the flatness unknown too.
    ends = [int(error.value.argmax()), int(error.value.argmin())]
    pairs = {
        name: real_input(x.label, x.value[None, ends], x.factor[None, ends, 0], x.distribution)
        for name, x in inputs.items()
    }
    spread = report.propagate(
        lambda chance, **pair: {"spread": level(**pair)["error"] @ np.array([1, -1]) + chance},
        pairs
        | {"chance": real_input("Choice of the extremes", 0, _spread_by_chance(error) if known.all() else 0)},
    )["spread"]
    report.add(
        f"{prefix}flatness",
        f"Flatness{suffix}",
        placed(spread, np.ones(len(known), bool)),
        "dB",
        headline=True,
    )


def add_drift(table: Columns, parameters: GeneratorParameters, report: Report) -> None:
    rising = np.argsort(table["time_s"])
    time_s, counted_hz = table["time_s"][rising], table["counted_hz"][rising]
    here = np.arange(len(report.frequency_hz)) == point_of(report, table["frequency_hz"], "dut.drift")
    set_hz = float(table["frequency_hz"][0])
    if len(np.unique(time_s)) < 3 or not 1e-6 < np.ptp(time_s) < 1e10:
        raise AnalysisError("A drift needs counts at three or more times, in seconds.")
    if np.abs(counted_hz / set_hz - 1).max() > 0.1:
        raise AnalysisError("A count in “dut.drift” is over 10 % from the setting. Check it and its unit.")
    step_hz = by_gate(table.get("gate_s", np.ones(len(time_s))), counted_hz, parameters.prescaler)[0].step_hz
    ppm, centred_s = 1e6 * (counted_hz - counted_hz.mean()) / set_hz, time_s - time_s.mean()
    weights = centred_s / (centred_s @ centred_s)
    line, spare = centred_s * (weights @ ppm), len(time_s) - 2
    scatter = np.sqrt(np.sum((ppm - line) ** 2) / spare) * widening(spare)
    u = max(scatter, 1e6 * step_hz / set_hz / np.sqrt(6)) * np.linalg.norm(weights)
    drift = report.propagate(
        lambda slope: {"drift": 60 * slope}, {"slope": real_input("Scatter about the line", weights @ ppm, u)}
    )["drift"]
    report.add("drift", "Drift", placed(drift, here), "ppm/min", headline=True)
    traces = [
        Trace(name="Counts", x=time_s, y=ppm, style="markers"),
        Trace(name="Fitted drift", x=time_s, y=line),
    ]
    report.plots.append(
        Plot(
            title=f"Drift at {format_hz(set_hz)}",
            x_label="Time, s",
            y_label="From the mean frequency, ppm",
            traces=traces,
            note=f"One count is worth {1e6 * step_hz / set_hz:.2g} ppm.",
        )
    )
