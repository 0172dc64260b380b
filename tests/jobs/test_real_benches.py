"""The documented examples, with emulators in place of their instruments."""

import codecs

import pytest

from instruments.emulators.base import Fault
from measurements.errors import Conflict, FileError, InvalidInput, NotAllowed
from measurements.formats.text import Upload
from measurements.inventory.bench_file import export_bench, import_bench
from measurements.inventory.models import Bench, Device
from measurements.inventory.operations import return_to_service
from measurements.jobs.connection_tests import request_test
from measurements.jobs.evidence import latest_analysis
from measurements.jobs.models import Job
from measurements.jobs.operator_steps import confirm_step, open_steps
from measurements.jobs.queue import why_waiting
from measurements.jobs.worker.sweeping import _stranded_since, sweep
from tests.support.emulated import EXAMPLES, UNKNOWN, Room
from tests.support.jobs import submit, work

SCAN = {"bench": "motorised-line", "device": "line-unknown", "parameters": {"points": 21}}
SWEEP = {
    "method": "vna-one-port",
    "bench": "nanovna",
    "device": "desk-antenna",
    "parameters": {"points": 151},
}


def _room(name, example):
    @pytest.fixture(name=name)
    def fixture(administrator):
        with Room(example) as room:
            room.bench = import_bench(administrator, Upload("bench.toml", room.text.encode()))
            yield room

    return fixture


line, desk = _room("line", "slotted-line"), _room("desk", "nanovna")


def test_a_scan_through_generator_carriage_and_voltmeter(line, student):
    job = submit(student, **SCAN)
    assert "offline" in why_waiting(job)
    analysis = latest_analysis(work(job))
    assert analysis, job.error
    assert analysis.result().quantities["s11"].value[0] == pytest.approx(UNKNOWN.s(1.5e9).item(), abs=1e-4)
    assert analysis.snapshot["instruments"]["source"].endswith("N5183B, serial EMU0001, firmware B.01.86")
    assert (job.simulated, line.instruments["source"].power_w) == (False, 0)


def test_an_alarm_in_a_scan_keeps_the_readings_and_the_next_job_homes(line, student):
    line.emulators["carriage"].alarm_at_move = 30
    job = work(submit(student, **SCAN))
    assert "alarm 1: a limit switch" in job.error
    assert [(each.complete, len(each.table()["i_v"])) for each in job.readings.all()] == [
        (True, 21),
        (False, 8),
    ]
    assert line.instruments["source"].power_w == 0
    assert work(submit(student, **SCAN)).state == "succeeded"


def test_a_source_that_stays_on_takes_the_bench_out_of_service(line, student, metrologist):
    first, second = submit(student, **SCAN), submit(student, **SCAN)
    line.emulators["source"].faults.append(fault := Fault("ignore", "OUTP:STAT OFF", skip=1, times=99))
    assert "still on" in work(first).error
    assert (work(second).state, "safe state of its source" in why_waiting(second)) == ("queued", True)
    assert "out of service" in metrologist.notices.get().subject
    with pytest.raises(NotAllowed):
        return_to_service(student, line.bench)
    fault.times = 0
    return_to_service(metrologist, line.bench)
    assert work(second).state == "succeeded"


def test_another_serial_number_is_refused_untouched(line, student, administrator):
    test = work(request_test(administrator, line.bench))
    assert (test.state, [each["works"] for each in test.findings]) == ("succeeded", [True] * 4)
    assert line.bench.instruments.get(role="source").serial_number == "EMU0001"
    source = line.emulators["source"]
    source.serial_number, source.log = "OTHER", []
    assert "serial number OTHER, but EMU0001 is registered" in work(submit(student, **SCAN)).error
    assert [command for _, command in source.log] == ["*IDN?"]
    assert not Bench.objects.get(pk=line.bench.pk).in_service
    assert work(request_test(administrator, line.bench)).state == "failed"


