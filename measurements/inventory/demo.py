"""The demo's benches and devices, from what the simulators declare."""

import numpy as np

from instruments.simulators.bench import DemoDevice, demo_benches
from measurements.inventory.copies import update_copies
from measurements.inventory.equipment import note_equipment
from measurements.inventory.models import EMULATOR, Bench, Device
from measurements.inventory.operations import add_revision
from measurements.methods import get_method
from measurements.methods.core.desk import works_by_hand
from measurements.simulation import certificate, specimen

CERTIFICATE_POINTS = 401


def add_demo_inventory() -> list[Bench]:
    """Returns the benches that were missing."""
    added = []
    present = set(Bench.objects.values_list("slug", flat=True))
    for slug, (simulator, demo) in sorted(demo_benches().items(), key=lambda each: each[1][1].place):
        if slug in present:
            continue
        bench = Bench.objects.create(
            slug=slug,
            name=demo.name,
            description=demo.description,
            methods=list(demo.methods),
            min_frequency_hz=demo.band_hz[0],
            max_frequency_hz=demo.band_hz[1],
            parameters=dict(demo.parameters),
            simulator=simulator.slug,
            simulator_settings=dict(demo.settings),
            seed=demo.seed,
            practice_copies=3 * any(works_by_hand(get_method(method)) for method in demo.methods),
        )
        bench.devices.set([_device(each) for each in demo.devices])
        for name, standard in demo.kit.items():
            bench.kit.create(name=name, device=_device(standard))
        for role, driver in demo.drivers.items():
            bench.instruments.create(role=role, driver=driver, address=EMULATOR)
            note_equipment(bench)
        update_copies(bench)
        added.append(bench)
    return added


def _device(demo: DemoDevice) -> Device:
    if device := Device.objects.filter(slug=demo.slug).first():
        return device
    device = Device.objects.create(
        slug=demo.slug,
        name=demo.name,
        description=demo.description,
        ports=demo.model.ports,
        simulation=specimen(demo, seed=0, share=0.3).model_dump(mode="json"),
    )
    if demo.is_standard:
        values = certificate(demo, np.linspace(*demo.band_hz, CERTIFICATE_POINTS))
        add_revision(None, device, values, note="Simulated values, for the demo.")
    return device
