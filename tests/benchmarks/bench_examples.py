"""The analysis of every method's example, against the queue's floor."""

from measurements.methods import all_methods
from measurements.simulation import simulate
from tests.benchmarks.measuring import demo_lab, medians, ratio


def run():
    with demo_lab() as lab:
        for slug in all_methods():
            floor, analysis = medians(lab.floor, simulate(slug).analyse, rounds=9, warm_up=3)
            yield ratio(f"Analysis of {slug}, against the floor", analysis, floor, at_most=20)
