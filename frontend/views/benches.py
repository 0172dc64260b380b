from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from frontend.forms.inventory import BenchForm, KitFormSet
from frontend.views.common import form_page, method_or_404, only, posted
from measurements.inventory import operations
from measurements.inventory.copies import update_copies
from measurements.inventory.models import Bench, Device
from measurements.jobs.models import ACTIVE
from measurements.jobs.presence import statuses
from measurements.methods import by_topic
from measurements.methods.core.method import TOPICS


def bench_list(request: HttpRequest) -> HttpResponse:
    """The catalogue: methods by what they measure, each with the benches that offer it."""
    benches = list(Bench.objects.filter(copy_of=None))
    status = statuses(benches)

    def offering(slug: str) -> list[tuple[Bench, Any]]:
        return [(bench, status[bench.pk]) for bench in benches if slug in bench.methods]

    topics = [
        (topic, TOPICS.get(topic, ""), [(method, offering(method.slug)) for method in methods])
        for topic, methods in by_topic().items()
    ]
    return render(request, "inventory/benches.html", {"topics": topics, "any_bench": bool(benches)})


def bench_page(request: HttpRequest, slug: str) -> HttpResponse:
    bench = get_object_or_404(Bench, slug=slug)
    context = {
        "bench": bench,
        "status": statuses([bench])[bench.pk],
        "busy": bench.jobs.filter(state__in=ACTIVE).count(),
        "devices": Device.objects.known_to(request.user).filter(benches=bench),
        "kit": bench.kit.select_related("device"),
        "calibrations": bench.calibrations.filter(expires_at__gt=timezone.now()).defer("content")[:5],
    }
    return render(request, "inventory/bench.html", context)


def method_page(request: HttpRequest, slug: str) -> HttpResponse:
    benches = Bench.objects.filter(methods__contains=[slug], copy_of=None)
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
    operations.delete(get_object_or_404(Bench, slug=slug))
    messages.success(request, "The bench is deleted.")
    return redirect("benches")
