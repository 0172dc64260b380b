from datetime import timedelta

from django.utils import timezone

from measurements.courses import assignments, roster, submissions
from measurements.courses.models import Assignment, Course
from tests.support.jobs import work

QUESTIONS = [
    {
        "text": "Size",
        "quantity": "magnitude",
        "tolerance": 2,
        "percent": True,
        "frequency_hz": None,
        "points": 2,
    },
    {
        "text": "Angle",
        "quantity": "phase",
        "tolerance": 2,
        "percent": False,
        "frequency_hz": None,
        "points": 3,
    },
]


def course_of(instructor, *students):
    course = roster.save_course(instructor, Course(), title="Waves")
    for student in students:
        roster.join(student, code=course.join_code)
    return course


def set_assignment(instructor, course, bench, **changes):
    values = {
        "title": "Lab",
        "method": "quadrature-line",
        "bench": bench,
        "frequency_hz": 1.5e9,
        "source": "range",
        "due_at": timezone.now() + timedelta(days=1),
        "questions": QUESTIONS,
        "rubric": [{"text": "Prose", "points": 1}],
        "published": True,
    }
    return assignments.save_assignment(instructor, Assignment(course=course), **values | changes)


def hand_in(student, assignment, answers=(0.5, 0), **options):
    job = work(assignments.measure_for(student, assignment, **options))
    submissions.save_draft(student, assignment, jobs=[job.pk], answers=answers)
    return submissions.hand_in(student, assignment)
