"""The one-port calibration against scikit-rf and GTC, and how it grows."""

import numpy as np
import skrf
from GTC import ucomplex, variance
from skrf.calibration import OnePort

from measurements.formats.sweeps import table_sweep
from measurements.rf.inputs import complex_input
from measurements.rf.one_port import solve_one_port
from measurements.rf.uncertainty import propagate
from measurements.simulation import simulate
from tests.benchmarks.measuring import Figure, medians, peak_mb, ratio

POINTS = 1601
NAMES = ("short", "open", "load")
U_RAW, U_IDEAL = 1e-4, 5e-4


def trial(points, **parameters):
    return simulate(
        "vna-one-port", parameters={"calibration": "short-open-load", "points": points, **parameters}
    )


def corrected(device, measured, ideal):
    return {"s11": solve_one_port(measured, ideal).correct(device)}


def with_covariance(device, measured, ideal):
    inputs = {
        "device": complex_input("device", device, U_RAW),
        "measured": complex_input("measured", measured, U_RAW),
        "ideal": complex_input("ideal", ideal, U_IDEAL),
    }
    return propagate(corrected, inputs)["s11"].cov


def with_gtc(device, measured, ideal):
    """By the cross-ratio, which takes GTC the fewest operations."""
    found = []
    for reading, readings, known in zip(device.tolist(), measured.tolist(), ideal.tolist(), strict=True):
        m, a, b, c = (ucomplex(value, U_RAW) for value in (reading, *readings))
        x, y, z = (ucomplex(value, U_IDEAL) for value in known)
        k = (m - a) * (b - c) / ((m - c) * (b - a)) * (y - x) / (y - z)
        cov = variance((x - k * z) / (1 - k))
        found.append((cov.rr, cov.ri, cov.ii))
    return np.array(found)


def run():
    small, large = trial(POINTS), trial(10 * (POINTS - 1) + 1)
    raw = {name: table_sweep(table).s[:, 0, 0] for name, table in small.evidence.readings.items()}
    measured = np.stack([raw[name] for name in NAMES], axis=1)
    ideal = np.stack([small.evidence.definitions[name].s[:, 0, 0] for name in NAMES], axis=1)
    arrays = (raw["dut"], measured, ideal)
    frequency = skrf.Frequency.from_f(small.evidence.readings["dut"]["frequency_hz"], unit="Hz")
    device, *networks = (skrf.Network(frequency=frequency, s=s) for s in (raw["dut"], *measured.T, *ideal.T))

    def with_scikit_rf():
        return OnePort(networks[:3], networks[3:]).apply_cal(device).s[:, 0, 0]

    np.testing.assert_allclose(corrected(*arrays)["s11"], with_scikit_rf(), atol=1e-9)
    np.testing.assert_allclose(with_covariance(*arrays), with_gtc(*arrays), rtol=1e-4, atol=1e-12)
    times = medians(with_scikit_rf, lambda: corrected(*arrays))
    yield ratio("One-port, solve and correct: faster than scikit-rf", *times, at_least=50)
    times = medians(lambda: with_gtc(*arrays), lambda: with_covariance(*arrays), rounds=3)
    yield ratio("One-port with covariance: faster than GTC", *times, at_least=50)
    yield ratio(
        "One-port analysis, ten times the points: time", *medians(large.analyse, small.analyse), at_most=12
    )
    memory = peak_mb(large.analyse) / peak_mb(small.analyse)
    yield Figure("One-port analysis, ten times the points: memory", memory, at_most=12)
    sampled = trial(POINTS, uncertainty="monte-carlo", trials=10_000)
    yield Figure(
        "One-port Monte Carlo, 10,000 trials × 1,601 points", peak_mb(sampled.analyse), "MB", at_most=500
    )
