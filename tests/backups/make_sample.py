"""Writes this release's sample backup, and what it must give back: `python -m tests.backups.make_sample`.

Run it once for each release that changes what is stored. Samples of earlier releases are never made again.
"""

import hashlib
import json
import os
import tempfile
from datetime import timedelta
from pathlib import Path
from unittest import mock

from labsite.launcher.services import database_at_hand
from measurements import __version__

BENCHES = ("vector-slotted-line", "power")


def fill():
    """A little of everything. Returns a token, and the paths whose content must last, with the fields that must."""
    from django.core.files.uploadedfile import SimpleUploadedFile
    from django.utils import timezone

    from instruments.simulators.bench import demo_benches
    from labsite.accounts.models import User
    from labsite.accounts.tokens import issue_token
    from measurements.bookings.models import Rules
    from measurements.bookings.operations import book
    from measurements.calibrations.verification import verify
    from measurements.courses.submissions import attach, review
    from measurements.formats.text import Upload
    from measurements.inventory.demo import add_demo_inventory
    from measurements.jobs.uploads import submit_files
    from tests.support.jobs import measure, work
    from tests.support.metrology import add_check, certify
    from tests.support.scans import as_csv, scan
    from tests.support.teaching import course_of, hand_in, set_assignment

    with mock.patch(
        "measurements.inventory.demo.demo_benches", lambda: {each: demo_benches()[each] for each in BENCHES}
    ):
        bench, _ = add_demo_inventory()
    student, instructor, metrologist, administrator = (
        User.objects.create(username=role, role=role, password="!")
        for role in ("student", "instructor", "metrologist", "administrator")
    )
    run = measure(student, parameters={"points": 21})
    power = measure(student, method="power", bench=BENCHES[1], device="power-reference-1mw")
    files = {
        name: Upload(f"{name}.csv", as_csv(scan(g)).encode()) for name, g in (("dut", 0.3j), ("short", -1))
    }
    upload = work(
        submit_files(
            student,
            method="quadrature-line",
            files=files,
            parameters={"frequency_hz": 1.5e9},
            label="Ω\ttab, \\ and é",
        )
    )
    assignment = set_assignment(instructor, course_of(instructor, student), bench)
    attachment = attach(student, assignment, SimpleUploadedFile("notes.pdf", bytes(range(256))))
    handed = review(instructor, hand_in(student, assignment), scores=[2, 3, 1], comment="Two\nlines")
    check = add_check(metrologist, bench, parameters={"points": 21})
    certificate = certify(metrologist, work(verify(metrologist, check)))
    Rules.objects.create(bench=bench)
    start = (timezone.now() + timedelta(days=2)).replace(hour=9, minute=0, second=0, microsecond=0)
    booking = book(student, bench=bench, start=start, end=start + timedelta(hours=1))
    return issue_token(administrator), {
        **{f"jobs/{job.pk}/": ["state", "label", "parameters"] for job in (run, power, upload)},
        **{
            f"jobs/{job.pk}/result/": ["quantities", "references", "warnings"] for job in (run, power, upload)
        },
        f"jobs/{power.pk}/raw/": ["readings"],
        f"jobs/{upload.pk}/files/dut/": None,
        f"submissions/{handed.pk}/": ["mark", "checks", "comments"],
        f"submissions/{handed.pk}/attachments/{attachment.pk}/": None,
        f"certificates/{certificate.pk}/pdf/": None,
        f"certificates/{certificate.pk}/dcc/": None,
        f"checks/{check.pk}/": ["limits", "verdict"],
        f"bookings/{booking.pk}/": ["bench", "start", "end"],
    }


def gist(reply, fields):
    assert reply.status_code == 200, reply.text
    return (
        {name: reply.json()[name] for name in fields} if fields else hashlib.sha256(reply.content).hexdigest()
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("DATABASE_URL", None)
        os.environ.update(
            DJANGO_SETTINGS_MODULE="labsite.settings", SMITHLAB_DATA_DIR=f"{folder}/lab", SMITHLAB_PACE="0"
        )
        with database_at_hand(create=True):
            from django.core.management import call_command
            from django.test import Client

            from labsite.backups.taking import take_backup

            call_command("migrate", verbosity=0)
            token, paths = fill()
            client = Client(headers={"Authorization": f"Token {token}", "Host": "localhost"})
            replies = {path: gist(client.get(f"/api/v1/{path}"), fields) for path, fields in paths.items()}
            sample = Path(__file__).with_name(f"{__version__}.zip")
            take_backup(sample)
            sample.chmod(0o644)
            sample.with_suffix(".json").write_text(json.dumps({"token": token, "replies": replies}) + "\n")


if __name__ == "__main__":
    main()
