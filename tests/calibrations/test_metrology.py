import io
from datetime import date, timedelta
from html import escape

import numpy as np
import pypdf
import pytest
from django.db import Error, connection, transaction
from lxml import etree

from instruments.simulators.bench import parse_device
from measurements import clock
from measurements.audit.checksums import check_all
from measurements.audit.models import Entry
from measurements.calibrations import certificates, recalls
from measurements.calibrations.dashboard import dashboard
from measurements.calibrations.demo import add_demo_history
from measurements.calibrations.models import Certificate, Check
from measurements.calibrations.tasks import sweep
from measurements.calibrations.verification import series_of, verify
from measurements.errors import Conflict, InvalidInput
from measurements.formats.definitions import read_definition
from measurements.formats.text import Upload
from measurements.inventory.models import Bench, Device, StandardRevision
from measurements.inventory.operations import add_revision, delete
from measurements.jobs.models import Job
from measurements.methods import get_method
from measurements.rf.sweep import one_port
from tests.support.jobs import measure, submit, work
from tests.support.metrology import add_check, certify
from tests.support.needs import reference_data
from tests.support.teaching import course_of, hand_in, set_assignment

BAND = np.array([1e9, 2e9])


def use_as_load(bench, user, truth, certified):
    load = Device.objects.create(
        slug="mine", name="Mine", simulation={"kind": "reflection", "magnitude": truth}
    )
    bench.kit.filter(name="load").update(device=load)
    return add_revision(user, load, one_port(BAND, certified, 0.0005))


def test_a_recall_flags_exactly_what_rests_on_the_wrong_value_and_recomputes_it(
    bench, student, student2, instructor, metrologist, signed_in
):
    other_kit = measure(student2)
    wrong = use_as_load(bench, metrologist, truth=0.02, certified=0)
    with clock.set_back(timedelta(days=10)):
        before_the_date = measure(student2)
    first, reusing = measure(student), measure(student, device="antenna")
    submission = hand_in(student, set_assignment(instructor, course_of(instructor, student), bench))
    certificate = certify(metrologist, first)
    draft = certificates.amend(metrologist, certificate, reason="A typing error")

    recall = recalls.recall(
        metrologist,
        wrong,
        reason="Misread",
        since=clock.lab_date() - timedelta(days=5),
        values=one_port(BAND, 0.02, 0.0005),
    )
    found = recalls.affected_by(recall)
    assert {each.job_id for each in found["results"]} == {first.pk, reusing.pk, *submission.jobs}
    assert (list(found["calibrations"]), list(found["submissions"]), set(found["certificates"])) == (
        [first.calibration],
        [submission],
        {certificate, draft},
    )
    assert [
        user.notices.filter(subject__contains="recalled").count() for user in (student, student2, instructor)
    ] == [1, 0, 1]
    with pytest.raises(Conflict, match="flagged"):
        certificates.issue(metrologist, draft)

    assert (recalls.recompute(metrologist, recall), recalls.recompute(metrologist, recall)) == (3, 0)
    work(first)
    for job in (first, reusing):
        old, new = job.analyses.all()
        truth = parse_device(job.device.simulation).s(1.5e9)[0, 0, 0]
        assert abs(old.result().quantities["s11"].value[0] - truth) > 0.01
        assert abs(new.result().quantities["s11"].value[0] - truth) < 0.002
        assert (new.moved > 5, new.recalls()) == (True, [])
        assert "Flagged" in signed_in(student).get(f"/jobs/{job.pk}/?revision=1").text
    assert other_kit.analyses.count() == before_the_date.analyses.count() == 1
    assert "Moved" in signed_in(metrologist).get(f"/metrology/recalls/{recall.pk}/").text
    certificates.issue(metrologist, certificates.save_draft(metrologist, draft, job=first))
    assert Certificate.objects.get(pk=certificate.pk).state == "superseded"


def test_a_recall_shows_the_verdicts_that_recomputing_changes(bench, metrologist, signed_in):
    check = add_check(metrologist, bench)
    right = use_as_load(bench, metrologist, truth=0, certified=0)
    run = work(verify(metrologist, check))
    recall = recalls.recall(metrologist, right, reason="Misread", values=one_port(BAND, 0.05j, 0.0005))
    assert not recalls.changed_verdicts(recall)
    recalls.recompute(metrologist, recall)
    work(run)
    assert [(each.before, each.verdict) for each in recalls.changed_verdicts(recall)] == [("pass", "fail")]
    assert (
        "failed its last verification" in signed_in(metrologist).get(f"/metrology/recalls/{recall.pk}/").text
    )


