"""The commands that each driver sends, from opening through one use to closing."""

from pathlib import Path

import pytest

from instruments.drivers import drivers
from instruments.roles.analyser import SweepPlan
from instruments.roles.meters import TracePlan
from instruments.simulators.meters import SimulatedCounter, SimulatedPowerMeter
from instruments.simulators.signals import SimulatedGenerator
from instruments.simulators.spectrum_analyser import SimulatedSpectrumAnalyser
from tests.support.emulated import driving, simulated


def transcript(slug):
    line, analyser = simulated("quadrature-line"), simulated("network-analyser")["analyser"]
    source = SimulatedGenerator(analyser.world)
    source.switch_on(0)
    fed = source.world, source.signal
    instrument, use = {
        "grbl": (line["carriage"], lambda it: it.move_to(0.0125)),
        "scpi-generator": (source, lambda it: (it.set_frequency(1.5e9), it.switch_on(7))),
        "scpi-power-meter": (
            SimulatedPowerMeter(*fed),
            lambda it: (it.correct_for(1e9), it.zero(), it.read_power()),
        ),
        "scpi-counter": (SimulatedCounter(*fed), lambda it: it.read_frequency(0.1)),
        "scpi-spectrum-analyser": (
            SimulatedSpectrumAnalyser(*fed),
            lambda it: it.trace(TracePlan(1e9, 1e6, 1e4, 1e3)),
        ),
        "scpi-voltmeter": (line["detector"], lambda it: it.read_iq()),
        "scpi-switch": (line["switch"], lambda it: it.set_relays([102], [101, 103])),
    }.get(slug, (analyser, lambda it: (it.switch_on(-10), it.sweep(SweepPlan(1e9, 2e9, 151), it.ratios()))))
    with driving(slug, instrument) as (driver, emulator):
        use(driver)
    return "".join(f"{command.encode('unicode_escape').decode()}\n" for _, command in emulator.log)


@pytest.mark.parametrize("slug", drivers())
def test_the_transcript(slug):
    assert transcript(slug) == (Path(__file__).parent / "transcripts" / f"{slug}.txt").read_text()
