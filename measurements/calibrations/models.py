import pgtrigger
from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from measurements import clock
from measurements.audit.triggers import audited
from measurements.formats.packing import unpack
from measurements.inventory.models import Bench, Device, Recall, with_history
from measurements.records import Sealed, append_only
from measurements.rf import Array
from measurements.rf.control_chart import SHORTEST_BASELINE


class Calibration(Sealed):
    """The standards that one job measured. Their raw readings stay with that job.

    Every analysis solves the error terms afresh from those readings, so their noise and a corrected
    definition both reach the result. The sealed content is the frequencies.
    """

    job = models.OneToOneField("jobs.Job", models.PROTECT, related_name="made_calibration")
    bench = models.ForeignKey(Bench, models.PROTECT, related_name="calibrations")
    method = models.CharField(max_length=60)
    parameters = models.JSONField(help_text="Those that a job must share to use it.")
    kit = models.JSONField(help_text="The id of each standard, by the name it was used under.")
    fingerprint = models.CharField(max_length=64)
    min_frequency_hz = models.FloatField()
    max_frequency_hz = models.FloatField()
    points = models.PositiveIntegerField()
    conditions = models.CharField(max_length=200, blank=True)
    expires_at = models.DateTimeField()

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["bench", "method", "expires_at"]),
            models.Index(fields=["bench", "-id"]),
        ]
        triggers = [*append_only(), *audited(without=["content"])]

    def __str__(self) -> str:
        return f"Calibration {self.pk}"

    @property
    def expired(self) -> bool:
        return self.expires_at <= clock.now()

    def frequency_hz(self) -> Array:
        return unpack(self.verified())["frequency_hz"]

    def devices(self) -> dict[str, Device]:
        found = Device.objects.in_bulk(self.kit.values())
        return with_history({name: found[number] for name, number in self.kit.items()})


class Check(models.Model):
    """A check standard that is measured on a bench, on demand or on a schedule, and judged against limits."""

    bench = models.ForeignKey(Bench, models.PROTECT, related_name="checks")
    method = models.CharField(max_length=60)
    device = models.ForeignKey(Device, models.PROTECT, related_name="checks")
    parameters = models.JSONField(default=dict, blank=True)
    rule = models.CharField(max_length=20, default="guard-band")
    limits = models.JSONField(default=dict, help_text="A formula for each quantity.")
    baseline = models.PositiveSmallIntegerField(
        default=8, validators=[MinValueValidator(SHORTEST_BASELINE), MaxValueValidator(200)]
    )
    every_days = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(3650)]
    )
    active = models.BooleanField(default=True)
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    next_at = models.DateTimeField(null=True, blank=True, editable=False)
    verdict = models.CharField(max_length=20, blank=True, editable=False)
    drift = models.CharField(max_length=300, blank=True, editable=False)

    class Meta:
        ordering = ["id"]
        triggers = audited(without=["next_at"])

    def __str__(self) -> str:
        return f"{self.device} on {self.bench}"


class Verification(models.Model):
    """The verdict on one revision of a check's run, with the figures that its control charts follow."""

    plan = models.ForeignKey(Check, models.PROTECT, related_name="verifications")
    analysis = models.OneToOneField("jobs.Analysis", models.PROTECT, related_name="verification")
    calibration = models.ForeignKey(Calibration, models.PROTECT, null=True, related_name="verifications")
    measured_at = models.DateTimeField()
    rule = models.CharField(max_length=20)
    limits = models.JSONField()
    verdict = models.CharField(max_length=20)
    largest_en = models.FloatField(null=True)
    watched = models.JSONField(help_text="At the middle frequency: each series' label, value and limit.")
    current = models.BooleanField(default=True, help_text="False once its run has been analysed again.")

    class Meta:
        ordering = ["measured_at", "id"]
        triggers = audited(without=["watched"])

    def __str__(self) -> str:
        return f"Verification {self.pk}"


class Affected(models.Model):
    """A result that rests on recalled values. Its calibration, submissions and certificates are flagged through it."""

    recall = models.ForeignKey(Recall, models.PROTECT, related_name="affected")
    analysis = models.ForeignKey("jobs.Analysis", models.PROTECT, related_name="flags")
    calibration = models.ForeignKey(
        Calibration, models.PROTECT, null=True, related_name="flags", help_text="If that used the standard."
    )
    redo = models.ForeignKey("jobs.Job", models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["recall", "analysis"], name="affected_once")]

    def __str__(self) -> str:
        return str(self.analysis)


class Certificate(models.Model):
    """A draft until it has a number. From then on the database refuses to change it."""

    analysis = models.ForeignKey("jobs.Analysis", models.PROTECT, related_name="certificates")
    customer = models.CharField(max_length=200)
    customer_address = models.CharField(max_length=300)
    item = models.CharField(max_length=200)
    serial_number = models.CharField(max_length=100)
    conditions = models.CharField(max_length=300)
    received_on = models.DateField(null=True, blank=True)
    remarks = models.TextField(blank=True, max_length=3000)
    quantity = models.CharField(
        max_length=30, blank=True, help_text="To state conformity on. Empty states none."
    )
    nominal = models.FloatField(null=True, blank=True)
    limit = models.CharField(max_length=120, blank=True)
    rule = models.CharField(max_length=20, default="guard-band")
    amends = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="amendment")
    amendment_reason = models.CharField(max_length=500, blank=True)
    number = models.CharField(max_length=30, blank=True, editable=False)
    issued_at = models.DateTimeField(null=True, editable=False)
    authorised_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, editable=False, related_name="+"
    )

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["number"], condition=~models.Q(number=""), name="certificate_number_once"
            )
        ]
        triggers = [*append_only(pgtrigger.Q(old__issued_at__isnull=False)), *audited()]

    def __str__(self) -> str:
        return f"Certificate {self.number}" if self.number else f"Draft certificate {self.pk}"

    @property
    def state(self) -> str:
        if not self.number:
            return "draft"
        return "superseded" if hasattr(self, "amendment") and self.amendment.number else "issued"


class CertificateFile(Sealed):
    """A document exactly as it was issued."""

    certificate = models.ForeignKey(Certificate, models.PROTECT, related_name="files")
    kind = models.CharField(max_length=10)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["certificate", "kind"], name="certificate_file_once")]
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.kind} of {self.certificate}"
