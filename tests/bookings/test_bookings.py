from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import icalendar
import pytest
from django.core import mail
from django.db import IntegrityError, transaction
from django.urls import reverse
from django.utils import timezone

from frontend.week import week
from labsite.accounts.notices import send_mail
from measurements.bookings import operations as bookings
from measurements.bookings.feed import feed_path
from measurements.bookings.models import Booking, Rules
from measurements.bookings.tasks import sweep
from measurements.errors import Conflict, InvalidInput, NotAllowed
from measurements.jobs.queue import why_waiting
from measurements.jobs.worker import acquisition
from tests.support.jobs import submit, work
from tests.support.teaching import course_of

MONDAY = datetime(2031, 3, 3, tzinfo=UTC)
CHANGES = [
    ("Europe/Berlin", date(2031, 3, 30), 23, "02:30"),
    ("Europe/Berlin", date(2031, 10, 26), 25, "02:30"),
    ("America/New_York", date(2031, 3, 9), 23, "02:30"),
    ("America/New_York", date(2031, 11, 2), 25, "01:30"),
]


def at(hours):
    return MONDAY + timedelta(hours=hours)


@pytest.fixture
def clock(monkeypatch):
    def set_to(moment):
        monkeypatch.setattr(timezone, "now", lambda: moment)

    set_to(MONDAY)
    return set_to


@pytest.fixture
def book(bench, clock):
    Rules.objects.create(bench=bench)

    def make(user, start, end):
        booking = bookings.book(user, bench=bench, start=at(start), end=at(end))
        Booking.objects.filter(pk=booking.pk).update(changed_at=timezone.now())
        return booking

    return make


def test_the_database_itself_forbids_overlap(bench, book, student):
    book(student, 1, 2), book(student, 2, 3)
    with pytest.raises(IntegrityError, match="do_not_overlap"), transaction.atomic():
        Booking.objects.create(bench=bench, owner=student, start=at(1.5), end=at(2.5))


@pytest.mark.parametrize(
    ("start", "end", "cause"),
    [
        (10, 9, "after the start"),
        (-2, -1, "past"),
        (9.1, 10, "slots of 30"),
        (7, 9, "open Mon"),
        (400, 401, "14 days"),
        (9, 12, "quota is 120"),
    ],
)
def test_moving_passes_the_same_rules_as_booking(book, student, start, end, cause):
    Rules.objects.update(opening_hours="Mon-Fri 08:00-18:00", weekly_quota_minutes=120)
    booking = book(student, 33, 34)
    for attempt in (
        lambda: book(student, start, end),
        lambda: bookings.move(student, booking, start=at(start), end=at(end)),
    ):
        with pytest.raises(InvalidInput, match=cause):
            attempt()
    assert bookings.move(student, booking, start=at(33.5), end=at(35.5)).end == at(35.5)


def test_overnight_and_weekend_bookings(book, student):
    Rules.objects.update(
        opening_hours="Mon 22:00-06:00; Fri 18:00-24:00; Sat-Sun 00:00-24:00; Mon 00:00-08:00"
    )
    book(student, 23, 29), book(student, 4 * 24 + 20, 7 * 24 + 8)
    with pytest.raises(InvalidInput, match="open"):
        book(student, 29, 31)


@pytest.mark.parametrize(("zone", "day", "hours", "doubtful"), CHANGES)
def test_a_clock_change(bench, book, clock, student, instructor, signed_in, zone, day, hours, doubtful):
    Rules.objects.update(time_zone=zone)
    midnight = datetime.combine(day, datetime.min.time(), ZoneInfo(zone))
    clock(midnight.astimezone(UTC) - timedelta(days=8))
    with timezone.override(zone):
        assert len(week(student, Rules.objects.get(), day - timedelta(days=6))[6][1]) == 2 * hours
    student.time_zone = zone
    student.save()
    client, path = signed_in(student), f"/bookings/bench/{bench.slug}/"
    page = client.post(path, {"start": f"{day}T{doubtful}", "end": f"{day}T05:00"})
    assert "clock change" in page.context["form"].errors["start"][0]
    assert f'value="{day}T{doubtful}"' in page.text
    assert zone in page.text
    client.post(path, {"start": f"{day}T00:00", "end": f"{day}T05:00"})
    assert Booking.objects.get().end - Booking.objects.get().start == timedelta(hours=hours - 19)
    start = midnight - timedelta(days=5, hours=-9)
    series = bookings.block(
        instructor,
        bench=bench,
        start=start,
        end=start + timedelta(hours=1),
        course=course_of(instructor),
        weeks=2,
    )
    assert [each.start.astimezone(ZoneInfo(zone)).hour for each in series] == [9, 9]
    assert series[1].start - series[0].start == timedelta(days=6, hours=hours)


