"""A hand command against the queue's floor, and the queries of a class's pages."""

import re
import subprocess
import sys

from tests.benchmarks.measuring import Figure, demo_lab, medians, ratio


def run():
    with demo_lab() as lab:
        api = lab.student
        session = {
            "method": "quadrature-line",
            "bench": "vector-slotted-line",
            "device": "vswr-2-0",
            "practice": True,
        }
        api.wait(number := api.post("hand/", json=session).json()["id"], "acquiring")

        def command():
            assert api.post(f"hand/{number}/commands/", json={"action": "position_mm", "value": 10}).json()[
                "meter"
            ]

        floor, moved = medians(lab.floor, command, rounds=60, warm_up=10)
        yield ratio("A hand command to its reading, against the floor", moved, floor, at_most=3)
    test = "tests/courses/test_courses.py::test_the_queries_of_a_class_do_not_grow_with_it"
    output = subprocess.run(
        [sys.executable, "-m", "pytest", "-qs", test], capture_output=True, text=True
    ).stdout
    few, many = map(int, re.search(r"queries: \[(\d+), (\d+)\]", output).groups())
    yield Figure(
        "Queries of class view and review, 200 students against 20",
        many / few,
        at_most=1,
        detail=f"{many} against {few}",
    )
