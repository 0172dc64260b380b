import io
import json
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from measurements.formats.text import Upload
from measurements.jobs.models import DraftFile, Job, Reading
from measurements.jobs.operations import reanalyse
from measurements.methods import get_method
from measurements.methods.core.guessing import glance, guess_names
from tests.support.jobs import work
from tests.support.needs import reference_data
from tests.support.scans import as_csv, scan

FILES = {
    "dut": ("антенна.csv", as_csv(scan(0.2j)).encode("utf-16")),
    "short": ("Short_1.csv", as_csv(scan(-1)).replace("position_mm", "position").encode()),
    "dut.definition": ("certificate.s1p", b"# GHz S MA\n1.5 0.2 90\n"),
}
FIELDS = {"method": "quadrature-line", "parameters": json.dumps({"frequency_hz": 1.5e9})}


def post(client, files=FILES, **fields):
    sent = {name: SimpleUploadedFile(*file) for name, file in files.items()}
    return client.post("/api/v1/jobs/upload/", FIELDS | sent | fields)


def test_files_become_a_job_like_any_other(bench, student, student2, signed_in):
    client = signed_in(student)
    path = post(client)["Location"]
    job = work(Job.objects.get())
    result = client.get(f"{path}result/").json()
    assert (result["quantities"]["s11"]["im"], result["simulated"]) == (pytest.approx([0.2]), False)
    assert result["tables"][0]["passed"]
    assert "names no unit" in result["warnings"][0]
    assert client.get(f"{path}files/dut/").content == FILES["dut"][1]
    assert signed_in(student2).get(f"{path}files/dut/").status_code == 404
    assert (
        "dut.definition.s1p" in zipfile.ZipFile(io.BytesIO(client.get(f"{path}raw/zip/").content)).namelist()
    )
    assert (
        work(reanalyse(student, job, parameters={"uncertainty": "monte-carlo"})).made_analysis.revision == 2
    )


@pytest.mark.parametrize(
    ("files", "fields", "field", "cause"),
    [
        (
            FILES | {"dut": ("a.csv", b"position_mm,i_v\n1,2\n")},
            {},
            "files.dut",
            "a.csv, line 1: the column q_v is missing",
        ),
        (FILES | {"dut": ("a.csv", b"")}, {}, "files.dut", "empty"),
        ({"dut": FILES["dut"]}, {}, "files.short", "needed"),
        (FILES, {"parameters": "[1]"}, "parameters", "JSON object"),
        (FILES, {"parameters": '{"frequency_hz": -1}'}, "parameters.frequency_hz", "at least"),
        (FILES, {"frequency_hz": "1e9"}, "frequency_hz", "`parameters`"),
    ],
)
def test_a_bad_upload_stores_nothing(bench, student, signed_in, files, fields, field, cause):
    reply = post(signed_in(student), files, **fields)
    assert (reply.status_code, Job.objects.count(), Reading.objects.count()) == (400, 0, 0)
    assert cause in reply.json()["errors"][field]


def test_an_oversized_request_is_refused_by_its_header(student, signed_in):
    assert signed_in(student).post("/api/v1/jobs/upload/", CONTENT_LENGTH=str(2**30)).status_code == 413


def test_the_page_guesses_roles_takes_typed_tables_and_keeps_corrections(bench, student, signed_in):
    client, path = signed_in(student), "/upload/quadrature-line/"
    typed = {"typed_name": "short", "typed": as_csv(scan(-1)), "parameters.frequency_hz": "1,5 GHz"}
    form = client.post(
        path, {"files": [SimpleUploadedFile(*FILES[name]) for name in ("dut", "dut.definition")], **typed}
    ).context["form"]
    roles = {field.name: field.value() for _, field in form.file_rows}
    assert (list(roles.values()), form["parameters.frequency_hz"].value()) == (
        ["dut", "dut.definition", "short"],
        "1,5 GHz",
    )
    clash = client.post(path, dict.fromkeys(roles, "dut") | {"analyse": ""}).context["form"]
    assert "already “dut”" in str(clash.errors)
    client.post(path, roles | {"analyse": "", "parameters.frequency_hz": "1.5 GHz"})
    assert work(Job.objects.get()).state == "succeeded"
    client.post(path, {"clear": ""})
    assert not DraftFile.objects.exists()


@pytest.mark.parametrize(
    ("folder", "patterns", "expected"),
    [
        (
            "trl-microstrip-e5080b",
            ["thru*", "line*", "sw_*"],
            ["thru", "line", "switch.forward", "switch.reverse"],
        ),
        ("onepath-nanovna-v2-splitter", ["cal_*", "dut_raw_21*"], ["load", "open", "short", "thru", "dut"]),
        (
            "solt-coax-2p92mm-40ghz",
            ["raw/open*", "raw/match*", "raw/thru_S_*1.s2p", "ideals/[om]*"],
            ["open.1", "open.2", "load.1", "load.2", "thru", "load.definition", "open.definition"],
        ),
    ],
)
def test_roles_are_guessed_from_real_names(folder, patterns, expected):
    method = get_method("vna-two-port")
    paths = [path for pattern in patterns for path in sorted(reference_data(folder).glob(pattern))]
    assert guess_names(method, [glance(method, Upload.open(path)) for path in paths]) == expected
