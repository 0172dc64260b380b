"""What needs the metrology staff's attention, worst first."""

from dataclasses import dataclass
from datetime import timedelta

from django.urls import reverse

from measurements import clock
from measurements.calibrations.verification import FAILING
from measurements.inventory.assets import Condition
from measurements.inventory.models import Bench, Device, with_history

ORDER = ("failed", "damaged", "overdue", "drifting", "due", "unchecked", "good")


@dataclass(frozen=True)
class Standing:
    kind: str
    name: str
    state: str
    reason: str
    path: str


def dashboard() -> list[Standing]:
    benches = Bench.objects.filter(copy_of=None).prefetch_related("checks__device", "instruments")
    standards = Device.objects.filter(revisions__isnull=False).exclude(status=Condition.RETIRED).distinct()
    found = [
        *map(_of_bench, benches),
        *map(_of_standard, with_history({each.slug: each for each in standards}).values()),
    ]
    return sorted(found, key=lambda each: ORDER.index(each.state))


def _of_bench(bench: Bench) -> Standing:
    page = reverse("bench", args=[bench.slug])
    findings = [
        (each.concern, f"Its {each.role} is {each.concern}.", page)
        for each in bench.instruments.all()
        if each.concern
    ]
    for check in (each for each in bench.checks.all() if each.active):
        path = reverse("check", args=[check.pk])
        if check.verdict in FAILING:
            findings.append(("failed", f"{check.device}: {check.verdict}. {check.drift}", path))
        elif check.next_at and check.next_at < clock.now() - timedelta(days=1):
            findings.append(("overdue", f"Its verification with {check.device} has not run.", path))
        elif check.drift:
            findings.append(("drifting", check.drift, path))
        else:
            findings.append(
                ("good", f"{check.device}: {check.verdict}.", path)
                if check.verdict
                else ("due", "Not yet verified.", path)
            )
    worst = min(
        findings,
        key=lambda each: ORDER.index(each[0]),
        default=("unchecked", "It has no check standard.", page),
    )
    return Standing("Bench", bench.name, *worst)


def _of_standard(device: Device) -> Standing:
    state, reason = (
        device.concern or "good",
        f"Next calibration: {device.next_due:%d %b %Y}." if device.next_due else "",
    )
    if device.revision_on(clock.lab_date()) is None:
        state, reason = (
            "damaged" if state == "damaged" else "overdue",
            "It has no values that are valid today.",
        )
    return Standing("Standard", device.name, state, reason, reverse("device", args=[device.slug]))
