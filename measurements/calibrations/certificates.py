"""Certificates: drafted, issued once, and after that only superseded."""

from typing import Any

from django.db import connection, transaction
from django.db.models import QuerySet

from labsite.accounts.models import User
from measurements import clock
from measurements.calibrations.certificate_content import content_of
from measurements.calibrations.certificate_dcc import render_dcc
from measurements.calibrations.certificate_pdf import render_pdf
from measurements.calibrations.models import Certificate, CertificateFile
from measurements.calibrations.verification import FAILING
from measurements.errors import Conflict, InvalidInput
from measurements.inventory.operations import require_keeper
from measurements.jobs.evidence import latest_analysis
from measurements.jobs.models import Job, Kind
from measurements.methods.core.conformity import JUDGED, parse_limits
from measurements.records import validate
from measurements.rf.limits import RULES

RENDERERS = {"pdf": render_pdf, "dcc": render_dcc}
NUMBERING_LOCK = 0x43455254
TEXT_FIELDS = [
    "customer",
    "customer_address",
    "item",
    "serial_number",
    "conditions",
    "received_on",
    "remarks",
    "quantity",
    "nominal",
    "limit",
    "rule",
]


def visible_certificates(user: User) -> QuerySet[Certificate]:
    """Others see those that were issued for their own runs."""
    certificates = Certificate.objects.select_related(
        "analysis__job", "amendment", "amends", "authorised_by"
    ).defer("analysis__content")
    return (
        certificates
        if user.keeps_standards
        else certificates.filter(analysis__job__owner=user).exclude(number="")
    )


def _require_draft(certificate: Certificate) -> None:
    if Certificate.objects.select_for_update().filter(pk=certificate.pk).exclude(number="").exists():
        raise Conflict("This certificate has been issued and cannot change. Amend it instead.")


@transaction.atomic
def save_draft(user: User, certificate: Certificate, *, job: Job | None = None, **values: Any) -> Certificate:
    """`job` is the run to certify; its newest result is taken."""
    require_keeper(user)
    _require_draft(certificate)
    if job is not None:
        analysis = latest_analysis(job.run)
        if analysis is None or job.kind == Kind.STUDY or job.withheld:
            raise InvalidInput({"job": f"{job} has no result that could be certified."})
        certificate.analysis = analysis
    for name, value in values.items():
        setattr(certificate, name, value)
    if certificate.rule not in RULES:
        raise InvalidInput({"rule": f"Choose from {', '.join(RULES)}."})
    if certificate.quantity:
        if certificate.quantity not in JUDGED or certificate.nominal is None:
            raise InvalidInput(
                {
                    "nominal": f"A statement of conformity needs one of {', '.join(JUDGED)}, a "
                    "nominal value and a limit."
                }
            )
        try:
            parse_limits({certificate.quantity: certificate.limit})
        except InvalidInput as error:
            raise InvalidInput({"limit": " ".join(error.fields.values())}) from None
    validate(certificate)
    content_of(certificate)  # refuses a statement that this result cannot bear
    certificate.save()
    return certificate


@transaction.atomic
def amend(user: User, certificate: Certificate, *, reason: str) -> Certificate:
    """A draft that will supersede this certificate, from its run's newest result."""
    require_keeper(user)
    if not certificate.number or Certificate.objects.filter(amends=certificate).exists():
        raise Conflict("Only an issued certificate can be amended, and only once. Amend its amendment.")
    kept = {name: getattr(certificate, name) for name in TEXT_FIELDS}
    return save_draft(
        user, Certificate(amends=certificate, amendment_reason=reason), job=certificate.analysis.job, **kept
    )


@transaction.atomic
def discard(user: User, certificate: Certificate) -> None:
    require_keeper(user)
    _require_draft(certificate)
    certificate.delete()


def objection(certificate: Certificate) -> str:
    """Why it cannot be issued."""
    analysis = certificate.analysis
    if flag := analysis.flags.select_related("recall").first():
        then = "draft an amendment" if certificate.number else "save this draft again"
        return f"Its result is flagged: {flag.recall.revision} was recalled. Recompute it, then {then}."
    if analysis.snapshot.get("doubts"):
        return f"Its result is marked: {analysis.snapshot['doubts'][0]}"
    if (
        analysis.calibration
        and analysis.calibration.verifications.filter(current=True, verdict__in=FAILING).exists()
    ):
        return f"{analysis.calibration} failed its verification."
    return ""


@transaction.atomic
def issue(user: User, certificate: Certificate) -> Certificate:
    require_keeper(user)
    _require_draft(certificate)
    certificate.refresh_from_db()
    if problem := objection(certificate):
        raise Conflict(f"This certificate cannot be issued. {problem}")
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(%s)", [NUMBERING_LOCK])
    year = clock.lab_date().year
    certificate.number = f"{year}-{Certificate.objects.filter(number__startswith=f'{year}-').count() + 1:04d}"
    certificate.issued_at, certificate.authorised_by = clock.now(), user
    certificate.save()
    content = content_of(certificate)
    for kind, render in RENDERERS.items():
        CertificateFile.objects.create(certificate=certificate, kind=kind, content=render(content))
    return certificate


def document(certificate: Certificate, kind: str) -> bytes:
    """The stored file of an issued certificate, or a fresh preview of a draft."""
    return (
        certificate.files.get(kind=kind).verified()
        if certificate.number
        else RENDERERS[kind](content_of(certificate))
    )
