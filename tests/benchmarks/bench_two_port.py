"""SOLT and TRL, solved and applied, against scikit-rf on the same simulated sweeps."""

import warnings

import numpy as np
import skrf

from measurements.formats.sweeps import table_sweep
from measurements.rf.linear import columns
from measurements.rf.one_port import solve_one_port
from measurements.rf.trl import follow_reflect, solve_trl
from measurements.rf.two_port import remove_switch_terms, solve_solt
from measurements.simulation import simulate
from tests.benchmarks.measuring import Figure, medians, peak_mb, ratio

POINTS = 1601
REFLECTS = ("short", "open", "load")


def sweeps(calibration, points):
    settings = {"calibration": calibration, "points": points, "start_hz": 1.5e9, "stop_hz": 8e9}
    evidence = simulate("vna-two-port", "amplifier", settings).evidence
    raw = {name: table_sweep(table).s for name, table in evidence.readings.items()}
    return (
        evidence.readings["dut"]["frequency_hz"],
        raw,
        {name: each.s for name, each in evidence.definitions.items()},
    )


def networks(frequency_hz, *matrices):
    grid = skrf.Frequency.from_f(frequency_hz, unit="Hz")
    return [skrf.Network(frequency=grid, s=s) for s in matrices]


def solt(points):
    f, raw, ideal = sweeps("solt", points)
    *measured, dut = networks(f, *(raw[name] for name in (*REFLECTS, "thru", "dut")))
    ideals = networks(f, *(ideal[name] * np.eye(2) for name in REFLECTS), ideal["thru"])

    def ours():
        known = columns(*(ideal[name][:, 0, 0] for name in REFLECTS))
        ports = [solve_one_port(columns(*(raw[name][:, i, i] for name in REFLECTS)), known) for i in (0, 1)]
        return solve_solt(*ports, raw["thru"], ideal["thru"]).correct(raw["dut"])

    return ours, lambda: skrf.calibration.SOLT(measured, ideals).apply_cal(dut).s


def trl(points):
    f, raw, _ = sweeps("trl", points)
    names = ("thru", "reflect", "line", "dut", "switch.forward", "switch.reverse")
    *measured, dut, forward, reverse = networks(f, *(raw[name] for name in names))
    switch = raw["switch.forward"][:, 0, 0], raw["switch.reverse"][:, 0, 0]

    def ours():
        thru, line = (remove_switch_terms(raw[name], *switch) for name in ("thru", "line"))
        solution = solve_trl(thru, line, (raw["reflect"][:, 0, 0], raw["reflect"][:, 1, 1]), -1)
        return follow_reflect(f, solution, -1)[0].boxes.terms(switch).correct(raw["dut"])

    return ours, lambda: skrf.calibration.TRL(measured, switch_terms=(forward, reverse)).apply_cal(dut).s


def run():
    for name, prepare in (("SOLT", solt), ("TRL", trl)):
        (ours, theirs), (longer, _) = prepare(POINTS), prepare(10 * POINTS - 9)
        with warnings.catch_warnings(action="ignore"):
            assert np.median(np.abs(ours() - theirs())) < 0.005
            ours_s, theirs_s, longer_s = medians(ours, theirs, longer)
        yield ratio(f"{name}: faster than scikit-rf, 1,601 points", theirs_s, ours_s, at_least=50)
        yield ratio(f"{name}: time at ten times the points", longer_s, ours_s, at_most=12)
        yield Figure(f"{name}: memory at ten times the points", peak_mb(longer) / peak_mb(ours), at_most=12)
