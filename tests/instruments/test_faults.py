"""What goes wrong with real instruments. Each case ends in a right result or a named failure."""

import socket
import time

import numpy as np
import pytest
from skrf.vi.vna.cmt.cobalt import Cobalt

from instruments.drivers import drivers
from instruments.drivers.base import Gate, LinkError
from instruments.emulators import EMULATORS
from instruments.emulators.base import Fault
from instruments.emulators.tcp import on_loopback
from instruments.roles import InstrumentError
from instruments.roles.analyser import SweepPlan
from instruments.roles.relays import WiredSwitch
from instruments.simulators.meters import SimulatedVoltmeter
from instruments.simulators.world import World
from tests.support.emulated import driving, simulated

PLAN = SweepPlan(1e9, 2e9, 201)


@pytest.fixture
def bench():
    bench = simulated("network-analyser")
    bench["switch"].select("unknown")
    return bench


def s11(analyser, plan=PLAN):
    with analyser.output(-10):
        return analyser.sweep(plan, ["s11"])["s11"]


def sets(**attributes):
    return lambda emulator: vars(emulator).update(attributes)


def test_a_late_reply_is_not_taken_for_the_next():
    readings = iter(range(100))
    voltmeter = SimulatedVoltmeter(World({}), lambda: {"a": next(readings)})  # the first is for the options
    with driving("scpi-voltmeter", voltmeter, Fault("slow", "*OPC?", delay_s=1), timeout_s=0.5) as (
        driver,
        _,
    ):
        with pytest.raises(LinkError, match="in time"):
            driver.number("*OPC?")
        time.sleep(0.6)
        assert [driver.read_volts()["a"] for _ in range(2)] == [1, 2]


def test_a_late_reply_on_a_serial_line(bench):
    with driving("nanovna", bench["analyser"], Fault("slow", "cal off", delay_s=0.8), timeout_s=0.5) as (
        driver,
        _,
    ):
        with pytest.raises(LinkError, match="in time"):
            driver.prepare()
        np.testing.assert_allclose(s11(driver), s11(bench["analyser"]), atol=1e-8)


@pytest.mark.parametrize("slug", ["keysight-ena", "keysight-pna"])
@pytest.mark.parametrize("terminated", [True, False])
def test_blocks_with_line_feeds_and_with_or_without_a_terminator(bench, slug, terminated):
    """The two take REAL for 64 and for 32 bits, and only 64 give equal numbers."""
    true = s11(bench["analyser"])
    assert b"\n" in true.tobytes()
    with driving(slug, bench["analyser"], prepare=sets(terminates_blocks=terminated)) as (driver, _):
        assert (s11(driver) == true).all() and (s11(driver) == true).all()


def test_numbers_of_32_bits_are_noticed(bench):
    with driving("keysight-pna", bench["analyser"]) as (driver, _):
        driver.send("FORM REAL")
        with pytest.raises(InstrumentError, match="804 bytes, not 201 numbers of 64 bits"):
            s11(driver)


def test_finished_left_over_from_the_last_sweep(bench):
    with driving("librevna", bench["analyser"], prepare=sets(stale_s=0.4)) as (driver, _):
        s11(driver)
        bench["switch"].select("short")
        np.testing.assert_allclose(s11(driver), s11(bench["analyser"]), atol=1e-5)


@pytest.mark.parametrize(
    ("slug", "plan", "cause"),
    [
        ("keysight-ena", SweepPlan(1e9, 21e9, 11), "stop frequency to 20000000000 Hz, not 21000000000 Hz"),
        ("copper-mountain", SweepPlan(1e9, 2e9, 11, 0.5), "IF bandwidth to 1 Hz"),
        ("librevna", SweepPlan(1e9, 7e9, 11), "stop frequency to 6000000000 Hz"),
    ],
)
def test_a_clamped_setting(bench, slug, plan, cause):
    with driving(slug, bench["analyser"]) as (driver, _), pytest.raises(InstrumentError, match=cause):
        s11(driver, plan)
    assert bench["analyser"].power_w == 0


@pytest.mark.parametrize("kind", ["silent", "half", "drop"])
@pytest.mark.parametrize(("slug", "query"), [("keysight-ena", "SDAT?"), ("copper-mountain", "RAWD?")])
def test_a_broken_reply_fails_by_name_and_the_rf_goes_off(bench, slug, query, kind):
    with driving(slug, bench["analyser"], Fault(kind, query), timeout_s=0.5) as (driver, _):
        with pytest.raises(LinkError, match=query[:4]):
            s11(driver)
        assert bench["analyser"].power_w == 0
        np.testing.assert_allclose(s11(driver), s11(bench["analyser"]), atol=1e-10)


def test_a_short_reply_in_a_segmented_sweep(bench):
    with (
        driving("nanovna", bench["analyser"], prepare=sets(short_scan=2)) as (driver, _),
        pytest.raises(InstrumentError, match="sent 97 of the 100 points"),
    ):
        s11(driver)