def test_a_withdrawn_standard_is_not_used(bench, student, metrologist):
    recalls.recall(metrologist, Device.objects.get(slug="load").revisions.get(), reason="Dropped")
    with pytest.raises(InvalidInput, match="no revision that is valid today"):
        submit(student)


def test_a_failed_verification_blocks_or_marks_until_it_passes(bench, student, metrologist):
    check, good_load = add_check(metrologist, bench, rule="four-outcomes"), Device.objects.get(slug="load")
    use_as_load(bench, metrologist, truth=0, certified=0.05j)
    failed = work(verify(metrologist, check))
    assert failed.analyses.get().result().tables[0].verdict.startswith("Fail. Decision rule of ILAC-G8")
    assert (dashboard()[0].name, dashboard()[0].state) == (bench.name, "failed")
    with pytest.raises(InvalidInput, match="failed its last verification"):
        submit(student)
    type(bench).objects.filter(pk=bench.pk).update(marks_doubtful_results=True)
    marked = measure(student)
    assert marked.calibration != failed.calibration
    assert "failed its last verification" in marked.analyses.get().result().warnings[0]
    with pytest.raises(Conflict, match="marked"):
        certify(metrologist, marked)
    bench.kit.filter(name="load").update(device=good_load)
    work(verify(metrologist, check))
    assert measure(student).analyses.get().result().warnings == []


def test_scheduled_verification_and_notices_of_what_is_due(bench, metrologist):
    with clock.set_back(timedelta(days=8)):
        check = add_check(metrologist, bench, every_days=7)
    Device.objects.filter(slug="open").update(next_due=clock.lab_date() - timedelta(days=1))
    sweep(), sweep()
    work(Job.objects.get(plan=check))
    assert Check.objects.get().verdict == "pass"
    assert metrologist.notices.filter(subject="“Open” is overdue").count() == 1
    assert Device.objects.get(slug="short").connections == 1


def test_the_demos_year(bench, metrologist):
    add_demo_history(metrologist)
    steady, ageing, workshop = Check.objects.all()
    assert {each.verdict for each in steady.verifications.all()} <= {"pass", "conditional pass"}
    assert steady.verifications.last().measured_at - steady.verifications.first().measured_at > timedelta(
        days=329
    )
    assert not steady.drift
    assert ageing.verdict.endswith("fail")
    assert series_of(ageing)[0].crosses_at is not None
    assert any(each.chart.alarms[8] for each in series_of(workshop))
    assert {"failed", "damaged", "due"} <= {each.state for each in dashboard()}
    assert Certificate.objects.get().state == "issued"


@pytest.mark.parametrize(
    ("dates", "cause"),
    [
        ({"valid_from": date(2030, 6, 1)}, "overlap those of revision 1"),
        ({"valid_until": date(2030, 1, 1)}, "overlap those of revision 1"),
        ({"valid_from": date(2032, 1, 2), "valid_until": date(2032, 1, 1)}, "ends before it begins"),
    ],
)
def test_bad_validity_changes_nothing(db, metrologist, dates, cause):
    device = Device.objects.create(slug="a", name="A")
    add_revision(
        metrologist, device, one_port(BAND, 0), valid_from=date(2030, 1, 1), valid_until=date(2030, 12, 31)
    )
    with pytest.raises(InvalidInput, match=cause):
        add_revision(metrologist, device, one_port(BAND, 0), **dates)
    assert device.revisions.count() == 1
    with pytest.raises(Conflict, match="standard revisions refer to it"):
        delete(device)


def test_a_standard_is_not_used_outside_its_band(bench, student, metrologist):
    use_as_load(bench, metrologist, 0, 0)
    with pytest.raises(InvalidInput, match="defined from 1 GHz to 2 GHz only"):
        submit(student, parameters={"frequency_hz": 2.2e9})


def test_a_revision_from_a_csv_with_a_covariance(db, metrologist):
    path = reference_data("solt-coax-2p92mm-40ghz") / "reference/mismatch_female.csv"
    revision = add_revision(
        metrologist, Device.objects.create(slug="a", name="A"), read_definition(Upload.open(path))
    )
    published = np.loadtxt(path, delimiter=",", skiprows=1)
    assert (
        StandardRevision.objects.get(pk=revision.pk).values().cov[:, 0, 0].tolist()
        == published[:, [3, 4, 6]].tolist()
    )


