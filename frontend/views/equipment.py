"""Setting a bench's instruments up, and what people do at the bench itself."""

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from frontend.forms.common import errors_into
from frontend.forms.equipment import BenchFileForm, LimitsForm, WiringFormSet, instrument_forms
from frontend.views.common import bench_or_404, form_page, only, posted, refusals_as_messages
from measurements.inventory.bench_file import import_bench
from measurements.inventory.copies import update_copies
from measurements.inventory.equipment import check_setup, note_equipment
from measurements.inventory.models import Bench
from measurements.inventory.operations import return_to_service
from measurements.jobs.access import visible_jobs
from measurements.jobs.connection_tests import last_test, request_test
from measurements.jobs.models import OperatorStep
from measurements.jobs.operator_steps import confirm_step, steps_for
from measurements.jobs.queue import why_waiting
from measurements.jobs.uploads import upload_of
from measurements.rest import user_of


@only("is_administrator")
def set_up(request: HttpRequest, slug: str) -> HttpResponse:
    bench = get_object_or_404(Bench, slug=slug, copy_of=None)
    form, wiring = LimitsForm(posted(request), instance=bench), WiringFormSet(posted(request), instance=bench)
    instruments = instrument_forms(posted(request), bench)
    parts: list[Any] = [form, wiring, *instruments]
    if all([each.is_valid() for each in parts]):  # noqa: C419 (each must find its own errors)
        with errors_into(form), transaction.atomic():
            for each in parts:
                if each.instance.pk or each.instance.driver:
                    each.save()
            check_setup(bench)
            note_equipment(bench)
            update_copies(bench)
            if "test" in request.POST:
                request_test(user_of(request), bench)
            messages.success(request, "The set-up is saved.")
            return redirect("set-up-bench", slug)
    context = {"bench": bench, "instruments": instruments, "wiring": wiring}
    return form_page(request, form, f"Instruments of {bench}", "inventory/set_up.html", **context)


@only("is_administrator")
def connection_test(request: HttpRequest, slug: str) -> HttpResponse:
    bench = bench_or_404(slug)
    test = last_test(bench)
    context = {"bench": bench, "test": test, "waiting_for": test and why_waiting(test)}
    return render(request, "inventory/connection_test.html", context)


@only("is_administrator")
def import_page(request: HttpRequest) -> HttpResponse:
    form = BenchFileForm(posted(request), request.FILES or None)
    if form.is_valid():
        with errors_into(form):
            bench = import_bench(
                user_of(request), upload_of(form.cleaned_data["file"]), form.cleaned_data["replace"]
            )
            messages.success(request, f"“{bench}” is imported. Check the addresses, and test the connection.")
            return redirect("set-up-bench", bench.slug)
    return form_page(request, form, "Import a bench", action="Import")


@require_POST
def clear(request: HttpRequest, slug: str) -> HttpResponse:
    return_to_service(user_of(request), bench_or_404(slug))
    return redirect("bench", slug)


def operator_steps(request: HttpRequest, slug: str) -> HttpResponse:
    steps = steps_for(user_of(request)).filter(job__bench__slug=slug)
    return render(request, "jobs/operator_steps.html", {"steps": steps})


@require_POST
def confirm(request: HttpRequest, pk: int) -> HttpResponse:
    step, user = get_object_or_404(OperatorStep, pk=pk), user_of(request)
    with refusals_as_messages(request):
        confirm_step(user, step)
    if visible_jobs(user).filter(pk=step.job_id).exists() or step.job.bench is None:
        return redirect("job", step.job_id)
    return redirect("bench", step.job.bench.slug)
