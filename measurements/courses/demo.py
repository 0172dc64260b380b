"""The demo's course. Its submissions come from jobs that really ran."""

from datetime import timedelta
from typing import Any

from django.utils import timezone

from labsite.accounts.models import User
from measurements.courses import assignments, roster, submissions
from measurements.courses.models import Assignment, Course, Source
from measurements.courses.questions import measured
from measurements.inventory.models import Bench, Device
from measurements.jobs.worker.acquisition import serve_bench
from measurements.jobs.worker.analysis import serve_analysis

TITLE = "Microwave measurements (demo)"
REPORT = [
    {"text": "The method is explained", "points": 2},
    {"text": "The uncertainty is discussed", "points": 2},
]


def _ask(
    text: str, quantity: str, tolerance: float, percent: bool = False, frequency_hz: float | None = None
) -> dict[str, Any]:
    return {
        "text": text,
        "quantity": quantity,
        "tolerance": tolerance,
        "percent": percent,
        "frequency_hz": frequency_hz,
        "points": 2,
    }


ASSIGNMENTS: list[dict[str, Any]] = [
    {
        "title": "1. Check the line against a standard",
        "instructions": "Measure the VSWR 2.0 standard at 1.5 GHz.\n\n1. Report |Γ| and its phase "
        "from the **calibrated fit**.\n"
        "2. Compare the five estimators in the error table. Why do four of them share one error?\n"
        "3. Which line of the budget would you work on first, and how?",
        "method": "quadrature-line",
        "bench": "vector-slotted-line",
        "device": "vswr-2-0",
        "frequency_hz": 1.5e9,
        "days": -3,
        "questions": [_ask("Magnitude of Γ", "magnitude", 0.005), _ask("Phase of Γ", "phase", 1)],
    },
    {
        "title": "2. Your unknown load, by hand",
        "instructions": "Each of you has a different load, and the lab will not work it out for you.\n\n"
        "1. Work a practice copy by hand at 1.5 GHz. Record the **short** and then the **device**, each at ten or more "
        "positions over at least 110 mm.\n2. Find the largest and the smallest amplitude, and from them the VSWR.\n"
        "3. Find how far the minimum has moved from the short's: φ = −180° + 720° · Δl/Λ.\n"
        "4. Work out the resistance on the Smith chart or from Z = 50 Ω · (1 + Γ)/(1 − Γ). Show your working.",
        "method": "quadrature-line",
        "bench": "vector-slotted-line",
        "frequency_hz": 1.5e9,
        "days": 7,
        "source": Source.RANGE,
        "hide_result": True,
        "attempts": 2,
        "questions": [
            _ask("VSWR", "vswr", 8, True),
            _ask("Phase of Γ", "phase", 8),
            _ask("Resistance", "resistance", 15, True),
        ],
    },
    {
        "title": "3. A filter on the network analyser",
        "instructions": "Sweep the filter from 1.5 GHz to 3.5 GHz with 201 points and a SOLT calibration.\n\n"
        "1. Read the attenuation in the pass band and in the stop band.\n2. Repeat with a "
        "**response** calibration, and overlay "
        "the two results. Where do they differ, and why?\n3. Explain the shape of the group delay.",
        "method": "vna-two-port",
        "bench": "network-analyser",
        "device": "band-pass",
        "frequency_hz": 2.45e9,
        "days": 14,
        "questions": [
            _ask("Attenuation at 2.45 GHz", "attenuation", 0.05),
            _ask("Attenuation at 3 GHz", "attenuation", 0.3, False, 3e9),
        ],
    },
]


def add_demo_course(instructor: User, students: list[User]) -> None:
    if instructor.memberships.exists():
        return
    course = roster.save_course(
        instructor, Course(), title=TITLE, description="Three labs on simulated benches."
    )
    classmates = [
        User.objects.get_or_create(
            username=f"demo-classmate-{n}",
            defaults={"name": f"Demo classmate {n}", "password": "!", "is_demo": True},
        )[0]
        for n in range(1, 6)
    ]
    for student in (*students, *classmates):
        roster.join(student, code=course.join_code)
    first, second, _ = (_set(instructor, course, **each) for each in ASSIGNMENTS)
    for student in classmates[:3]:
        submissions.review(
            instructor,
            _work(student, first),
            scores=[2, 2, 2, 1],
            comment="Clear work. Say more about the budget.",
        )
    submissions.release_marks(instructor, first)
    submissions.review(instructor, _work(classmates[0], second), scores=[2, 2, 2, 2, 2])
    submissions.review(
        instructor,
        _work(classmates[1], second, slip=180),
        comment="Check the −180° in the phase.",
        send_back=True,
    )
    _work(classmates[2], second)
    _work(classmates[3], second, slip=40)
    _work(classmates[4], second, hand_in=False)


def _set(
    instructor: User, course: Course, *, bench: str, days: int, device: str = "", **values: Any
) -> Assignment:
    return assignments.save_assignment(
        instructor,
        Assignment(course=course),
        bench=Bench.objects.get(slug=bench),
        devices=list(Device.objects.filter(slug=device)),
        due_at=timezone.now().replace(hour=23, minute=59, second=0, microsecond=0) + timedelta(days=days),
        rubric=REPORT,
        published=True,
        **values,
    )


def _work(student: User, assignment: Assignment, slip: float = 0, hand_in: bool = True) -> Any:
    """Measure on a practice copy, and answer from that run. `slip` is a mistake in the phase's arithmetic."""
    job = assignments.measure_for(student, assignment, practice=True)
    assert job.bench_id is not None
    serve_bench(job.bench_id)
    serve_analysis()
    results = [each.result() for each in job.analyses.all()]
    own = {
        each["quantity"]: measured(each["quantity"], assignment.frequency_hz, results)[0] or 0
        for each in assignment.questions
    }
    answers = [round(value + slip * (name == "phase"), 3) for name, value in own.items()]
    draft = submissions.save_draft(
        student,
        assignment,
        jobs=[job.pk],
        answers=answers,
        text="A demo submission, worked out from its run.",
    )
    return submissions.hand_in(student, assignment) if hand_in else draft