@pytest.mark.parametrize(
    "job", [{}, {"method": "vna-two-port", "bench": "network-analyser", "device": "band-pass"}]
)
def test_the_documents_of_a_certificate(bench, metrologist, job):
    customer = 'ООО «Волна» #panic("x") <a>&\x0b'
    first = certify(
        metrologist,
        measure(metrologist, **job),
        customer=customer,
        quantity="vswr",
        nominal=1.4,
        limit="±2 %",
        rule="four-outcomes",
    )
    certificate = certificates.issue(metrologist, certificates.amend(metrologist, first, reason="Address"))
    pages = [
        " ".join(page.extract_text().split())
        for page in pypdf.PdfReader(io.BytesIO(certificates.document(certificate, "pdf"))).pages
    ]
    for number, text in enumerate(pages, 1):
        assert all(
            words in text for words in ("SIMULATED", f"Page {number} of {len(pages)}", certificate.number)
        )
    assert all(
        words in pages[0]
        for words in (
            customer[:-1],
            f"supersedes certificate {first.number}",
            "k = 2",
            "no claim of accreditation",
        )
    )
    document = etree.fromstring(certificates.document(certificate, "dcc"))
    assert document.findtext(".//{*}customer/{*}name/{*}content") == customer[:-1] + " "
    assert "SIMULATED" in document.findtext(".//{*}statement/{*}declaration/{*}content")
    assert document.findtext(".//{*}conformity") == ("fail" if job else "pass")
    etree.XMLSchema(file=reference_data("dcc-schema") / "dcc.xsd").assertValid(document)


def test_the_trail_says_who_changed_what(bench, student, administrator, metrologist, signed_in):
    signed_in(administrator).post(
        f"/people/{student.pk}/", {"username": "student", "role": "instructor", "is_active": "on"}
    )
    signed_in(metrologist).post("/metrology/register/devices/load/", {"status": "damaged"})
    device, role = Entry.objects.all()[:2]
    assert (role.user, role.old, role.new) == (administrator, {"role": "student"}, {"role": "instructor"})
    assert (device.user, device.changes) == (metrologist, [("status", "in-use", "damaged")])
    assert "accounts_user" not in signed_in(metrologist).get("/api/v1/audit/").text


def test_the_trail_shows_a_limit_of_zero_and_values_as_json(bench, metrologist, signed_in):
    Bench.objects.filter(pk=bench.pk).update(max_power_dbm=0, parameters={"<b>": [True, None, "µ"]})
    assert ("max_power_dbm", None, 0) in Entry.objects.first().changes
    page = signed_in(metrologist).get(f"/metrology/audit/?table=inventory_bench&row={bench.pk}").text
    assert "<code>–</code> → <code>0</code>" in page
    assert escape('{"<b>": [true, null, "µ"]}') in page
    assert f"<code>{bench.slug}</code>" in page


def test_the_database_guards_its_records_and_damage_is_found(bench, metrologist):
    reading = certify(metrologist, measure(metrologist)).analysis.job.readings.first()
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        for table in (
            "audit_entry",
            "jobs_reading",
            "calibrations_certificate",
            "calibrations_certificatefile",
        ):
            for statement in (
                f"UPDATE {table} SET id = id",
                f"DELETE FROM {table}",
                f"TRUNCATE {table} CASCADE",
            ):
                with pytest.raises(Error, match="Cannot"), transaction.atomic():
                    cursor.execute(statement)
        assert not any(damaged for _, _, damaged in check_all())
        cursor.execute("SET LOCAL session_replication_role = replica")
        cursor.execute(
            "UPDATE jobs_reading SET content = set_byte(content, 500, 7) WHERE id = %s", [reading.pk]
        )
    assert [(name, damaged) for name, _, damaged in check_all() if damaged] == [("readings", [reading.pk])]


@pytest.mark.parametrize(
    ("slug", "loose", "tight"),
    [
        ("scalar-analyser", {"vswr": "(3K + 5) %"}, {"vswr": "0.1K %"}),
        ("attenuation", {"attenuation": "0.03A + 0.2"}, {"attenuation": "0.00001A"}),
        ("phase-shift", {"transmission_phase": "3"}, {"transmission_phase": "0.001"}),
        ("power", {"power": "5 %"}, {"power": "0.001 %"}),
        ("frequency", {"frequency": "1000f"}, {"frequency": "0.01"}),
    ],
)
def test_a_bench_that_gives_no_s_parameters_is_verified_and_certified(bench, metrologist, slug, loose, tight):
    example = get_method(slug).example
    bench, device = Bench.objects.get(slug=example.bench), Device.objects.get(slug=example.device)
    for limits, verdict in ((loose, "pass"), (tight, "fail")):
        check = add_check(
            metrologist,
            bench,
            method=slug,
            device=device,
            parameters=example.parameters,
            limits=limits,
            rule="simple",
        )
        job = work(verify(metrologist, check))
        assert (job.error, check.verifications.get().verdict) == ("", verdict)
        if verdict == "pass":
            assert certify(metrologist, job).number
