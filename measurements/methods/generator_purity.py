"""A generator's harmonics, spurs and phase noise, from the markers of a spectrum analyser."""

import numpy as np

from measurements.errors import AnalysisError
from measurements.formats.tables import Columns
from measurements.formats.units import format_hz
from measurements.methods.core.report import Report
from measurements.methods.core.result import Plot, Trace
from measurements.methods.frequency_counts import widening
from measurements.methods.generator_output import placed, point_of
from measurements.methods.generator_parameters import GeneratorParameters
from measurements.rf import Array
from measurements.rf.coverage import K_REAL
from measurements.rf.inputs import real_input
from measurements.rf.uncertainty import Estimate
from measurements.rf.waves import DB_PER_NEPER

CLEARANCE_DB = 6.0  # what is closer to the floor than this gives only an upper bound
VIDEO_AVERAGES = 10
Bounds = dict[str, Array]  # by quantity: what it lies below, where it is lost in the noise


def _markers(table: Columns, name: str) -> tuple[Array, Array]:
    """Each row's level and the floor under it, in dBc."""
    if "level_dbc" in table:
        level, floor = table["level_dbc"], np.full(len(table["level_dbc"]), -400.0)
    elif {"level_dbm", "carrier_dbm"} <= table.keys():
        level = table["level_dbm"] - table["carrier_dbm"]
        floor = table.get("floor_dbm", -400.0) - table["carrier_dbm"]
    else:
        raise AnalysisError(f"“{name}” needs the column level_dbc, or both level_dbm and carrier_dbm.")
    if not ((level < 0) & (level > -250) & (floor < 100)).all():
        raise AnalysisError(
            f"A level in “{name}” is not between the carrier and 250 dB below it. Check its sign."
        )
    return level, floor


def _relative(
    level: Array,
    floor: Array,
    u_level: Array,
    u_response: float,
    parameters: GeneratorParameters,
    report: Report,
) -> tuple[Estimate, Array]:
    """Levels in dBc with the floor taken off, and the bounds of those that are too close to it."""

    def corrected(level: Array, floor: Array, response: Array, scale: Array) -> dict[str, Array]:
        return {"dbc": scale * 10 * np.log10(10 ** (level / 10) - 10 ** (floor / 10)) + response}

    lost = level < floor + CLEARANCE_DB
    estimate = report.propagate(
        corrected,
        {
            "level": real_input("Noise of the marker", np.where(lost, np.nan, level), u_level),
            "floor": floor,
            "response": real_input("Response of the analyser", 0, u_response),
            "scale": real_input("Scale of the analyser", 1, parameters.u_scale),
        },
    )["dbc"]
    margin = K_REAL * np.hypot(u_response, parameters.u_scale * level)
    return estimate, np.where(lost, level + margin, np.nan)


def _add_lines(
    name: str, label: str, table: Columns, rows: Array, parameters: GeneratorParameters, report: Report
) -> Bounds:
    """The highest of these rows at each frequency."""
    is_harmonic = "harmonic" in table
    slot = "dut.harmonics" if is_harmonic else "dut.spurs"
    levels, floors = _markers(table, slot)
    level, floor = np.full((2, len(report.frequency_hz)), np.nan)
    for row in rows[np.argsort(levels[rows])]:
        point = point_of(report, table["frequency_hz"][row : row + 1], slot)
        level[point], floor[point] = levels[row], floors[row]
    u_level = DB_PER_NEPER / 2 * np.sqrt(2 * 10 ** ((floor - level) / 10) / VIDEO_AVERAGES)
    # A harmonic and its carrier meet unrelated errors of the response; a spur lies too close for that.
    u_response = np.sqrt(2) * parameters.u_response_db * is_harmonic
    estimate, bound = _relative(level, floor, np.nan_to_num(u_level), u_response, parameters, report)
    report.add(
        name, label, estimate, "dBc", headline=name in ("harmonic2", "spur"), budget=name == "harmonic2"
    )
    report.warn(f"{label}: under the noise {{where}}, so only an upper bound is judged.", np.isfinite(bound))
    return {name: bound}


