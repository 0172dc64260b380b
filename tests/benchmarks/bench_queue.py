"""The way of one job against the floor, a warm start, and idle memory."""

import time

from tests.benchmarks.measuring import Figure, demo_lab, medians, ratio


def run():
    with demo_lab() as lab:
        floor, stored, fresh = medians(
            lab.floor, lab.job, lambda: lab.job(recalibrate=True), rounds=60, warm_up=10
        )
        yield ratio("Submit to result, against the floor", stored, floor, at_most=5)
        yield ratio("The same when it first measures four standards", fresh, floor)
        memory = [process.memory_full_info() for process in lab.processes()]
        resident = (
            f"{len(memory)} processes; {sum(each.rss for each in memory) / 1e6:.0f} MB if "
            "shared pages count in each"
        )
        yield Figure(
            "Idle memory of all processes (PSS)",
            sum(each.pss for each in memory) / 1e6,
            "MB",
            1000,
            detail=resident,
        )
        lab.stop()
        start = time.perf_counter()
        lab.start()
        yield Figure("Warm start, until the lab is healthy", time.perf_counter() - start, "s", 10)
