import io
import json
import shlex
import zipfile

import pytest
import skrf
from django.core.management import call_command
from rest_framework.test import APIClient

from labsite.accounts.tokens import issue_token
from measurements.jobs.models import Job
from tests.support.jobs import EXAMPLE, measure, work
from tests.support.lab import smithlab


@pytest.fixture
def api(bench, student):
    return APIClient(headers={"Authorization": f"Token {issue_token(student)}"})


def post(api, path="/api/v1/jobs/", body=EXAMPLE, **options):
    return api.post(path, json.dumps(body), content_type="application/json", **options)


def test_a_job_from_submission_to_result(api):
    reply = post(api)
    assert (reply.status_code, reply.json()["state"], reply.json()["place_in_queue"]) == (201, "queued", 1)
    assert api.get(f"{reply['Location']}result/").status_code == 409
    work(Job.objects.get())
    result = api.get(f"{reply['Location']}result/").json()
    s11, vswr = result["quantities"]["s11"], result["quantities"]["vswr"]
    assert (result["method"], result["frequency_hz"], result["warnings"]) == ("quadrature-line", [1.5e9], [])
    assert s11["re"] + s11["im"] == pytest.approx([-0.0544, 0.1579], abs=0.004)
    assert (len(s11["cov"][0]), vswr["unit"], result["simulated"]) == (3, "", True)
    raw = api.get(f"{reply['Location']}raw/").json()["readings"]
    assert (len(raw), len(raw["dut"]["columns"]["position_mm"])) == (5, 201)


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        (
            {"parameters": {"frequency_hz": 9e9}},
            "parameters.frequency_hz",
            "outside the bench's band, 700 MHz to 2.5 GHz",
        ),
        ({"parameters": {"frequency_hz": float("nan")}}, "parameters.frequency_hz", "finite"),
        ({"parameters": {"frequency_hz": "NaN"}}, "parameters.frequency_hz", "not a number"),
        ({"parameters": {"frequency_hz": []}}, "parameters.frequency_hz", "at least 1"),
        ({"parameters": {"frequency_hz": None}}, "parameters.frequency_hz", "Give the frequency"),
        ({"parameters": {"scan_wavelengths": 0.1}}, "parameters.scan_wavelengths", "too short to solve"),
        ({"parameters": {"scan_wavelengths": 5}}, "parameters.scan_wavelengths", "travels 450 mm"),
        ({"parameters": {"points": 3}}, "parameters.points", "at least 9"),
        ({"parameters": {"points": True}}, "parameters.points", "number"),
        ({"parameters": {"travel_m": 9}}, "parameters.travel_m", "administrator"),
        ({"parameters": {"colour\ud800": 1}}, "parameters", ""),
        ({"parameters": {"colour": 1}}, "parameters.colour", "no such parameter"),
        ({"parameters": [1]}, "parameters", "dictionary"),
        ({"device": "toaster"}, "device", "no device “toaster”"),
        ({"bench": "nowhere"}, "bench", "no bench “nowhere”"),
        ({"method": "guess"}, "method", "no method “guess”"),
        ({"calibration": 10**30}, "calibration", "no calibration"),
        ({"frequency_hz": 1e9}, "frequency_hz", "no such field"),
        ({"label": "a\0"}, "label", "Null"),
    ],
)
def test_bad_input_names_its_cause_and_stores_nothing(api, change, field, cause):
    reply = post(api, body=EXAMPLE | change)
    assert reply.status_code == 400
    assert cause in reply.json()["errors"][field]
    assert not Job.objects.exists()


def test_what_is_not_finite_is_null(api, student):
    job = measure(student, device="load", parameters={"power_dbm": -20})
    result = json.loads(api.get(f"/api/v1/jobs/{job.pk}/result/").content, parse_constant=pytest.fail)
    assert None in result["tables"][0]["columns"][2]["values"]


