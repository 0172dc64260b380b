"""One contract for each role, met by its simulator and by every driver against its emulator."""

from contextlib import nullcontext

import numpy as np
import pytest

from instruments.drivers import drivers
from instruments.emulators import EMULATORS
from instruments.roles import Carriage, InstrumentError, IQDetector
from instruments.roles.analyser import NetworkAnalyser, SweepPlan
from instruments.roles.detectors import PowerDetectors
from instruments.roles.meters import (
    FrequencyCounter,
    Generator,
    PowerMeter,
    SpectrumAnalyser,
    TracePlan,
    Voltmeter,
)
from instruments.roles.relays import Relays, WiredSwitch
from instruments.simulators.meters import SimulatedCounter, SimulatedPowerMeter, SimulatedVoltmeter
from instruments.simulators.signals import SimulatedGenerator
from instruments.simulators.spectrum_analyser import SimulatedSpectrumAnalyser
from instruments.simulators.world import World
from tests.support.emulated import MODELS, UNKNOWN, driving, simulated

TESTED = set()


def contract(kind):
    slugs = [slug for slug, driver in drivers().items() if kind in driver.__mro__]
    TESTED.update(slugs)
    return pytest.mark.parametrize("slug", [None, *slugs])


def reached(slug, instrument):
    return driving(slug, instrument) if slug else nullcontext((instrument, None))


@pytest.fixture
def generator():
    generator = SimulatedGenerator(World({}, run_seed=1))
    generator.set_frequency(1.234567e9)
    generator.switch_on(-10)
    return generator


@contract(NetworkAnalyser)
@pytest.mark.parametrize("points", [1, 251])
def test_an_analyser_gives_fresh_raw_ratios(slug, points):
    bench, twin, plan = (
        simulated("network-analyser"),
        simulated("network-analyser"),
        SweepPlan(1e9, 3e9 + 7, points),
    )
    with reached(slug, bench["analyser"]) as (analyser, _):
        assert analyser.identify()
        for device in ("unknown", "amplifier"):
            bench["switch"].select(device)
            twin["switch"].select(device)
            with analyser.output(-10), twin["analyser"].output(-10):
                found, true = (each.sweep(plan, analyser.ratios()) for each in (analyser, twin["analyser"]))
            assert found.keys() == true.keys() >= {"frequency_hz", "s11", "s21"}
            for name in true:
                np.testing.assert_allclose(
                    found[name], true[name], rtol=1e-5 * (name != "frequency_hz"), atol=1e-6
                )
            assert bench["analyser"].power_w == 0


@contract(Generator)
def test_a_generator(slug, generator):
    generator.make_safe()
    with reached(slug, generator) as (source, _):
        source.set_frequency(2.5e9 + 1)
        with source.output(3):
            assert (generator.frequency_hz, generator.signal().power_w[0]) == (
                2.5e9 + 1,
                pytest.approx(1.995262e-3),
            )
            source.set_levelling(False)
            assert generator.signal().power_w[0] != pytest.approx(1.995262e-3)
        with pytest.raises(InstrumentError), source.output(25):
            pytest.fail("it cannot give that much")
        assert generator.power_w == 0


@contract(Carriage)
def test_a_carriage_has_arrived_when_it_returns(slug):
    true = simulated("quadrature-line")["carriage"]
    with reached(slug, true) as (carriage, _):
        for position_m in (0.1234, 0, 0.45):
            assert carriage.move_to(position_m) == pytest.approx(position_m, abs=2e-6)
            assert true.true_position_m == pytest.approx(position_m, abs=2e-6)
        with pytest.raises(InstrumentError):
            carriage.move_to(0.5)


@contract(IQDetector)
def test_an_iq_detector(slug):
    bench = simulated("quadrature-line")
    with reached(slug, bench["detector"]) as (detector, _), bench["source"].output(7):
        assert detector.read_iq() == pytest.approx(bench["detector"].read_iq(), rel=1e-7)
        assert abs(detector.read_iq()) > 0.01


@contract(PowerDetectors)
def test_power_detectors(slug):
    bench = simulated("six-port")
    bench["source"].set_frequency(3e9)
    with reached(slug, bench["detectors"]) as (detectors, _), bench["source"].output(0):
        assert detectors.read_powers() == pytest.approx(bench["detectors"].read_powers(), rel=1e-6)
        assert min(detectors.read_powers().values()) > 0


@contract(Voltmeter)
def test_a_voltmeter(slug):
    with reached(slug, SimulatedVoltmeter(World({}), lambda: {"b": -0.25, "a": 3e-6})) as (voltmeter, _):
        assert voltmeter.read_volts() == {"a": 3e-6, "b": -0.25}


@contract(PowerMeter)
def test_a_power_meter(slug, generator):
    with reached(slug, SimulatedPowerMeter(generator.world, generator.signal, noise_w=0)) as (meter, _):
        meter.correct_for(1.234567e9)
        generator.make_safe()
        assert abs(meter.read_power()) == pytest.approx(5e-8)
        meter.zero()
        with generator.output(-10):
            assert meter.read_power() == pytest.approx(1e-4)


@contract(FrequencyCounter)
def test_a_counter(slug, generator):
    with reached(slug, SimulatedCounter(generator.world, generator.signal)) as (counter, _):
        assert counter.read_frequency(1e-4) in (1.23456e9, 1.23457e9)
        assert counter.read_frequency(1) == pytest.approx(1.234567e9, abs=1)
        generator.make_safe()
        with pytest.raises(InstrumentError, match="no signal"):
            counter.read_frequency(1)


@contract(SpectrumAnalyser)
def test_a_spectrum_analyser(slug, generator):
    true = SimulatedSpectrumAnalyser(generator.world, generator.signal)
    with reached(slug, true) as (analyser, _):
        trace = analyser.trace(TracePlan(1.2345e9, 1e6, 1e4, 1e4))
        assert trace.level_dbm.max() == pytest.approx(-10, abs=0.1)
        assert trace.frequency_hz[trace.level_dbm.argmax()] == pytest.approx(1.234567e9, abs=1e3)
        assert (trace.level_dbm > -13).sum() == pytest.approx(11, abs=1)
        with analyser.output(-20):
            assert true.power_w == pytest.approx(1e-5)
        assert true.power_w == 0


@contract(Relays)
def test_a_switch(slug):
    true = simulated("network-analyser")["switch"]
    wiring = {
        (name, port, False): frozenset([100 * port + i])
        for i, name in enumerate(MODELS, 1)
        for port in (1, 2)
    }
    with reached(slug, true) as (switch, _):
        if slug:
            switch = WiredSwitch(
                switch, wiring, {name: model.ports for name, model in MODELS.items()}, pytest.fail
            )
        for name, port in (("amplifier", 1), ("unknown", 1), ("short", 2)):
            switch.select(name, port)
        np.testing.assert_allclose(true.s(1e9)[0], np.diag([UNKNOWN.s(1e9).item(), -1]), atol=1e-12)


def test_every_driver_has_a_contract_and_an_emulator():
    assert TESTED == drivers().keys() == EMULATORS.keys()
