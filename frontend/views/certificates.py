from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from frontend.forms.common import errors_into
from frontend.forms.metrology import AmendForm, CertificateForm
from frontend.views.common import form_page, newest_page, only, posted, refusals_as_messages
from frontend.views.jobs import job_or_404
from measurements.calibrations import certificates
from measurements.calibrations.certificate_content import content_of
from measurements.calibrations.models import Certificate
from measurements.rest import user_of


def certificate_list(request: HttpRequest) -> HttpResponse:
    found = certificates.visible_certificates(user_of(request)).prefetch_related("analysis__flags")
    return render(request, "metrology/certificates.html", newest_page(request, found))


@only("keeps_standards")
def edit_certificate(request: HttpRequest, pk: int = 0, job: int = 0) -> HttpResponse:
    certificate = get_object_or_404(Certificate, pk=pk) if pk else Certificate()
    run = certificate.analysis.job if pk else job_or_404(request, job).run
    known = {
        "item": run.title,
        "serial_number": run.device.serial_number if run.device else "",
        "conditions": run.bench.conditions if run.bench else "",
    }
    form = CertificateForm(posted(request), instance=certificate, initial=None if pk else known)
    if form.is_valid():
        with errors_into(form):
            return redirect("certificate", certificates.save_draft(user_of(request), certificate, job=run).pk)
    return form_page(
        request,
        form,
        f"Certificate for job {run.pk}",
        lead="It is made from the job's newest result.",
        action="Save the draft",
    )


def certificate_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = user_of(request)
    certificate = get_object_or_404(certificates.visible_certificates(user), pk=pk)
    if "discard" in request.POST:
        certificates.discard(user, certificate)
        return redirect("certificates")
    if "issue" in request.POST:
        with refusals_as_messages(request):
            certificates.issue(user, certificate)
        return redirect("certificate", pk)
    form = AmendForm(posted(request))
    if form.is_valid():
        with errors_into(form):
            return redirect("certificate", certificates.amend(user, certificate, **form.cleaned_data).pk)
    context = {
        "certificate": certificate,
        "content": content_of(certificate),
        "objection": certificates.objection(certificate),
    }
    return form_page(request, form, str(certificate), "metrology/certificate.html", **context)