def test_an_idempotency_key_makes_one_job(api, student2):
    key = {"Idempotency-Key": "abc"}
    assert post(api, headers=key).json()["id"] == post(api, headers=key).json()["id"]
    assert post(api, body=EXAMPLE | {"device": "open"}, headers=key).status_code == 409
    assert post(api, headers=key | {"Authorization": f"Token {issue_token(student2)}"}).status_code == 201
    assert Job.objects.count() == 2


def test_the_cap_gives_429(api, settings):
    settings.MAX_QUEUED_JOBS = 1
    assert [post(api).status_code for _ in range(2)] == [201, 429]


def test_a_student_sees_only_their_own_jobs(api, student2, metrologist, signed_in):
    job = measure(student2)
    assert api.get("/api/v1/jobs/").json()["results"] == []
    for part in ("", "result/", "raw/", "raw/zip/", "raw/dut/csv/", "result/touchstone/", "result/csv/"):
        assert api.get(f"/api/v1/jobs/{job.pk}/{part}").status_code == 404
        assert signed_in(metrologist).get(f"/api/v1/jobs/{job.pk}/{part}").status_code == 200
    for part in ("cancel/", "reanalyse/"):
        assert post(api, f"/api/v1/jobs/{job.pk}/{part}", {}).status_code == 404


@pytest.mark.parametrize("header", ["", "Token wrong", "Token \xff\xfe"])
def test_no_valid_token_gives_401(db, header):
    assert APIClient().get("/api/v1/jobs/", headers={"Authorization": header}).status_code == 401


def test_lists_are_paged_and_filtered(api, student):
    measure(student)
    post(api)
    for name in ("methods", "benches", "devices", "calibrations", "jobs"):
        page = api.get(f"/api/v1/{name}/").json()
        assert page["results"]
        assert page["next"] is None
        assert "simulation" not in page["results"][0]
    first = api.get("/api/v1/jobs/?page_size=1").json()
    assert (
        api.get(first["next"]).json()["results"] == api.get("/api/v1/jobs/?state=succeeded").json()["results"]
    )


def test_revisions_through_the_api(api, student):
    job = measure(student)
    again = post(
        api, f"/api/v1/jobs/{job.pk}/reanalyse/", {"parameters": {"uncertainty": "monte-carlo"}}
    ).json()["id"]
    work(job)
    paths = (f"{job.pk}/result/", f"{job.pk}/result/?revision=1", f"{again}/result/")
    assert [api.get(f"/api/v1/jobs/{path}").json()["revision"] for path in paths] == [2, 1, 2]
    assert api.get(f"/api/v1/jobs/{job.pk}/result/?revision=x").status_code == 404


def test_the_raw_download_gives_the_same_result_with_no_server(api, student, tmp_path):
    measure(student, parameters={"frequency_hz": [1e9, 1.5e9, 2e9]})
    job = measure(student, parameters={"frequency_hz": [1e9, 2e9], "repeats": 2}, label="=1+1\n# x")
    zipfile.ZipFile(io.BytesIO(api.get(f"/api/v1/jobs/{job.pk}/raw/zip/").content)).extractall(tmp_path)
    assert "SIMULATED" in (tmp_path / "dut.csv").read_text()
    command = shlex.split((tmp_path / "README.txt").read_text().splitlines()[-1])
    offline = json.loads(smithlab(*command[1:], "--json", cwd=tmp_path).stdout)
    assert offline["quantities"] == api.get(f"/api/v1/jobs/{job.pk}/result/").json()["quantities"]


def test_scikit_rf_reads_the_touchstone_download(api, student, tmp_path):
    job = measure(student)
    (tmp_path / "a.s1p").write_bytes(api.get(f"/api/v1/jobs/{job.pk}/result/touchstone/").content)
    network = skrf.Network(tmp_path / "a.s1p")
    assert "SIMULATED" in network.comments
    assert (network.f[0], network.s[0, 0, 0]) == (
        1.5e9,
        job.analyses.get().result().quantities["s11"].value[0],
    )


def test_the_openapi_schema_is_valid_and_the_migrations_are_current(db, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    assert "Parameters.quadrature-line" in (tmp_path / "schema.yaml").read_text()
    call_command("makemigrations", "--check", "--dry-run")
