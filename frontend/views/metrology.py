"""The dashboard, the history of calibrations, checks, and the audit trail."""

from typing import Any

from django.db.models import Exists, OuterRef, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from frontend.figures.metrology import control_figure, term_figures
from frontend.forms.common import errors_into
from frontend.forms.metrology import CheckForm
from frontend.presenting import show_table
from frontend.views.common import form_page, newest_page, only, posted, refusals_as_messages, whole_number
from measurements.audit.api import EntryFilter
from measurements.audit.models import Entry
from measurements.calibrations import verification
from measurements.calibrations.dashboard import dashboard
from measurements.calibrations.models import Affected, Calibration, Check, Verification
from measurements.errors import LabError
from measurements.inventory.models import Bench, Recall
from measurements.jobs.evidence import latest_analysis
from measurements.methods.core.conformity import JUDGED
from measurements.rest import user_of
from measurements.rf.limits import RULES


@only("keeps_standards")
def dashboard_page(request: HttpRequest) -> HttpResponse:
    found = dashboard()
    context = {
        "urgent": [each for each in found if each.state not in ("good", "unchecked")],
        "calm": [each for each in found if each.state in ("good", "unchecked")],
        "checks": Check.objects.select_related("bench", "device"),
        "recalls": Recall.objects.select_related("revision__device")
        .defer("revision__content")
        .order_by("-id")[:10],
    }
    return render(request, "metrology/dashboard.html", context)


@only("keeps_standards")
def history(request: HttpRequest) -> HttpResponse:
    newest = (
        Verification.objects.filter(calibration=OuterRef("pk"), current=True)
        .order_by("-id")
        .values("verdict")[:1]
    )
    calibrations = Calibration.objects.select_related("bench", "job__owner").defer(
        "content", "job__parameters"
    )
    benches = list(Bench.objects.filter(copy_of=None))
    if bench := next((each for each in benches if each.slug == request.GET.get("bench")), None):
        calibrations = calibrations.filter(bench=bench)
    calibrations = calibrations.annotate(
        verdict=Subquery(newest), flagged=Exists(Affected.objects.filter(calibration=OuterRef("pk")))
    )
    return render(
        request,
        "metrology/history.html",
        {"benches": benches, "bench": bench, **newest_page(request, calibrations)},
    )


def calibration_page(request: HttpRequest, pk: int) -> HttpResponse:
    """Open to all, as a link in the chain of their own results. The error terms say nothing of anybody's device."""
    calibration = get_object_or_404(Calibration.objects.select_related("bench", "job__owner"), pk=pk)
    analysis = latest_analysis(calibration.job)
    context: dict[str, Any] = {
        "calibration": calibration,
        "standards": calibration.devices().items(),
        "recalls": Recall.objects.filter(affected__calibration=calibration).distinct(),
        "verifications": calibration.verifications.filter(current=True)
        .select_related("analysis", "plan__device")
        .defer("analysis__content"),
        "checks": calibration.bench.checks.filter(active=True, method=calibration.method).select_related(
            "device"
        ),
    }
    if analysis:
        result = analysis.result()
        residuals = [table for table in result.tables if table.title.startswith("Residuals of the standards")]
        context |= {
            "figures": term_figures({str(calibration): result}),
            "tables": [show_table(each, "residuals", request.GET) for each in residuals],
        }
    return render(request, "metrology/calibration.html", context)


@only("keeps_standards")
def compare_calibrations(request: HttpRequest) -> HttpResponse:
    chosen = list(
        Calibration.objects.filter(pk__in=map(whole_number, request.GET.getlist("calibration"))).order_by(
            "id"
        )[:3]
    )
    results = {
        f"{each}, {each.created_at:%d %b %Y}": found.result()
        for each in chosen
        if (found := latest_analysis(each.job))
    }
    if len(chosen) != 2 or len(results) != 2 or chosen[0].method != chosen[1].method:
        raise LabError("Go back and tick two calibrations of one method whose jobs succeeded.")
    return render(request, "metrology/compare.html", {"chosen": chosen, "figures": term_figures(results)})


@only("keeps_standards")
def check_page(request: HttpRequest, pk: int) -> HttpResponse:
    check = get_object_or_404(Check, pk=pk)
    if request.method == "POST":
        with refusals_as_messages(request):
            options = {
                "calibration": whole_number(request.POST.get("calibration", "")) or None,
                "recalibrate": "recalibrate" in request.POST,
            }
            return redirect("job", verification.verify(user_of(request), check, **options).pk)  # type: ignore[arg-type]
        return redirect("check", pk)
    verifications = (
        check.verifications.filter(current=True)
        .select_related("analysis")
        .defer("analysis__content")
        .order_by("-measured_at")
    )
    figures = [control_figure(each) for each in verification.series_of(check)]
    limits = [(label, check.limits[name]) for name, (label, _, _) in JUDGED.items() if name in check.limits]
    return render(
        request,
        "metrology/check.html",
        {
            "check": check,
            "rule": RULES[check.rule],
            "limits": limits,
            "figures": figures,
            "verifications": verifications[:100],
        },
    )


@only("keeps_standards")
def edit_check(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    check = get_object_or_404(Check, pk=pk) if pk else Check()
    form = CheckForm(posted(request), check)
    if form.is_valid():
        with errors_into(form):
            return redirect("check", verification.save_check(user_of(request), check, **form.values()).pk)
    return form_page(request, form, "Edit the check" if pk else "Add a check standard")


@only("keeps_standards")
def audit_trail(request: HttpRequest) -> HttpResponse:
    chosen = EntryFilter(request.GET, Entry.objects.readable_by(request.user).select_related("user"))
    return render(
        request, "metrology/audit.html", {"filters": chosen.form, **newest_page(request, chosen.qs)}
    )
