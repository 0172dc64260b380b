import pytest

from instruments.guard import Guarded
from instruments.simulators.common import SimulatedSource
from instruments.simulators.world import World


class Refused(Exception):
    pass


def refuse():
    raise Refused


def test_the_source_goes_off_even_when_other_commands_are_refused():
    source, checks = SimulatedSource(World({})), iter([lambda: None, refuse])
    guarded = Guarded(source, lambda: next(checks)(), lambda: None)
    with pytest.raises(Refused), guarded.output(0):
        assert source.power_w == 1e-3
        guarded.set_frequency(2e9)
    assert (source.power_w, source.frequency_hz) == (0, 1e9)


def test_a_block_of_output_passes_the_guard_too():
    source = SimulatedSource(World({}))
    with pytest.raises(Refused), Guarded(source, refuse, lambda: None).output(0):
        pytest.fail("the block must not start")
