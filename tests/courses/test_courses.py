import io
import re
from datetime import timedelta

import numpy as np
import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import Error, connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from labsite.accounts.models import User
from measurements.courses import assignments, roster, submissions
from measurements.courses.models import Submission
from measurements.errors import Conflict, FileError, InvalidInput
from measurements.formats.text import Upload
from measurements.inventory.models import Bench, Device
from measurements.methods import get_method
from tests.support.jobs import submit
from tests.support.teaching import QUESTIONS, course_of, hand_in, set_assignment


@pytest.fixture
def course(bench, instructor, student, student2):
    return course_of(instructor, student, student2)


def test_a_roster_with_problems_is_reported_by_row_and_not_imported(course, instructor):
    text = "Name;E-Mail\nA;a@example.org\nB;not an address\nC;A@Example.org\n"
    with pytest.raises(InvalidInput) as refusal:
        roster.import_roster(instructor, course, Upload("a.csv", text.encode()))
    assert refusal.value.fields == {
        "line 3": "“not an address” is not an e-mail address.",
        "line 4": "The same person is on line 2.",
    }
    assert course.memberships.count() == 3


@pytest.mark.parametrize(("name", "code_page"), [("板俩", "gbk"), ("衝竜表", "cp932"), ("뎄뭬", "cp949")])
def test_a_roster_in_a_code_page_that_cannot_be_told_is_refused(course, instructor, name, code_page):
    with pytest.raises(FileError, match=r"line 2: .* CSV UTF-8"):
        roster.read_roster(
            instructor, course, Upload("a.csv", f"email,name\na@example.org,{name}\n".encode(code_page))
        )


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_an_exported_roster_imports_again_and_holds_no_formula(course, instructor, signed_in, ending):
    text = "Class list\n\nFirst name,Last name,Email\n=1+1,Иванов,student@example.com\n"
    roster.import_roster(instructor, course, Upload("a.csv", text.encode("cp1251")))
    content = signed_in(instructor).get(f"/api/v1/courses/{course.pk}/sheets/roster/{ending}/").content
    if ending == "xlsx":
        assert {
            cell.data_type
            for row in openpyxl.load_workbook(io.BytesIO(content)).active
            for cell in row
            if cell.value
        } == {"s"}
    else:
        assert ",'=1+1" in content.decode()
    assert {row.action for row in roster.import_roster(instructor, course, Upload("a", content))} == {"keep"}
    other = course_of(instructor)
    roster.import_roster(instructor, other, Upload("a", content))
    assert other.memberships.count() == 4
    assert User.objects.get(email="student@example.com").name == "=1+1 Иванов"
    # Only the course that made an account may hand out its password link.
    assert [len(roster.invitation_sheet(instructor, each, "")) for each in (course, other)] == [2, 1]


def test_checks_tell_measuring_from_arithmetic_and_phases_compare_on_the_circle(
    bench, course, instructor, student, student2
):
    assignment = set_assignment(
        instructor,
        course,
        bench,
        min_magnitude=0.5,
        max_magnitude=0.5,
        min_phase_deg=179.5,
        max_phase_deg=179.5,
    )
    size, angle = hand_in(student, assignment, (0.6, -179.5)).checks
    assert [size[key] for key in ("correct", "measured_well", "worked_well")] == [False, True, False]
    assert (angle["correct"], angle["error"]) == (True, pytest.approx(1))
    wrong = hand_in(student2, assignment, (0.5, -179.5), parameters={"frequency_hz": 1e9})
    assert (wrong.checks[0]["correct"], wrong.checks[0]["measured_well"]) == (True, None)


@pytest.mark.parametrize("source", ["range", "pool"])
def test_the_truth_reaches_a_student_by_no_route_until_the_release(
    bench, course, instructor, student, student2, signed_in, source
):
    pool = list(Device.objects.filter(slug__in=["vswr-1-4", "vswr-2-0"]))
    assignment = set_assignment(instructor, course, bench, source=source, devices=pool, hide_result=True)
    work = submissions.review(
        instructor, hand_in(student, assignment), scores=[2, 3, 1], comment="a private remark"
    )
    device, job, client = assignments.device_for(assignment, student), work.jobs[0], signed_in(student)
    assert device != assignments.device_for(assignment, student2)
    truth = work.checks[0]["truth"]
    secrets = [
        str(assignment.seed),
        str(truth)[:8],
        f"{truth:.5g}",
        "private remark",
        "arg Γ =",
        "min_magnitude",
    ]
    secrets += [f">{device.name}<", f'"{device.name}"'] * (source == "pool")
    pages = [
        "",
        "jobs/",
        f"jobs/{job}/",
        f"jobs/overlay/?job={job}",
        f"assignments/{assignment.pk}/",
        "devices/",
        f"benches/{bench.slug}/",
        "compare/",
    ]
    routes = ["jobs/", "devices/", "benches/", "assignments/", "submissions/", "calibrations/", "notices/"]
    for path in [*pages, *(f"api/v1/{route}" for route in routes)]:
        reply = client.get(f"/{path}")
        assert reply.status_code == 200
        text = reply.text
        if path == f"jobs/{job}/":
            # Among a thousand raw readings one may share the truth's digits, so those are checked by their titles.
            assert all(
                each.title.startswith("Readings: ")
                for each in (shown.table for shown in reply.context["tables"])
            )
            assert all(each.title.startswith(("Raw", "Scan")) for each in reply.context["figures"])
            text = re.sub(
                r'<table class="numbers">.*?</table>|application/json">.*?</script>', "", text, flags=re.S
            )
        assert not [secret for secret in secrets if secret in text], path
        assert device.slug not in re.findall(r"[\w-]+", text), path  # other devices' slugs may contain it
    for path in (
        f"jobs/{job}/result/",
        f"jobs/{job}/result/csv/",
        f"jobs/{job}/result/touchstone/",
        f"devices/{device.slug}/",
    ):
        assert client.get(f"/api/v1/{path}").status_code in (403, 404)
    assert b"dut.definition" not in client.get(f"/api/v1/jobs/{job}/raw/zip/").content
    assert client.get(f"/api/v1/jobs/?device={device.slug}").json()["results"] == []
    assert not work.analyses.get().result().references
    with pytest.raises(InvalidInput, match="no device"):
        submit(student, device=device.slug)
    submissions.release_marks(instructor, assignment)
    seen = client.get(f"/api/v1/submissions/{work.pk}/").json()
    assert (seen["mark"], seen["checks"][0]["truth"], seen["comments"][0]["text"]) == (
        6,
        truth,
        "a private remark",
    )
    assert client.get(f"/api/v1/jobs/{job}/result/").status_code == 200


