import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from measurements.inventory.models import Bench, Device
from measurements.jobs.models import Job
from tests.support.jobs import measure, work

FORM = "/benches/vector-slotted-line/measure/quadrature-line/"


def filled(client, path=FORM, **changes):
    """What a browser would send for the form as it arrives."""
    form = client.get(path).context["form"]
    return {
        field.html_name: field.value()
        for field in form
        if field.value() is not None and field.value() is not False
    } | changes


def test_the_form_arrives_with_values_that_work_and_a_double_click_is_one_job(bench, student, signed_in):
    client = signed_in(student)
    data = filled(client, **{"parameters.frequency_hz": "1,5 GHz"})
    assert client.post(FORM, data).url == client.post(FORM, data).url
    job = Job.objects.get()
    assert "Number 1 in the queue" in client.get(f"/jobs/{job.pk}/").text
    assert work(job).parameters["frequency_hz"] == [1.5e9]
    assert client.get(f"/jobs/{job.pk}/progress/")["HX-Refresh"] == "true"


@pytest.mark.parametrize(
    ("field", "typed", "cause"),
    [
        ("parameters.frequency_hz", "9 GHz", "outside the bench's band"),
        ("parameters.frequency_hz", "NaN", "not a number"),
        ("parameters.scan_wavelengths", "0,2", "too short"),
        ("parameters.power_dbm", "99", "at most 20 dBm"),
        ("device", "toaster", "toaster"),
        ("calibration", "999999", "no calibration"),
    ],
)
def test_an_error_stands_beside_its_field_and_the_text_is_kept(
    bench, student, signed_in, field, typed, cause
):
    client = signed_in(student)
    form = client.post(FORM, filled(client, **{field: typed})).context["form"]
    assert (list(form.errors), form[field].value()) == ([field], typed)
    assert cause in form.errors[field][0]
    assert not Job.objects.exists()


def test_a_students_pages_show_only_their_own_jobs(bench, student, student2, signed_in):
    job, client = measure(student2, label="theirs"), signed_in(student)
    assert [client.get(f"/jobs/{job.pk}/{part}").status_code for part in ("", "progress/", "reanalyse/")] == [
        404
    ] * 3
    for path in ("/", "/jobs/", f"/jobs/overlay/?job={job.pk}", f"/jobs/?owner={student2.username}"):
        assert "theirs" not in client.get(path).text


def test_a_label_stays_text_in_pages_and_plots(bench, student, signed_in):
    job = measure(student, label="<script>x</script>")
    for path in ("/jobs/", f"/jobs/{job.pk}/", f"/jobs/overlay/?job={job.pk}"):
        page = signed_in(student).get(path)
        assert "<script>x" not in page.text
    assert "&lt;script&gt;" in page.context["figures"][0].data[-1]["name"]


def test_the_list_filters(bench, student, signed_in):
    job = measure(student)
    for query, expected in (
        ("state=succeeded&bench=vector-slotted-line", [job]),
        ("state=failed", []),
        ("since=2999-01-01", []),
    ):
        assert signed_in(student).get(f"/jobs/?{query}").context["rows"] == expected


def test_an_administrator_builds_a_bench_that_measures(bench, administrator, signed_in):
    client = signed_in(administrator)
    model = '{"kind": "reflection", "magnitude": 0.5, "phase_deg": 30}'
    client.post("/manage/new-device/", {"name": "Half", "ports": 1, "simulation": model})
    table = "Frequency (GHz); Magnitude; Phase (deg); u\n1; 0,5; 30; 0,002\n2; 0,5; 30; 0,004"
    client.post("/devices/half/revisions/new/", {"table": table})
    data = filled(
        client,
        "/manage/new-bench/",
        name="Mine",
        slug="mine",
        simulator="quadrature-line",
        methods="quadrature-line",
    )
    data |= {
        "min_frequency_hz": "1 GHz",
        "max_frequency_hz": "2 GHz",
        "devices": Device.objects.get(slug="half").pk,
    }
    data |= {
        "kit-TOTAL_FORMS": 1,
        "kit-INITIAL_FORMS": 0,
        "kit-0-name": "short",
        "kit-0-device": Device.objects.get(slug="short").pk,
    }
    assert client.post("/manage/new-bench/", data).url == "/benches/mine/"
    result = measure(administrator, bench="mine", device="half").analyses.get().result()
    assert result.quantities["magnitude"].value == pytest.approx(0.5, abs=0.02)
    assert result.references["s11"].cov[0, 0] == pytest.approx((0.002**2 + 0.004**2) / 2)
    assert "cannot be deleted" in client.post("/manage/benches/mine/delete/").text
    assert Bench.objects.filter(slug="mine").exists()


@pytest.mark.parametrize(
    ("field", "typed"),
    [
        ("simulator_settings", '{"nois": 1}'),
        ("parameters", '{"travel_m": -1}'),
        ("parameters", "[1]"),
        ("max_frequency_hz", "1 MHz"),
    ],
)
def test_a_bench_with_bad_settings_is_refused(bench, administrator, signed_in, field, typed):
    client, path = signed_in(administrator), f"/manage/benches/{bench.slug}/"
    data = filled(client, path, **{field: typed, "kit-TOTAL_FORMS": 0, "kit-INITIAL_FORMS": 0})
    assert list(client.post(path, data).context["form"].errors) == [field]


def test_a_bad_file_of_values_is_refused_beside_its_field(bench, metrologist, signed_in):
    file = SimpleUploadedFile("load.s1p", b"# GHz S RI\n1 0 0\n2 nan 0\n")
    page = signed_in(metrologist).post("/devices/load/revisions/new/", {"file": file})
    assert "load.s1p, line 3" in page.context["form"].errors["file"][0]
