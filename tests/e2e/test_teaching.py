from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

from tests.support.lab import eventually

SESSION = {"method": "quadrature-line", "bench": "vector-slotted-line", "device": "vswr-2-0"}


def slot(days=0):
    now = datetime.now(UTC)
    start = now.replace(minute=now.minute // 30 * 30, second=0, microsecond=0) + timedelta(days=days)
    return {"start": start.isoformat(), "end": (start + timedelta(hours=1)).isoformat()}


def sit_down(api, **changes):
    number = api.post("hand/", json=SESSION | changes).json()["id"]
    api.wait(number, "acquiring")
    return number, lambda action, value=None: api.post(
        f"hand/{number}/commands/", json={"action": action, "value": value}
    )


def test_of_fifty_requests_for_one_slot_one_wins(lab):
    def book(number):
        return (
            lab.api(["student", "student2"][number % 2])
            .post("bookings/", json={"bench": SESSION["bench"], **slot(3)})
            .status_code
        )

    with ThreadPoolExecutor(50) as pool:
        assert Counter(pool.map(book, range(50))) == {201: 1, 409: 49}


def test_the_demos_course_has_work_at_every_stage(lab):
    api = lab.api("instructor")
    demo = min(course["id"] for course in api.get("courses/").json()["results"])
    listed = api.get(f"assignments/?course={demo}").json()["results"]
    standings = [row for each in listed for row in api.get(f"assignments/{each['id']}/standings/").json()]
    assert len(listed) == 3
    assert {row["status"] for row in standings} == {
        "not started",
        "measuring",
        "submitted",
        "returned",
        "marked",
    }


def test_readings_taken_by_hand_become_a_run(lab):
    api = lab.api("student2")
    assert api.post("hand/", json=SESSION).status_code == 403
    number, do = sit_down(api, practice=True)
    assert "0 mm to 450 mm" in do("position_mm", 9000).json()["detail"]
    assert lab.api("admin").post(f"hand/{number}/commands/", json={"action": "read"}).status_code == 403
    do("frequency_hz", "2 GHz"), do("record"), do("undo")
    for item in ("short", "dut"):
        do("connect", item)
        for position_mm in range(0, 100, 11):
            assert do("position_mm", position_mm).ok
            do("record")
    do("finish")
    result = api.result(number)
    assert (result["frequency_hz"], result["quantities"]["vswr"]["value"]) == (
        [2e9],
        pytest.approx([2], abs=0.1),
    )
    assert len(api.get(f"jobs/{number}/raw/").json()["readings"]["dut"]["columns"]["i_v"]) == 10


@pytest.mark.parametrize("ending", ["booking", "closed tab"])
def test_a_session_that_is_left_ends_with_its_readings_stored(lab, ending):
    api = lab.api("student2")
    booking = api.post("bookings/", json={"bench": SESSION["bench"], **slot()}).json()["id"]
    number, do = sit_down(api)
    do("record")
    with psycopg.connect(lab.urls["DATABASE_URL"], autocommit=True) as database:
        if ending == "booking":
            api.delete(f"bookings/{booking}/")
        else:
            database.execute(
                "UPDATE jobs_job SET seen_at = now() - interval '1 hour' WHERE id = %s", [number]
            )
        eventually(lambda: api.job(number)["finished_at"])
        database.execute("UPDATE bookings_booking SET status = 'cancelled' WHERE id = %s", [booking])
    assert len(api.get(f"jobs/{number}/raw/").json()["readings"]["dut"]["columns"]["i_v"]) == 1
