"""The heterodyne paper's experiment as a batch, against loops over its trials."""

import numpy as np

from measurements.methods.heterodyne_multiport import DIGITISER, METHOD, SOURCE, reflections
from measurements.rf.vector_multiport import Arms
from tests.benchmarks.measuring import Figure, medians, peak_mb, ratio
from tests.support.heterodyne import Experiment

TRIALS = 10_000
LOOPED = 100  # every trial of a loop costs the same, so its time is scaled up from this many


def run():
    experiment = Experiment(vswr=2, snr_db=30)
    session, parameters = experiment.session, experiment.parameters
    arms = Arms(np.array([1, -1j, -1, 1j]), np.ones(4))  # any constants take the same time

    def batch():
        return experiment.batch(METHOD, TRIALS)

    def loop():
        return [experiment.one(METHOD) for _ in range(LOOPED)]

    def bare_loop():
        with session[SOURCE].output(parameters.power_dbm):
            for _ in range(LOOPED):
                reflections(session[DIGITISER].capture(parameters.plan), arms, np.ones(4, bool), parameters)

    batch_s, loop_s, bare_s = medians(batch, loop, bare_loop, rounds=3)
    scale = TRIALS / LOOPED
    yield ratio(
        "10,000 trials: faster than measuring and analysing each", loop_s * scale, batch_s, at_least=50
    )
    yield ratio("10,000 trials: faster than a loop of the bare estimator", bare_s * scale, batch_s)
    yield Figure("10,000 trials: memory", peak_mb(batch), "MB", at_most=500)
