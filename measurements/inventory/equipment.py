"""Whether a bench's instruments, wiring and limits are enough for its methods."""

import json
from collections.abc import Iterable
from typing import Any

from instruments.drivers import drivers
from instruments.drivers.base import Driver
from instruments.roles import Carriage, Emitter, InstrumentError, Switch
from instruments.roles.relays import Relays, Wiring
from measurements.errors import InvalidInput
from measurements.formats.packing import checksum
from measurements.inventory.assets import Condition
from measurements.inventory.models import Bench, Instrument
from measurements.methods.core.method import Method
from measurements.methods.core.parameters import Parameters


def roles_of(methods: Iterable[Method[Any]], parameters: Parameters | None = None) -> dict[str, set[type]]:
    """What the instrument in each role must be: for any job, or for one with these parameters."""
    kinds: dict[str, set[type]] = {}
    for role in (
        role for method in methods for role in (method.roles_for(parameters) if parameters else method.roles)
    ):
        kinds.setdefault(role.name, set()).add(Relays if role.kind is Switch else role.kind)
    return kinds


def drivers_for(kinds: set[type]) -> dict[str, type[Driver]]:
    return {slug: each for slug, each in drivers().items() if all(issubclass(each, kind) for kind in kinds)}


def driven(bench: Bench) -> list[Instrument]:
    return list(bench.instruments.exclude(driver="")) if bench.equipment else []


def wiring_of(bench: Bench) -> Wiring:
    ports = bench.switch_ports.select_related("device")
    return {
        (each.device.slug if each.device else None, each.port, each.flipped): each.numbers for each in ports
    }


def note_equipment(bench: Bench) -> None:
    """Call it after a change. Another instrument or other wiring ends the calibrations; another address does not."""
    instruments = bench.instruments.exclude(driver="").order_by("role")
    parts: list[Any] = [
        [each.role, each.driver, each.serial_number, each.options | {"timeout_s": 0}] for each in instruments
    ]
    wired = sorted(str([*key, *sorted(channels)]) for key, channels in wiring_of(bench).items())
    bench.equipment = checksum(json.dumps([parts, wired], sort_keys=True).encode()) if parts else ""
    Bench.objects.filter(pk=bench.pk).update(equipment=bench.equipment)


def check_setup(bench: Bench) -> None:
    """Refuse stored instruments and wiring that contradict each other."""
    kinds, instruments = roles_of(bench.offered_methods), bench.instruments.exclude(driver="")
    for each in instruments:
        if each.role not in kinds:
            raise InvalidInput(
                {"": f"The bench's methods have no role “{each.role}”. They have: {', '.join(kinds)}."}
            )
        if each.driver not in (fitting := drivers_for(kinds[each.role])):
            choices = ", ".join(fitting) or "none yet"
            raise InvalidInput({"": f"{each.driver} cannot be the {each.role}. These can: {choices}."})
        if not bench.simulated:
            if bench.max_power_dbm is None and any(issubclass(kind, Emitter) for kind in kinds[each.role]):
                raise InvalidInput({"max_power_dbm": "A real source needs a limit on its power."})
            if bench.max_travel_m is None and any(issubclass(kind, Carriage) for kind in kinds[each.role]):
                raise InvalidInput({"max_travel_m": "A real carriage needs a limit on its travel."})
    ports, wiring = list(bench.switch_ports.select_related("device")), wiring_of(bench)
    if ports and not any(each.role == "switch" for each in instruments):
        raise InvalidInput({"": "Devices are wired to a switch, but the bench has no driver for one."})
    if len(wiring) < len(ports) or len(set(wiring.values())) < len(ports):
        raise InvalidInput(
            {"": "Two rows of the wiring have the same device and port, or the same channels."}
        )
    for port in ports:
        two_port = port.device is not None and port.device.ports == 2
        if (two_port and port.port == 2) or (port.flipped and not two_port):
            raise InvalidInput(
                {
                    "": f"Channels {port.channels}: a two-port goes on test port 1, and only it can be turned round."
                }
            )


def check_ready(bench: Bench, method: Method[Any], parameters: Parameters) -> None:
    """Refuse a job that the equipment rules out. The worker also checks every command against the limits."""
    try:
        if (power_dbm := getattr(parameters, "power_dbm", None)) is not None:
            bench.limits.check_power(power_dbm)
    except InstrumentError as error:
        raise InvalidInput({"parameters.power_dbm": str(error)}) from None
    if bench.simulated:
        return
    present = {each.role: each for each in driven(bench)}
    for role, kinds in roles_of([method], parameters).items():
        if role not in present:
            if role != "switch":
                raise InvalidInput(
                    {"bench": f"“{bench}” has no {role} yet. An administrator can set one up."}
                )
        elif present[role].driver in drivers() and present[role].driver not in drivers_for(kinds):
            raise InvalidInput({"bench": f"The {role} of “{bench}” cannot serve {method.slug}."})
        elif present[role].status != Condition.IN_USE:
            status = present[role].get_status_display().lower()
            raise InvalidInput({"bench": f"The {role} of “{bench}” is {status}."})
