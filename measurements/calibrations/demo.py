"""A year of monthly calibrations and verifications, made by running the simulators at past dates."""

from datetime import timedelta
from typing import Any

from instruments.simulators.bench import parse_device
from labsite.accounts.models import User
from measurements import clock
from measurements.calibrations import certificates, recalls
from measurements.calibrations.models import Certificate, Check
from measurements.calibrations.verification import save_check, verify
from measurements.inventory.assets import Condition
from measurements.inventory.models import Bench, Device
from measurements.inventory.operations import add_revision, log_maintenance
from measurements.jobs.models import Job
from measurements.jobs.operations import submit_job
from measurements.jobs.worker.acquisition import serve_bench
from measurements.jobs.worker.analysis import serve_analysis

MONTH = timedelta(days=30)
SWEEP = {"start_hz": 1e9, "stop_hz": 8e9, "points": 15}
BENCHES = {
    "reference-analyser": ("Reference analyser", "Kept for calibration work, and steady over the past year."),
    "ageing-analyser": (
        "Ageing analyser",
        "Its coupler ages and its load is wearing out. Its results are marked.",
    ),
    "workshop-analyser": ("Workshop analyser", "Its open standard was dropped and has been replaced."),
}
WEAR_A_MONTH, DROPPED_IN, REPLACED_IN = 0.0011, 9, 11


def add_demo_history(metrologist: User) -> None:
    if Bench.objects.filter(slug__in=BENCHES).exists():
        return
    model = Bench.objects.get(slug="network-analyser")
    with clock.set_back(12 * MONTH):
        steady, ageing, workshop = checks = [
            _bench(metrologist, model, slug, seed) for seed, slug in enumerate(BENCHES, 11)
        ]
        ageing.bench.simulator_settings = {
            "directivity_drift_per_year": 0.02,
            "epoch_s": clock.now().timestamp(),
        }
        ageing.bench.marks_doubtful_results = True
        ageing.bench.save()
    load, dropped = ageing.bench.standards()["load"], workshop.bench.standards()["open"]
    for month in range(1, 13):
        # The hour sets the simulated room's temperature, so it is fixed as the noise is.
        hour = clock.now().replace(hour=9 + month % 5, minute=0, second=0)
        with clock.set_back((12 - month) * MONTH + timedelta(days=2) + (clock.now() - hour), seed=month):
            _spoil(load, WEAR_A_MONTH * max(month - 4, 0))
            if month == DROPPED_IN:
                _spoil(dropped, 0.12)
                since = clock.lab_date()
            if month == REPLACED_IN:
                dropped.status = Condition.DAMAGED
                dropped.save()
                log_maintenance(
                    metrologist, dropped, text="Found with a bent centre contact. Taken out of use."
                )
                recalls.recall(
                    metrologist,
                    dropped.revisions.get(),
                    since=since,
                    reason="The open was dropped, and its contact is bent.",
                )
                workshop.bench.kit.filter(name="open").update(
                    device=_copy(metrologist, Device.objects.get(slug="open"), "Spare")
                )
            for check in checks:
                _run(verify(metrologist, check, recalibrate=True))
    Check.objects.filter(pk__in=[each.pk for each in checks]).update(next_at=clock.now() + MONTH)
    job = submit_job(
        metrologist, method="vna-one-port", bench=steady.bench.slug, device="vswr-1-4", parameters=SWEEP
    )
    draft = certificates.save_draft(
        metrologist,
        Certificate(),
        job=_run(job),
        customer="Demo customer (Демонстрационный заказчик)",
        customer_address="No real address",
        item="Mismatch, VSWR 1.4",
        serial_number="DEMO-14",
        conditions=steady.bench.conditions,
        quantity="vswr",
        nominal=1.4,
        limit="±2 %",
    )
    certificates.issue(metrologist, draft)


def _run(job: Job) -> Job:
    serve_bench(job.bench_id or 0)
    serve_analysis()
    job.refresh_from_db()
    return job


def _spoil(device: Device, error: float) -> None:
    device.simulation = (
        parse_device(device.simulation).model_copy(update={"error": (error, 0.0)}).model_dump(mode="json")
    )
    device.save(update_fields=["simulation"])


def _copy(user: User, original: Device, owner: str) -> Device:
    """Another specimen of a standard, with a simulated certificate."""
    slug = f"{owner.lower()}-{original.slug}"
    device = Device.objects.create(
        slug=slug,
        name=f"{original} ({owner.lower()} kit)",
        simulation=original.simulation,
        maker="Simulated",
        model=original.name,
        serial_number=slug.upper(),
        location="Demo",
        interval_days=380 if owner == "Ageing" else 730,
    )
    details: dict[str, Any] = {
        "issuer": "a simulated laboratory",
        "certificate_number": f"SIM-{device.pk:04d}",
        "valid_from": clock.lab_date(),
    }
    add_revision(user, device, original.revisions.get().values(), **details)
    return device


def _bench(user: User, model: Bench, slug: str, seed: int) -> Check:
    name, description = BENCHES[slug]
    bench = Bench.objects.create(
        slug=slug,
        name=name,
        description=description,
        methods=["vna-one-port"],
        simulator=model.simulator,
        seed=seed,
        min_frequency_hz=model.min_frequency_hz,
        max_frequency_hz=model.max_frequency_hz,
        calibration_valid_hours=35 * 24,
        conditions="Simulated: 23 °C ± 1 K",
    )
    standard = Device.objects.get(slug="vswr-1-4")
    bench.devices.add(standard)
    bench.instruments.create(
        role="analyser",
        maker="Simulated",
        model="Network analyser",
        serial_number=f"SIM-{seed}",
        location="Demo",
    )
    for role in ("short", "open", "load"):
        bench.kit.create(name=role, device=_copy(user, Device.objects.get(slug=role), name.split()[0]))
    limits = {"magnitude": "0.006", "vswr": "±(3K + 1) %"}
    values = {
        "bench": bench,
        "method": "vna-one-port",
        "device": standard,
        "parameters": SWEEP,
        "limits": limits,
    }
    return save_check(user, Check(), **values, rule="four-outcomes", baseline=6, every_days=30)
