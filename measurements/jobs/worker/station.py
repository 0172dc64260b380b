"""A bench's instruments, opened under a lease, and left safe or else out of service."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

from django.conf import settings

from instruments.guard import Guarded
from instruments.roles import InstrumentError
from instruments.roles.relays import Relays, WiredSwitch
from instruments.simulators.bench import parse_device, simulators
from instruments.simulators.world import World
from measurements import clock
from measurements.errors import LabError
from measurements.inventory.equipment import driven, note_equipment, wiring_of
from measurements.inventory.models import Bench, Device
from measurements.inventory.operations import take_out_of_service
from measurements.jobs.models import State
from measurements.jobs.worker.asking import ask, instruction
from measurements.jobs.worker.lease import Cancelled, Lease, LeaseLost
from measurements.jobs.worker.rack import Rack
from measurements.records import return_connection

Instruments = dict[str, Any]


@contextmanager
def open_bench(
    bench: Bench, devices: Iterable[Device], lease: Lease, prepare: bool = True
) -> Iterator[Instruments]:
    """The instruments by role. They are made safe before the block and on every way out of it."""
    by_slug = {device.slug: device for device in devices}
    with _rack(bench, by_slug, lease) as rack:
        failures = []
        for each in driven(bench):
            try:
                rack.connect(each)
            except InstrumentError as error:  # the others must still be made safe
                failures.append(error)
        if failures:
            raise failures[0]
        for driver in rack.drivers.values() if prepare else ():
            driver.prepare()
        instruments: Instruments = {}
        opened = rack.simulated | rack.drivers
        if "switch" in rack.drivers or not bench.simulated:
            opened["switch"] = WiredSwitch(
                cast(Relays | None, rack.drivers.get("switch")),
                wiring_of(bench),
                {slug: device.ports for slug, device in by_slug.items()},
                lambda slug, port, flipped: ask(
                    lease, bench, instruction(by_slug[slug], port, flipped), instruments
                ),
            )
        for role, instrument in opened.items():
            instruments[role] = Guarded(instrument, lease.check, lease.check_safe, bench.limits)
        yield instruments


@contextmanager
def _rack(bench: Bench, devices: dict[str, Device], lease: Lease) -> Iterator[Rack]:
    with Rack(lease, _simulated(bench, devices, lease)) as rack:
        try:
            yield rack
        finally:
            rack.make_safe()
            if rack.unsafe:
                role, reason = next(iter(rack.unsafe.items()))
                take_out_of_service(bench, f"A safe state of its {role} could not be confirmed. {reason}")
        if rack.unsafe:
            raise LabError(f"The bench has gone out of service. {next(iter(rack.unsafe.values()))}")


def _simulated(bench: Bench, devices: dict[str, Device], lease: Lease) -> Instruments:
    if not bench.simulated:
        return {}

    def sleep(seconds: float) -> None:
        return_connection()
        with suppress(Cancelled, LeaseLost, LabError):  # the next command raises it, in the job's own thread
            lease.sleep(seconds)

    models = {slug: parse_device(device.simulation) for slug, device in devices.items() if device.simulation}
    world = World(models, bench.seed, clock.replay_seed.get(), clock.now().timestamp(), settings.PACE, sleep)
    return dict(simulators()[bench.simulator].open(bench.simulator_settings, world))


def try_connections(lease: Lease, bench: Bench) -> None:
    """A connection test. It also fills in what the register lacks of each instrument."""
    findings = []
    with suppress(LabError), _rack(bench, {}, lease) as rack:
        for each in driven(bench):
            try:
                driver = rack.connect(each)
                driver.prepare()
            except InstrumentError as error:
                findings.append({"role": each.role, "works": False, "text": str(error)})
                continue
            findings.append({"role": each.role, "works": True, "text": driver.identify()})
            told = {name: text[:100] for name, text in vars(driver.identity).items() if text}
            new = {name: text for name, text in told.items() if name == "firmware" or not getattr(each, name)}
            if not bench.simulated:
                bench.instruments.filter(pk=each.pk).update(**new)
    lease.check()
    note_equipment(bench)
    for finding in findings:
        if finding["works"] and finding["role"] in rack.unsafe:
            finding |= {"works": False, "text": rack.unsafe[str(finding["role"])]}
    lease.release(
        State.SUCCEEDED if all(each["works"] for each in findings) else State.FAILED, findings=findings
    )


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