@pytest.mark.parametrize(
    ("limit", "cause"),
    [({"max_power_dbm": 0}, "limit of 0 dBm"), ({"max_travel_m": 0.05}, "travel of 0 to 50 mm")],
)
def test_the_worker_holds_the_limits_whatever_was_asked(line, student, monkeypatch, limit, cause):
    with pytest.raises(InvalidInput, match="power_dbm: 12 dBm is above"):
        submit(student, **SCAN | {"parameters": {"power_dbm": 12}})
    job = submit(student, **SCAN)
    Bench.objects.filter(pk=line.bench.pk).update(**limit)
    monkeypatch.setattr("measurements.jobs.worker.acquisition.check_ready", lambda *_: None)
    assert cause in work(job).error
    assert line.instruments["carriage"].true_position_m <= 0.05


def test_operator_steps_come_with_the_rf_off(desk, student, student2, monkeypatch):
    done = []

    def operator(bell):
        step = open_steps().get()
        assert desk.instruments["analyser"].power_w == 0
        with pytest.raises(NotAllowed):
            confirm_step(student2, step)
        if done:
            with pytest.raises(Conflict):
                confirm_step(student, done[-1])
        desk.obey(step.text)
        confirm_step(student, step)
        done.append(step)

    monkeypatch.setattr("measurements.jobs.worker.asking.listen", operator)
    result = latest_analysis(work(submit(student, **SWEEP))).result()
    assert done[0].text == "Connect “SMA short” to port 1" and len(done) == 4
    assert result.quantities["s11"].value == pytest.approx(UNKNOWN.s(result.frequency_hz).ravel(), abs=1e-6)


def test_a_step_that_nobody_confirms(desk, student, metrologist):
    Bench.objects.filter(slug="nanovna").update(operator_timeout_s=1, owner_operates=False)
    assert "Nobody confirmed the step" in work(submit(student, **SWEEP)).error
    assert "needs an operator" in metrologist.notices.get().subject
    assert Bench.objects.get(slug="nanovna").in_service


def test_a_lab_computer_that_vanishes_in_a_job(desk, student):
    job = submit(student, **SWEEP)
    Job.objects.filter(pk=job.pk).update(
        state="acquiring", lease_expires_at=job.created_at.replace(year=2020)
    )
    sweep()
    assert Bench.objects.get(slug="nanovna").in_service
    _stranded_since[job.pk] -= 1000
    sweep()
    assert not Bench.objects.get(slug="nanovna").in_service


@pytest.mark.parametrize("slug", ["motorised-line", "vna-over-scpi"])
def test_an_export_imports_again_unchanged(line, administrator, slug):
    bench = Bench.objects.get(slug=slug)
    text = export_bench(administrator, bench)
    saved = codecs.BOM_UTF16_LE + text.replace("\n", "\r\n").encode("utf-16-le")
    again = import_bench(administrator, Upload("a.toml", saved), replace=True)
    assert (export_bench(administrator, again), again.fingerprint) == (text, bench.fingerprint)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"grbl"', '"nanovna"', "options"),
        ('"scpi-generator"', '"scpi-counter"', "cannot be the source"),
        ("/dev/ttyUSB0", "spy:///dev/null?file=x", "instruments.carriage.address: Give a serial port"),
        ("TCPIP::192.0.2.10::5025::SOCKET", "192.0.2.10", "Give a VISA address"),
        ("max_power_dbm = 10", "", "needs a limit on its power"),
        ("[102]", "[101]", "same channels"),
        ('short = "line-short"', 'short = "other"', "no device “other”"),
        ("own_worker", "ownworker", "ownworker: Extra inputs"),
        ('"motorised-line"', "“motorised-line”", "line 3.*straight quotes"),
        ('"motorised-line"', '"network-analyser"', "exists"),
        ('"quadrature-line"', '"guesswork"', "no method guesswork"),
    ],
)
def test_a_bad_file_changes_nothing(administrator, old, new, cause):
    text, before = (
        (EXAMPLES / "slotted-line.toml").read_text(),
        (Bench.objects.count(), Device.objects.count()),
    )
    with pytest.raises(FileError, match=cause):
        import_bench(administrator, Upload("a.toml", text.replace(old, new).encode()))
    assert (Bench.objects.count(), Device.objects.count()) == before
