from collections import defaultdict
from typing import Any, NamedTuple

from django.contrib import messages
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from frontend.forms.inventory import BenchForm, KitFormSet
from frontend.views.common import bench_or_404, form_page, method_or_404, only, posted
from labsite.database.prepared import prepared
from measurements.bookings.access import rules_if_any
from measurements.calibrations.models import Calibration
from measurements.inventory import operations
from measurements.inventory.copies import update_copies
from measurements.inventory.finding import devices_on, kit_of, listed_benches
from measurements.inventory.models import Bench
from measurements.jobs.models import ACTIVE
from measurements.jobs.presence import statuses
from measurements.methods import by_topic
from measurements.methods.core.method import TOPICS, Band
from measurements.rest import user_of


class Offer(NamedTuple):
    """All that the catalogue shows of a bench, and so the key under which its card is cached."""

    slug: str
    name: str
    simulated: bool
    band_hz: Band
    status: str


def bench_list(request: HttpRequest) -> HttpResponse:
    """The catalogue: methods by what they measure, each with the benches that offer it."""
    benches, offering = listed_benches(), defaultdict(list)
    status = statuses(benches)
    for bench in benches:
        for slug in bench.methods:
            offering[slug].append(
                Offer(bench.slug, bench.name, bench.simulated, bench.band_hz, status[bench.pk])
            )
    topics = [
        (topic, TOPICS.get(topic, ""), [(method, offering[method.slug]) for method in methods])
        for topic, methods in by_topic().items()
    ]
    return render(request, "inventory/benches.html", {"topics": topics, "any_bench": bool(benches)})


@prepared
def _valid_calibrations(bench: Any, now: Any) -> QuerySet[Calibration]:
    return Calibration.objects.filter(bench=bench, expires_at__gt=now).defer("content")[:5]


def bench_page(request: HttpRequest, slug: str) -> HttpResponse:
    bench = bench_or_404(slug)
    context = {
        "bench": bench,
        "status": statuses([bench])[bench.pk],
        "busy": bench.jobs.filter(state__in=ACTIVE).count(),
        "rules": rules_if_any(bench),
        "devices": devices_on(bench, user_of(request)),
        "kit": kit_of(bench.pk),
        "calibrations": _valid_calibrations(bench.pk, timezone.now()),
    }
    return render(request, "inventory/bench.html", context)


def method_page(request: HttpRequest, slug: str) -> HttpResponse:
    benches = [bench for bench in listed_benches() if slug in bench.methods]
    return render(request, "inventory/method.html", {"method": method_or_404(slug), "benches": benches})


@only("is_administrator")
def edit_bench(request: HttpRequest, slug: str | None = None) -> HttpResponse:
    bench = get_object_or_404(Bench, slug=slug, copy_of=None) if slug else Bench()
    title = f"Edit {bench}" if slug else "Add a bench"
    form, kit = BenchForm(posted(request), instance=bench), KitFormSet(posted(request), instance=bench)
    if form.is_valid() & kit.is_valid():
        with transaction.atomic():
            form.save()
            kit.save()
            update_copies(bench)
        messages.success(request, f"“{bench}” is saved.")
        return redirect("bench" if slug or bench.simulated else "set-up-bench", bench.slug)
    return form_page(request, form, title, "inventory/bench_form.html", kit=kit, slug=slug)


@require_POST
@only("is_administrator")
def delete_bench(request: HttpRequest, slug: str) -> HttpResponse:
    operations.delete(bench_or_404(slug))
    messages.success(request, "The bench is deleted.")
    return redirect("benches")