def test_work_is_frozen_and_rework_is_a_new_attempt(bench, course, instructor, student):
    assignment = set_assignment(instructor, course, bench)
    first = hand_in(student, assignment)
    with pytest.raises(Error), transaction.atomic():
        Submission.objects.update(text="changed")
    with pytest.raises(Conflict, match="all your attempts"):
        submissions.save_draft(student, assignment, text="more")
    submissions.review(instructor, first, comment="Again, please", send_back=True)
    assert submissions.as_seen_by(student, first)["comments"][0].text == "Again, please"
    assert hand_in(student, assignment).attempt == 2


def test_due_dates_extensions_and_other_peoples_runs(bench, course, instructor, student, student2):
    assignment = set_assignment(
        instructor, course, bench, accept_late=False, due_at=timezone.now() - timedelta(hours=1)
    )
    with pytest.raises(Conflict, match="was due"):
        hand_in(student, assignment)
    assignments.grant_extension(
        instructor, assignment, username="student2", due_at=timezone.now() + timedelta(hours=1)
    )
    with pytest.raises(InvalidInput, match="your own"):
        submissions.save_draft(student2, assignment, jobs=[assignment.jobs.get().pk])
    assert hand_in(student2, assignment).stage == "submitted"


def test_an_oversized_attachment_loses_nothing_and_text_stays_text(
    bench, course, instructor, student, signed_in
):
    assignment = set_assignment(
        instructor,
        course,
        bench,
        instructions="<script>x</script> [a](javascript:x) ![b](http://example.org/b)",
    )
    client, path = signed_in(student), f"/assignments/{assignment.pk}/"
    page = client.post(path, {"text": "my words", "file": SimpleUploadedFile("big.pdf", bytes(11 * 2**20))})
    assert "larger than 10 MiB" in page.context["form"].errors["file"][0]
    assert not any(tag in page.text for tag in ("<script>x", 'href="javascript', '<img src="http'))
    assert Submission.objects.get().text == "my words"
    file = submissions.attach(student, assignment, SimpleUploadedFile("a.html", b"<b>"))
    reply = client.get(f"/api/v1/submissions/{file.submission_id}/attachments/{file.pk}/")
    assert (reply["Content-Type"], reply["Content-Disposition"]) == (
        "application/octet-stream",
        'attachment; filename="a.html"',
    )


def test_the_queries_of_a_class_do_not_grow_with_it(bench, course, instructor, student, signed_in):
    assignment = set_assignment(instructor, course, bench)
    model, client, counts = hand_in(student, assignment), signed_in(instructor), []
    for size in (20, 200):
        for user in User.objects.bulk_create(
            User(username=f"s{size}-{n}") for n in range(size - course.memberships.count() + 1)
        ):
            course.memberships.create(user=user)
            assignment.submissions.create(
                user=user,
                stage="submitted",
                handed_in_at=timezone.now(),
                checks=model.checks,
                error=model.error,
            )
        with CaptureQueriesContext(connection) as queries:
            for path in (
                f"/assignments/{assignment.pk}/class/",
                f"/submissions/{model.pk}/",
                f"/api/v1/courses/{course.pk}/sheets/activity/csv/",
            ):
                assert client.get(path).status_code == 200
            marks = client.get(f"/api/v1/courses/{course.pk}/sheets/marks/csv/").text
        counts.append(len(queries))
    print("queries:", counts)
    assert counts[0] == counts[1]
    assert (len(marks.splitlines()), marks.count("not started")) == (201, 1)
    assert np.hypot(*model.error) < 0.005


@pytest.mark.parametrize(
    ("slug", "quantity", "answer"),
    [
        ("power", "power", 1e-3),
        ("frequency", "frequency", 9.1926e9),
        ("phase-shift", "transmission_phase", -132),
    ],
)
def test_questions_on_methods_that_give_no_s_parameters(bench, instructor, student, slug, quantity, answer):
    example = get_method(slug).example
    assignment = set_assignment(
        instructor,
        course_of(instructor, student),
        Bench.objects.get(slug=example.bench),
        method=slug,
        frequency_hz=2.2e9,
        source="same",
        devices=[Device.objects.get(slug=example.device)],
        questions=[QUESTIONS[0] | {"quantity": quantity, "tolerance": 4}],
    )
    (check,) = hand_in(student, assignment, [answer]).checks
    assert (check["correct"], check["measured_well"], check["worked_well"]) == (True, True, True)