def test_during_a_booking_the_bench_is_the_holders(book, clock, student, student2):
    booking, waiting = book(student, 0, 1), submit(student2)
    assert (work(submit(student)).state, work(waiting).state) == ("succeeded", "queued")
    assert "taken until" in why_waiting(waiting)
    assert Booking.objects.get().arrived
    book(student2, 1.5, 2)
    assert bookings.extend(student, booking).end == at(1.5)
    with pytest.raises(Conflict, match="taken"):
        bookings.extend(student, Booking.objects.get(pk=booking.pk))
    clock(at(1.5))
    assert work(waiting).state == "succeeded"


def test_no_job_starts_that_would_run_into_a_booking(bench, book, clock, student, student2, settings):
    book(student, 1, 2)
    clock(at(0.95))
    settings.PACE = 1
    long, short = submit(student2, parameters={"repeats": 10}), submit(student2)
    lease = acquisition.claim(bench.pk)[0]
    assert (lease.job, lease.time_limit_s) == (short, pytest.approx(180))
    assert "run into the booking" in why_waiting(long)


def test_a_bench_that_needs_a_booking(
    bench, book, clock, student, student2, instructor, metrologist, signed_in
):
    form = f"/benches/{bench.slug}/measure/quadrature-line/"
    assert "has no open queue" not in signed_in(student).get(form).text
    Rules.objects.update(needs_booking=True)
    assert "has no open queue" in signed_in(student).get(form).text
    with pytest.raises(NotAllowed, match="Book it first"):
        submit(student)
    assert work(submit(student, bench=bench.copies.first().slug)).state == "succeeded"
    bookings.block(instructor, bench=bench, start=at(1), end=at(2), course=course_of(instructor, student))
    assert work(job := submit(student)).state == "queued"
    clock(at(1))
    assert (work(job).state, work(submit(metrologist)).state) == ("succeeded", "queued")


def test_reminder_no_show_and_waiting_list(bench, book, clock, student, student2, settings):
    settings.SENDS_MAIL, bench.name = True, "Line\r\nBcc: x@example.org"
    bench.save()
    book(student, 1, 2)
    bookings.wish(student2, bench=bench, start=at(1.5), end=at(2))
    for hours, status in ((0.5, "booked"), (1.2, "booked"), (1.3, "released")):
        clock(at(hours))
        sweep(), send_mail()
        assert Booking.objects.get().status == status
    assert [each.to for each in mail.outbox] == [[student.email], [student.email], [student2.email]]
    assert all("\n" not in each.subject for each in mail.outbox)
    assert "has come free" in student2.notices.get().subject
    book(student2, 1.5, 2)


def test_a_notice_is_not_in_the_zone_of_whoever_caused_it(
    bench, book, student, student2, signed_in, settings
):
    settings.TIME_ZONE, student.time_zone = "UTC", "Asia/Tokyo"
    student.save()
    booking = book(student, 1, 2)
    bookings.wish(student2, bench=bench, start=at(1), end=at(2))
    signed_in(student).post(reverse("booking", args=[booking.pk]), {"action": "cancel"})
    assert "UTC is free" in student2.notices.get().text


def test_others_see_only_that_a_time_is_taken_and_the_feed_is_private(
    bench, book, student, student2, signed_in, client
):
    bookings.book(student2, bench=bench, start=at(1), end=at(2), note="secret;\nEND:VEVENT")
    for path in (
        f"/bookings/bench/{bench.slug}/",
        f"/api/v1/benches/{bench.slug}/calendar/",
        "/api/v1/bookings/",
    ):
        assert not any(word in signed_in(student).get(path).text for word in ("student2", "secret"))
    (event,) = icalendar.Calendar.from_ical(client.get(old := feed_path(student2)).content).walk("VEVENT")
    assert (event["dtstart"].dt, event["description"]) == (at(1), "secret; END:VEVENT")
    feed_path(student2, renew=True)
    assert client.get(old).status_code == 404
