"""One of everything: the objects of one student in one instructor's course, and every kind of user."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
from django.core.files.uploadedfile import SimpleUploadedFile

from labsite.accounts.models import User
from measurements.bookings import operations as bookings
from measurements.bookings.feed import feed_path
from measurements.bookings.models import Rules
from measurements.calibrations.recalls import recall
from measurements.courses import roster, submissions
from measurements.formats.text import Upload
from measurements.inventory.models import Device
from measurements.inventory.operations import add_revision
from measurements.jobs.comparisons import compare_methods
from measurements.jobs.connection_tests import request_test
from measurements.jobs.hand import start_by_hand
from measurements.jobs.uploads import submit_files
from measurements.rf.sweep import one_port
from tests.support.jobs import EXAMPLE, measure
from tests.support.metrology import add_check, certify
from tests.support.scans import as_csv, scan
from tests.support.teaching import course_of, hand_in, set_assignment

SOON = (datetime.now(UTC) + timedelta(days=2)).replace(hour=9, minute=0, second=0, microsecond=0)


def set_scene(bench, student, student2, instructor, metrologist, administrator):
    assistant = User.objects.create(username="assistant", password="!")
    stranger = User.objects.create(username="stranger", role="instructor", password="!")
    course = course_of(instructor, student, student2)
    course_of(stranger, student2)
    roster.set_member(instructor, course, username="assistant", role="assistant")
    assignment = set_assignment(instructor, course, bench, attempts=2)
    attachment = submissions.attach(student, assignment, SimpleUploadedFile("a.txt", b"a"))
    work, calibration = hand_in(student, assignment), measure(student).calibration
    Rules.objects.create(bench=bench)
    span = {"bench": bench, "start": SOON, "end": SOON + timedelta(hours=1)}
    files = {name: Upload(name, as_csv(scan(-1)).encode()) for name in ("dut", "short")}
    next_day = {"start": SOON + timedelta(days=1), "end": SOON + timedelta(days=1, hours=1)}
    request_test(administrator, bench)
    objects = {
        "method": "quadrature-line",
        "bench": bench.slug,
        "device": "load",
        "person": student.pk,
        "calibration": calibration.pk,
        "run": work.jobs[0],
        "upload": submit_files(student, method="quadrature-line", files=files).pk,
        "comparison": compare_methods(student, device="vswr-2-0", frequency_hz=1.5e9).pk,
        "hand": start_by_hand(student, **EXAMPLE, practice=True).pk,
        "booking": bookings.book(student, **span).pk,
        "class": bookings.block(instructor, bench=bench, course=course, **next_day)[0].pk,
        "wish": bookings.wish(student, **span).pk,
        "course": course.pk,
        "assignment": assignment.pk,
        "submission": work.pk,
        "check": add_check(metrologist, bench).pk,
        "instrument": bench.instruments.create(role="source").pk,
        "revision": (
            revision := add_revision(
                metrologist,
                Device.objects.create(slug="a", name="A"),
                one_port(np.array([1e9]), 0),
                Upload("a.pdf", b"a"),
            )
        ).pk,
        "recall": recall(metrologist, revision, reason="A").pk,
        "job": calibration.job_id,
        "certificate": certify(metrologist, calibration.job).pk,
        "step": calibration.job.operator_steps.create(text="A", expires_at=SOON).pk,
        "number": attachment.pk,
        "key": re.search(r"(\w+)\.ics", feed_path(student))[1],
    }
    return dict(
        zip(
            "ocaismx",
            (student, student2, assistant, instructor, stranger, metrologist, administrator),
            strict=True,
        )
    ), objects
