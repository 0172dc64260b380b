import http.client
import io
import logging
import resource
import secrets
import zipfile

import pytest
import requests
from django.core.cache import caches
from django.test import Client

from labsite.logs import Formatter, current_job
from measurements.formats.text import MAX_BYTES, MAX_POINTS
from tests.support.lab import smithlab

BEHIND_TLS = {"SMITHLAB_URL": "https://lab.example.org", "SMITHLAB_SECRET_KEY": secrets.token_hex()}


def test_djangos_check_of_a_deployment_is_clean_behind_tls(tmp_path):
    def check(**env):
        return smithlab(
            "check", "--deploy", "--fail-level=WARNING", env={"SMITHLAB_DATA_DIR": tmp_path, **env}
        )

    assert "no issues (0 silenced)" in check(**BEHIND_TLS).stdout
    assert "security.W008" in check().stderr


def test_the_policy_allows_no_inline_code_and_a_form_needs_its_token(student):
    client = Client(enforce_csrf_checks=True)
    client.force_login(student)
    for path in ("/", "/api/v1/docs/", "/nowhere/"):
        policy = client.get(path)["Content-Security-Policy"]
        assert "script-src 'self';" in f"{policy};" and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy and "*" not in policy
    for path in ("/account/tokens/new/", "/api/v1/jobs/", "/accounts/logout/"):
        assert client.post(path, {}, "application/json").status_code == 403


def test_pages_and_api_share_one_rate_for_each_user(settings, student, student2, signed_in):
    settings.REQUESTS_PER_MINUTE = 4
    caches["local"].clear()
    client = signed_in(student)
    replies = [client.get(path) for path in ("/jobs/", "/api/v1/me/") * 3]
    assert [reply.status_code for reply in replies] == [200] * 4 + [429] * 2
    assert all(0 < int(reply["Retry-After"]) <= 60 for reply in replies[4:])
    assert signed_in(student2).get("/jobs/").status_code == 200


def test_a_log_names_the_job_and_no_secret():
    paths = "/set-up/k3y:1/ /accounts/password/reset/key/1-k3y/ /calendar/k3y.ics /api/v1/benches/a/calendar/"
    try:
        raise OSError(f"postgresql://lab:k3y@db/lab redis://:k3y@queue:6379 {paths}")
    except OSError as error:
        record = logging.makeLogRecord({"msg": str(error), "exc_info": (OSError, error, error.__traceback__)})
    named = current_job.set(7)
    line = Formatter().format(record)
    current_job.reset(named)
    assert "job=7 postgresql://lab:***@db/lab" in line and "benches/a/calendar/" in line
    assert "k3y" not in line


@pytest.mark.parametrize(
    ("path", "kind", "length"),
    [
        ("/api/v1/jobs/", "application/json", 3 * 2**20),
        ("/api/v1/jobs/upload/", "multipart/form-data; boundary=a", 322 * 2**20),
        ("/accounts/login/", "multipart/form-data; boundary=a", 3 * 2**20),
        ("/accounts/login/", "application/x-www-form-urlencoded", 10**12),
    ],
)
def test_a_request_that_is_too_large_is_refused_before_its_body_is_sent(lab, path, kind, length):
    link = http.client.HTTPConnection(lab.url.removeprefix("http://"), timeout=60)
    link.request("POST", path, headers={"Content-Type": kind, "Content-Length": str(length)})
    assert link.getresponse().status == 413
    link.close()


def test_the_other_limits_of_a_request(lab):
    api = lab.api()
    many = api.post("jobs/upload/", {"method": "six-port"}, files={f"f{n}": b"" for n in range(101)})
    assert many.status_code == 400 and "100 files" in many.json()["detail"]
    deep = api.post("jobs/", data="[" * 10**6, headers={"Content-Type": "application/json"})
    assert deep.status_code == 400 and "nested too deeply" in deep.text
    job = {"method": "quadrature-line", "bench": "vector-slotted-line", "device": "vswr-1-4"}
    for parameters in ({"points": 10**9}, {"trials": 10**9}, {"frequency_hz": "1 GHz to 2 GHz step 1 Hz"}):
        assert list(api.post("jobs/", json=job | {"parameters": parameters}).json()["errors"]) == [
            f"parameters.{next(iter(parameters))}"
        ]
    assert "SMITHLAB_ALLOWED_HOSTS" in requests.get(lab.url, headers={"Host": "other.example.org"}).text


def too_large(path):
    with path.open("wb") as file:
        file.truncate(100 * MAX_BYTES)


def too_many_points(path):
    path.write_text("# Hz S RI\n" + "".join(f"{n} 0 0\n" for n in range(20 * MAX_POINTS)))


def too_many_rows(path):
    path.write_text("frequency_hz,s11_re,s11_im\n" + "1,0,0\n" * 50 * MAX_POINTS)


def one_endless_row(path):
    path.write_text("frequency_hz,s11_re,s11_im\n" + "0," * (MAX_BYTES // 3))


def unpacks_to_too_much(path):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(200 * 2**20))
    path.write_bytes(packed.getvalue())


@pytest.mark.parametrize(
    ("write", "name", "cause"),
    [
        (too_large, "a.s1p", "larger than 64 MiB"),
        (too_many_points, "a.s1p", "limit"),
        (too_many_rows, "a.csv", "limit"),
        (one_endless_row, "a.csv", "limit"),
        (unpacks_to_too_much, "a.xlsx", "unpacks to more than"),
    ],
)
def test_a_file_past_a_limit_is_refused_under_a_cap_on_memory_and_time(tmp_path, write, name, cause):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (768 * 2**20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (15, 15))

    write(tmp_path / name)
    done = smithlab("convert", tmp_path / name, preexec_fn=cap)
    (tmp_path / name).unlink()
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1), done.stderr[-500:]
    assert cause in done.stderr
