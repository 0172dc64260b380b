"""The long run is `./lab test tests/faults --fault-rounds 10 --fault-seed N`."""

import collections
import itertools
import re

from tests.faults.ordeal import FAULTS, Ordeal
from tests.support.lab import eventually, healthy

JOBS_TO_A_ROUND = 1000
OVERLAPS = """
    WITH stay AS (
        SELECT job, bench, min(at) FILTER (WHERE new = 'acquiring') AS came,
               max(at) FILTER (WHERE old = 'acquiring') AS went
        FROM witness GROUP BY job, bench
    )
    SELECT job FROM (SELECT job, came, lag(went) OVER (PARTITION BY bench ORDER BY came) AS free FROM stay) AS turn
    WHERE came < free
    UNION SELECT job FROM stay JOIN jobs_reading ON job_id = job WHERE created_at NOT BETWEEN came AND went
"""


def test_no_job_is_lost_doubled_or_left_radiating(tmp_path, demo_folder, pytestconfig):
    rounds = pytestconfig.getoption("fault_rounds")
    with Ordeal(folder := demo_folder(tmp_path / "lab"), pytestconfig.getoption("fault_seed")) as ordeal:
        ordeal.begin()
        lab, query, source = ordeal.lab, ordeal.query, ordeal.room.emulators["source"]
        ((before,),) = query("SELECT max(id) FROM jobs_job")
        faults = [fault for _ in range(rounds) for fault in ordeal.random.sample(FAULTS, len(FAULTS))]
        streams = []
        for number, fault in enumerate(faults):
            print(fault.__name__, flush=True)
            streams.append(ordeal.stream(number, JOBS_TO_A_ROUND // len(FAULTS) + 1))
            fault(ordeal)
            ordeal.recover()
        for stream in streams:
            stream.join()
        eventually(
            lambda: not query("SELECT 1 FROM jobs_job WHERE finished_at IS NULL LIMIT 1"), 600 * rounds, 0.5
        )

        jobs = query("SELECT id, state, error FROM jobs_job WHERE id > %s AND plan_id IS NULL", before)
        print(collections.Counter((state, error) for _, state, error in jobs))
        assert len(ordeal.accepted) >= JOBS_TO_A_ROUND * rounds
        assert sorted(ordeal.accepted.values()) == sorted(number for number, _, _ in jobs)
        failed = [error for _, state, error in jobs if state != "succeeded"]
        assert all("worker was lost" in error for error in failed)
        assert 4 * rounds <= len(failed) < 0.05 * len(jobs)
        assert not query("SELECT job FROM witness WHERE new = 'acquiring' GROUP BY job HAVING count(*) > 1")
        assert not query(OVERLAPS)
        assert not query(
            "SELECT j.id FROM jobs_job j LEFT JOIN jobs_analysis a ON a.made_by_id = j.id "
            "GROUP BY j.id HAVING count(a.id) <> (j.state = 'succeeded')::int"
        )
        assert lab.run("verify").returncode == 0

        # The generator's own view. Each job had a power of its own, and each connection is one worker's turn.
        turns = [number for number, _ in itertools.groupby(number for number, _ in source.log)]
        assert turns == sorted(set(turns))
        powers = {
            (number, float(found[1]))
            for number, line in source.log
            if (found := re.search(r"POW (-\S+)", line))
        }
        assert sorted(power for _, power in powers) == sorted(ordeal.powers)
        assert not ordeal.room.radiates
        assert not query("SELECT slug FROM inventory_bench WHERE NOT in_service")

        assert healthy(lab.url) and lab.api().result(lab.api().submit())
        logs = "".join(path.read_text() for path in (folder / "logs").iterdir())
        assert all(f"job={number} " in logs for number, _, _ in jobs)
        secrets = [each[key] for each in lab.accounts.values() for key in ("password", "token")]
        assert not [secret for secret in [*secrets, (folder / "secret-key").read_text()] if secret in logs]