def test_an_unknown_command_is_an_error_and_the_queue_is_drained(bench):
    with driving("keysight-ena", bench["analyser"]) as (driver, emulator):
        driver.send(*["SENS1:FREQ:BEGIN 1"] * 30)
        with pytest.raises(InstrumentError, match='-113,"Undefined header"'):
            driver.raise_errors()
        assert emulator.errors == []
    with (
        driving("nanovna", bench["analyser"]) as (driver, _),
        pytest.raises(InstrumentError, match=r"sweeep\?"),
    ):
        driver.tell("sweeep")


def test_a_long_wait_ends_with_its_job_and_the_source_goes_off(bench):
    emulator = EMULATORS["keysight-ena"](bench["analyser"])
    emulator.faults.append(Fault("silent", "*OPC?"))

    def check():
        if emulator.log and emulator.log[-1][1] == "*OPC?":
            raise KeyboardInterrupt

    with on_loopback(emulator) as address, drivers()["keysight-ena"](address, gate=Gate(check)) as driver:
        with pytest.raises(KeyboardInterrupt):
            s11(driver, SweepPlan(1e9, 2e9, 1601, 1))
        assert bench["analyser"].power_w == 0


def test_nobody_at_the_address():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        with pytest.raises(LinkError, match="cannot be reached"):
            drivers()["scpi-generator"](address).open()


@pytest.mark.parametrize("settings", [{}, {10: 0}, {10: 0, 13: 1}], ids=["machine", "work", "inches"])
def test_a_carriage_reports_its_position_in_any_way(settings):
    true = simulated("quadrature-line")["carriage"]
    with driving("grbl", true, prepare=lambda emulator: emulator.settings.update(settings)) as (driver, _):
        assert driver.move_to(0.2) == pytest.approx(0.2, abs=3e-6)


def test_a_carriages_ok_is_not_its_arrival():
    true = simulated("quadrature-line")["carriage"]
    with driving("grbl", true) as (driver, emulator):
        driver.command("G53 G1 X-100 F600")
        assert (emulator.state, true.true_position_m) == ("Run", 0)
        driver.make_safe()
        assert (emulator.state, emulator.queue) == ("Idle", [])


def test_a_failed_homing():
    carriage = simulated("quadrature-line")["carriage"]
    with (
        pytest.raises(InstrumentError, match="home switch was not found"),
        driving("grbl", carriage, prepare=sets(homing_fails=True)),
    ):
        pytest.fail("it must not open")


def test_an_unwired_device_goes_to_the_free_port_or_is_refused(bench):
    asked, wiring = [], {("short", 1, False): frozenset([101]), (None, 1, False): frozenset([104])}
    with driving("scpi-switch", bench["switch"]) as (relays, emulator):
        switch = WiredSwitch(relays, wiring, {"short": 1, "mine": 1}, lambda *step: asked.append(step))
        for device in ("mine", "short", "mine"):
            switch.select(device)
        assert (asked, emulator.closed) == ([("mine", 1, False)], {104})
        with pytest.raises(InstrumentError, match="no free port"):
            switch.select("mine", port=2)
        emulator.faults.append(Fault("ignore", "ROUT:CLOS (@101"))
        with pytest.raises(InstrumentError, match="left channel 101 open"):
            switch.select("short")


def test_scikit_rfs_driver_gets_a_right_sweep(bench, monkeypatch):
    monkeypatch.setitem(Cobalt._models, "default", Cobalt._models["C4220"])
    with on_loopback(EMULATORS["copper-mountain"](bench["analyser"])) as address:
        theirs = Cobalt(address)
        theirs.write("SENS1:CORR:STAT OFF;:SENS1:SWE:TYPE LIN")
        theirs.ch1.freq_start, theirs.ch1.freq_stop, theirs.ch1.npoints = "1 GHz", "2 GHz", 201
        network = theirs.ch1.get_sdata(1, 1)
        assert theirs.read_next_error()[0] == 0
        theirs._resource.close()
    np.testing.assert_allclose(network.f, np.linspace(1e9, 2e9, 201))
    np.testing.assert_allclose(network.s[:, 0, 0], s11(bench["analyser"]), atol=1e-10)


def test_a_driver_of_another_package(tmp_path, monkeypatch):
    (info := tmp_path / "acme-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[smithlab.drivers]\nacme = acme:Acme\nbroken = acme:Missing\n")
    (tmp_path / "acme.py").write_text(
        "from instruments.drivers.scpi_signals import ScpiGenerator\nclass Acme(ScpiGenerator):\n    slug = 'acme'\n"
    )
    known = drivers()
    monkeypatch.syspath_prepend(tmp_path)
    assert drivers.__wrapped__().keys() - known.keys() == {"acme"}


def test_a_carriage_that_sleeps_is_woken():
    carriage = simulated("quadrature-line")["carriage"]
    with driving("grbl", carriage, prepare=lambda emulator: setattr(emulator, "state", "Sleep")) as (
        driver,
        _,
    ):
        assert driver.move_to(0.02) == pytest.approx(0.02, abs=1e-5)