def add_harmonics(table: Columns, parameters: GeneratorParameters, report: Report) -> Bounds:
    if not np.isin(table["harmonic"], np.arange(2, 10)).all():
        raise AnalysisError("A harmonic must be a whole number from 2 to 9.")
    bounds: Bounds = {}
    for n in np.unique(table["harmonic"]).astype(int):
        rows = np.flatnonzero(table["harmonic"] == n)
        bounds |= _add_lines(f"harmonic{n}", f"Harmonic {n}", table, rows, parameters, report)
    return bounds


def add_spurs(table: Columns, parameters: GeneratorParameters, report: Report) -> Bounds:
    return _add_lines(
        "spur", "Highest spur", table, np.arange(len(table["frequency_hz"])), parameters, report
    )


def add_phase_noise(table: Columns, parameters: GeneratorParameters, report: Report) -> Bounds:
    here = np.arange(len(report.frequency_hz)) == point_of(report, table["frequency_hz"], "dut.noise")
    away_hz, rbw_hz = np.abs(table["offset_hz"]), table["rbw_hz"]
    if not ((rbw_hz >= 1e-3) & (3 * rbw_hz <= away_hz) & (away_hz < 1e12)).all():
        raise AnalysisError(
            "A marker lies within three bandwidths of the carrier, where it reads the filter's skirt, or the "
            "bandwidth is not above zero. Narrow the RBW, or check offset_hz and rbw_hz."
        )
    levels, floors = (
        each - 10 * np.log10(parameters.noise_bandwidth * rbw_hz) for each in _markers(table, "dut.noise")
    )
    offsets_hz, means = np.unique(away_hz), []
    for rows in away_hz == offsets_hz[:, None]:
        count = int(rows.sum())
        scatter = levels[rows].std(ddof=1) * widening(count - 1) if count > 1 else parameters.u_marker_db
        level, floor = (10 * np.log10(np.mean(10 ** (each[rows] / 10))) for each in (levels, floors))
        means.append((level, floor, scatter / np.sqrt(count)))
    level, floor, u_level = np.array(means).T
    curve, bound = _relative(level, floor, u_level, 0.0, parameters, report)
    if (lost := np.isfinite(bound)).any():
        report.warn(
            f"The phase noise is under the analyser's noise at {', '.join(map(format_hz, offsets_hz[lost]))} from "
            "the carrier, so only an upper bound is known there. Raise the level."
        )
    report.note("Phase noise includes the source's amplitude noise and the analyser's own phase noise.")
    traces = [
        Trace(name="Generator", x=offsets_hz, y=curve.value, band=K_REAL * curve.u, style="line+markers")
    ]
    if "floor_dbm" in table and "level_dbc" not in table:
        traces.append(Trace(name="Analyser's noise", x=offsets_hz, y=floor, style="dotted", colour=-1))
    if (limit := parameters.limit_phase_noise_dbc) is not None:
        x, y = np.array([parameters.offset_hz]), np.array([limit])
        traces.append(Trace(name="Limit", x=x, y=y, style="markers", colour=-2))
    title = f"Phase noise at {format_hz(table['frequency_hz'][0])}"
    report.plots.append(Plot(title=title, x_label="Offset, Hz", y_label="dBc/Hz", x_log=True, traces=traces))
    if not (judged := np.flatnonzero(np.isclose(offsets_hz, parameters.offset_hz))).size:
        report.warn(
            f"Phase noise was not read at {format_hz(parameters.offset_hz)}, so it is not judged. Set offset_hz."
        )
        return {}
    one = Estimate(
        curve.value[judged[0]], curve.cov[judged[0]], {k: v[judged[0]] for k, v in curve.budget.items()}
    )
    label = f"Phase noise at {format_hz(parameters.offset_hz)}"
    report.add("phase_noise", label, placed(one, here), "dBc/Hz", headline=True, budget=True)
    return {"phase_noise": np.where(here, bound[judged[0]], np.nan)}
