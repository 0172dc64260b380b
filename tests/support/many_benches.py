"""Many independent trials for the price of one analysis."""

import numpy as np

from measurements.methods import get_method
from measurements.methods.core.evidence import Evidence
from measurements.rf.coverage import normalised_error
from measurements.rf.sweep import Sweep
from measurements.simulation import simulate


def coverage(method, devices, frequency_hz, names, first_seed=0):
    """The share of 95 % regions that hold the truth. Each frequency is measured on another simulated bench."""
    trials = [
        simulate(method, devices[i % len(devices)], get_method(method).at_frequency(f), seed=first_seed + i)
        for i, f in enumerate(frequency_hz.tolist())
    ]
    first = trials[0].evidence
    readings = {
        name: {key: np.concatenate([t.evidence.readings[name][key] for t in trials]) for key in table}
        for name, table in first.readings.items()
    }
    definitions = {}
    for name in first.definitions.keys() - {"dut"}:
        parts = [t.evidence.definitions[name] for t in trials]
        definitions[name] = Sweep(
            frequency_hz, np.concatenate([p.s for p in parts]), cov=np.concatenate([p.cov for p in parts])
        )
    result = get_method(method).analyse(Evidence(readings, definitions), trials[0].parameters)
    assert not result.warnings
    truth = np.concatenate([t.truth.s(f) for t, f in zip(trials, frequency_hz, strict=True)])
    shares = {}
    for name in names:
        found = result.quantities[name]
        miss = found.value - truth[:, int(name[1]) - 1, int(name[2]) - 1]
        shares[name] = float(np.mean(normalised_error(miss, found.cov) < 1))
    return shares
