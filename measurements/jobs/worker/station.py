"""A bench's instruments, opened under a lease and left safe."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings

from instruments.guard import Guarded
from instruments.simulators.bench import parse_device, simulators
from instruments.simulators.world import World
from measurements import clock
from measurements.inventory.models import Bench, Device
from measurements.jobs.worker.lease import Lease

Instruments = dict[str, Any]


@contextmanager
def open_bench(bench: Bench, devices: Iterable[Device], lease: Lease) -> Iterator[Instruments]:
    """The instruments by role. They are made safe before the block and on every way out of it."""
    models = {device.slug: parse_device(device.simulation) for device in devices if device.simulation}
    world = World(
        models, bench.seed, clock.replay_seed.get(), clock.now().timestamp(), settings.PACE, lease.sleep
    )
    opened = simulators()[bench.simulator].open(bench.simulator_settings, world)
    instruments = {
        role: Guarded(instrument, lease.check, lease.check_safe) for role, instrument in opened.items()
    }
    make_safe(instruments)
    try:
        yield instruments
    finally:
        make_safe(instruments)


def make_safe(instruments: Instruments) -> None:
    """Try every instrument, even if one fails."""
    failures = []
    for instrument in instruments.values():
        try:
            instrument.make_safe()
        except Exception as error:
            failures.append(error)
    if failures:
        raise failures[0]


def snapshot(bench: Bench, instruments: Instruments) -> dict[str, Any]:
    """What a run records of its bench. Owners can read this, so it holds nothing of a simulator's truth."""
    return {
        "bench": bench.slug,
        "name": bench.name,
        "simulated": bench.simulated,
        "band_hz": list(bench.band_hz),
        "parameters": bench.parameters,
        "conditions": bench.conditions,
        "instruments": {role: instrument.identify() for role, instrument in instruments.items()},
    }
