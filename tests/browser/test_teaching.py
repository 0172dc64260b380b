import csv
import io

import psycopg
import pytest
from playwright.sync_api import expect


@pytest.fixture
def gives_the_bench_back(lab):
    """A booking that is left standing would hold up the jobs of other tests."""
    yield
    with psycopg.connect(lab.urls["DATABASE_URL"], autocommit=True) as database:
        database.execute("UPDATE bookings_booking SET status = 'cancelled' WHERE start < now()")


@pytest.mark.usefixtures("gives_the_bench_back")
def test_from_roster_to_released_mark(visit, lab):
    teacher = visit(lab, "instructor")
    page = teacher.page
    teacher.inspect("home-instructor")
    teacher.follow("2. Your unknown load")
    teacher.inspect("class")
    page.goto("/courses/new/")
    page.get_by_label("Title").fill("Waves")
    teacher.press("Save")
    course = page.url
    teacher.follow("Roster")
    page.get_by_label("Roster file").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": b"Name;E-mail\nNew student;new@example.org\n"}
    )
    teacher.press("Preview")
    teacher.photograph("roster-preview")
    teacher.press("Import")
    teacher.inspect("roster")
    with page.expect_download() as download:
        teacher.follow("invitations as CSV")
    (invitation,) = csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig")))
    page.goto(course)
    teacher.follow("Set an assignment")
    for label, text in (
        ("Title", "By hand"),
        ("Due", "2099-01-01T12:00"),
        ("Question", "VSWR"),
        ("Tolerance", "0.2"),
        ("Range: least |Γ|", "0.5"),
        ("Range: greatest |Γ|", "0.5"),
    ):
        page.get_by_label(label, exact=True).first.fill(text)
    for label, choice in (
        ("Bench", "Vector slotted line"),
        ("Device", "Each student's own, drawn from a range"),
        ("Quantity", "VSWR"),
    ):
        page.get_by_label(label, exact=True).first.select_option(label=choice)
    expect(page.get_by_label("VSWR 1.4 standard")).to_be_visible()
    expect(page.get_by_label("Unknown filter")).to_be_hidden()
    page.get_by_label("Hide the computed result").check()
    teacher.inspect("assignment-form")
    teacher.press("Save")

    student = visit(lab, timezone_id="Asia/Tokyo")
    desk = student.page
    desk.goto(invitation["link"])
    for field in desk.locator("input[type=password]").all():
        field.fill("a standing wave")
    student.press("Set the password")
    student.sign_in("new@example.org", "a standing wave")
    student.follow("By hand")
    assignment = desk.url
    student.follow("Book the bench")
    expect(desk.get_by_text("Times are in Asia/Tokyo")).to_be_visible()
    student.inspect("calendar")
    desk.get_by_label("Book", exact=True).select_option("2")
    desk.locator("button.slot").first.focus()
    desk.keyboard.press("Enter")
    expect(desk.get_by_role("timer")).to_contain_text("min")
    booking = desk.url
    student.inspect("booking")

    desk.goto(assignment)
    student.follow("Measure your device")
    student.press("Work it by hand")
    expect(desk.locator("#meters")).to_contain_text("Amplitude", timeout=60_000)
    slider = desk.get_by_role("slider")
    for item in ("short", "dut"):
        desk.get_by_label("Connected").select_option(item)
        slider.press("Home")
        for _ in range(8):
            slider.press("Enter")
            slider.evaluate("slider => slider.stepUp(140)")
            slider.press("ArrowRight")
        expect(desk.get_by_role("group", name=f"Readings: {item}").locator("tbody tr")).to_have_count(
            8, timeout=20_000
        )
        expect(desk.get_by_text("Not recorded yet: the device.")).to_have_count(int(item == "short"))
    student.inspect("desk")
    student.press("Finish and analyse")
    expect(desk.get_by_text("hides the result")).to_be_visible(timeout=30_000)
    student.follow("Back to the assignment")
    desk.get_by_label("VSWR").fill("3,05")
    student.inspect("assignment")
    student.press("Hand in")
    desk.goto(booking)
    student.press("End now")

    page.reload()
    teacher.follow("Start reviewing")
    expect(page.get_by_role("row", name="VSWR")).to_contain_text("Good Good Right", use_inner_text=True)
    teacher.inspect("review")
    teacher.press("Mark and go on")
    teacher.press("Release the marks")
    desk.goto("/")
    student.photograph("home-notices")
    student.follow("The marks of")
    expect(desk.get_by_text("Mark: 1 of 1")).to_be_visible()
    student.inspect("marked")
    student.inspect("bookings", "/bookings/")
