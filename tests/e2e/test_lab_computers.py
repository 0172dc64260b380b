import itertools

import psycopg

from measurements.methods import get_method
from tests.support.emulated import Room
from tests.support.lab import eventually, smithlab


def test_the_demos_bench_over_scpi(lab):
    example, api = get_method("vna-one-port").example, lab.api()
    result = api.result(
        api.submit("vna-one-port", "vna-over-scpi", example.device, parameters=example.parameters)
    )
    assert result["simulated"] and "N5222B" in result["snapshot"]["instruments"]["analyser"]
    assert all(abs(vswr - 2) < 0.03 for vswr in result["quantities"]["vswr"]["value"])


def test_jobs_wait_for_their_lab_computer_and_two_of_them_never_interleave(lab):
    api, scan = lab.api(), {"bench": "motorised-line", "device": "line-unknown", "parameters": {"points": 21}}
    with Room("slotted-line") as room, psycopg.connect(lab.urls["DATABASE_URL"], autocommit=True) as database:
        lab.import_bench(room.text)
        first = api.submit(**scan)
        assert api.result(api.submit())
        assert (api.status("motorised-line"), api.job(first)["state"]) == ("offline", "queued")
        assert "its lab computer is not running" in api.job(first)["waiting_for"]
        with lab.worker("--bench", "motorised-line"), lab.worker("--bench", "motorised-line"):
            count = "SELECT count(*) FROM jobs_worker WHERE name LIKE 'motorised-line%'"
            eventually(lambda: database.execute(count).fetchone() == (2,))
            for number in [first, *(api.submit(**scan) for _ in range(7))]:
                assert api.result(number)
            assert api.status("motorised-line") == "online"
        assert api.status("motorised-line") == "offline"
    for role in ("source", "detector", "switch"):
        turns = [number for number, _ in itertools.groupby(number for number, _ in room.emulators[role].log)]
        assert turns == list(range(1, 9))


def test_a_worker_for_an_unknown_bench(lab):
    done = smithlab("worker", "--bench", "nowhere", "--data-dir", lab.folder)
    assert done.returncode == 1 and done.stderr.startswith("smithlab: There is no bench “nowhere”.")
