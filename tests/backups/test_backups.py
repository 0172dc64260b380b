import json
import stat
import threading
import zipfile
from pathlib import Path

import psycopg
import pytest

from tests.backups.make_sample import gist
from tests.support.lab import Api, RunningLab, smithlab
from tests.support.servers import system_servers

SAMPLES = sorted(Path(__file__).parent.glob("*.zip"))


def rows(path):
    with zipfile.ZipFile(path) as archive:
        tables = json.loads(archive.read("manifest.json"))["tables"]
        return {name: sorted(archive.read(f"tables/{name}.copy").splitlines()) for name in tables}


def succeeds(*arguments, **options):
    done = smithlab(*arguments, **options)
    assert (done.returncode, done.stderr) == (0, "")


def refusal(*arguments, **options):
    done = smithlab(*arguments, **options)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1), done.stderr
    return done.stderr


def rewritten(path, change):
    with zipfile.ZipFile(SAMPLES[-1]) as source, zipfile.ZipFile(path, "w") as target:
        parts = {name: source.read(name) for name in source.namelist()}
        manifest = json.loads(parts["manifest.json"])
        change(parts, manifest)
        for name, content in (parts | {"manifest.json": json.dumps(manifest)}).items():
            target.writestr(name, content)
    return path


def test_a_running_lab_comes_back_whole_on_another_server(lab, tmp_path):
    api, first, second, busy = lab.api(), tmp_path / "first.zip", tmp_path / "second.zip", threading.Event()

    def measure():
        while not busy.is_set():
            api.result(api.submit(parameters={"points": 21}))

    (thread := threading.Thread(target=measure)).start()
    try:
        succeeds("backup", first, "--data-dir", lab.folder)
    finally:
        busy.set()
        thread.join()
    assert stat.S_IMODE(first.stat().st_mode) == 0o600
    assert "already holds data" in refusal("restore", first, "--data-dir", lab.folder)
    with system_servers() as urls, psycopg.connect(urls["DATABASE_URL"], autocommit=True) as restored:
        succeeds("restore", first, env=urls)
        succeeds("backup", second, env=urls)
        assert rows(second) == rows(first)
        with psycopg.connect(lab.urls["DATABASE_URL"]) as original:
            tables = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
            left_out = {name for (name,) in original.execute(tables)} - rows(first).keys()
            assert left_out == {"cache", "django_migrations", "django_session", "jobs_worker"}
            readings = "SELECT id, md5(content), created_at FROM jobs_reading"
            assert set() < set(restored.execute(readings)) < set(original.execute(readings))
        # One moment: a job and its result are committed together, though their tables are copied in turn.
        (made,) = restored.execute("SELECT count(*) FROM jobs_analysis").fetchone()
        done = "SELECT count(*) FROM jobs_job WHERE state = 'succeeded' AND kind <> 'connection-test'"
        assert restored.execute(done).fetchone() == (made,)
        with pytest.raises(psycopg.Error, match="Cannot"):
            restored.execute("DELETE FROM jobs_reading")


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_the_sample_of_each_release_opens_and_survives_an_upgrade(sample, tmp_path):
    expected, folder = json.loads(sample.with_suffix(".json").read_text()), tmp_path / "lab"
    with RunningLab(folder, "--pace", "0") as lab:
        succeeds("restore", sample, "--data-dir", folder)
        api = Api(lab.url, expected["token"])
        for path, kept in expected["replies"].items():
            assert gist(api.get(path), list(kept) if isinstance(kept, dict) else None) == kept, path
        assert api.result(api.submit())
        assert not (folder / "backups").exists()
        assert lab.run("migrate", "sessions", "zero").returncode == 0  # now it is the lab of an older release
    with lab, psycopg.connect(lab.urls["DATABASE_URL"], autocommit=True) as database:
        (earlier,) = (folder / "backups").iterdir()
        assert str(earlier) in lab.output
        database.execute(
            "INSERT INTO django_migrations (app, name, applied) VALUES ('jobs', '9999_later', now())"
        )
    assert "newer release" in refusal("up", "--data-dir", folder, "--port", 0)
    (folder / "postgres" / "PG_VERSION").write_text("17\n")
    assert "data of PostgreSQL 17" in refusal("up", "--data-dir", folder, "--port", 0)

    succeeds("restore", earlier, "--data-dir", tmp_path / "other")
    succeeds("backup", tmp_path / "later.zip", "--data-dir", tmp_path / "other")
    assert rows(tmp_path / "later.zip") == rows(earlier)
    assert len(rows(earlier)["jobs_job"]) > len(rows(sample)["jobs_job"])
    for backup, migrated in ((earlier, False), (tmp_path / "later.zip", True)):
        assert (b'"sessions"' in zipfile.ZipFile(backup).read("manifest.json")) == migrated


def test_a_damaged_file_is_refused_before_anything_is_made(tmp_path):
    whole = SAMPLES[-1].read_bytes()
    flipped = bytearray(whole)
    with zipfile.ZipFile(SAMPLES[-1]) as archive:
        flipped[archive.getinfo("tables/jobs_reading.copy").header_offset + 500] ^= 1
    files = [
        rewritten(tmp_path / "edited", lambda parts, _: parts.update({"tables/jobs_job.copy": b""})),
        rewritten(tmp_path / "lacking", lambda parts, _: parts.pop("tables/jobs_job.copy")),
    ]
    for name, content in {"cut": whole[:-200], "flipped": flipped, "empty": b""}.items():
        files.append(tmp_path / name)
        files[-1].write_bytes(content)
    for file in files:
        assert "damaged" in refusal("restore", file, "--data-dir", tmp_path / "lab")
    newer = rewritten(tmp_path / "newer", lambda _, manifest: manifest.update(format=2))
    assert "newer release" in refusal("restore", newer, "--data-dir", tmp_path / "lab")
    assert "cannot be read" in refusal("restore", tmp_path / "none", "--data-dir", tmp_path / "lab")
    assert "no lab in" in refusal("backup", tmp_path / "a.zip", "--data-dir", tmp_path / "lab")
    assert not (tmp_path / "lab").exists()


def test_what_is_refused_later_leaves_everything_as_it_was(lab, tmp_path):
    later = rewritten(
        tmp_path / "later", lambda _, manifest: manifest["migrations"].append(["jobs", "9999_later"])
    )
    assert "newer release" in refusal("restore", later, "--data-dir", lab.folder)
    short = rewritten(tmp_path / "short", lambda _, manifest: manifest["tables"].pop("jobs_reading"))
    assert "damaged" in refusal("restore", short, "--data-dir", lab.folder)
    (thesis := tmp_path / "thesis.tex").write_text("years of work")
    assert "not a backup" in refusal("backup", thesis, "--data-dir", lab.folder)
    assert thesis.read_text() == "years of work"
    assert "Cannot write" in refusal("backup", tmp_path / "none" / "a.zip", "--data-dir", lab.folder)
