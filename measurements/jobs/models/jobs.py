"""Jobs, and what people say to them while they run."""

from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import Q

from measurements import clock
from measurements.formats.units import format_hz
from measurements.inventory.models import Bench, Device
from measurements.methods import all_methods


class State(models.TextChoices):
    QUEUED = "queued"
    ACQUIRING = "acquiring"
    WAITING = "waiting"
    ANALYSING = "analysing"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Kind(models.TextChoices):
    MEASUREMENT = "measurement"
    UPLOAD = "upload"
    HAND = "hand"
    STUDY = "study"
    REANALYSIS = "reanalysis"
    CONNECTION_TEST = "connection-test"


ON_BENCH = [State.ACQUIRING.value, State.WAITING.value]
ACTIVE = [State.QUEUED.value, *ON_BENCH, State.ANALYSING.value]
ANALYSIS_LANE, STUDY_LANE = "analysis", "studies"  # also the names of their Celery queues


class Job(models.Model):
    """One piece of work. This row is the truth about it; a Celery message only wakes a worker."""

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="jobs", db_index=False)
    kind = models.CharField(max_length=20, default=Kind.MEASUREMENT)
    method = models.CharField(max_length=60)
    bench = models.ForeignKey(
        Bench, models.PROTECT, null=True, blank=True, related_name="jobs", db_index=False
    )
    device = models.ForeignKey(Device, models.PROTECT, null=True, blank=True, related_name="jobs")
    parameters = models.JSONField(default=dict)
    label = models.CharField(max_length=200, blank=True)
    calibration = models.ForeignKey(
        "calibrations.Calibration", models.PROTECT, null=True, blank=True, related_name="jobs"
    )
    recalibrate = models.BooleanField(default=False)
    source = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="reanalyses",
        help_text="The run that is analysed again.",
    )
    simulated = models.BooleanField(default=False)
    assignment = models.ForeignKey(
        "courses.Assignment", models.PROTECT, null=True, blank=True, related_name="jobs"
    )
    plan = models.ForeignKey(
        "calibrations.Check",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="jobs",
        help_text="The check that it verifies.",
    )
    doubts = models.JSONField(default=list, blank=True, help_text="About the calibration of a reanalysis.")
    findings = models.JSONField(
        default=list, blank=True, help_text="Of a connection test, for each instrument."
    )
    withheld = models.BooleanField(default=False, help_text="Its owner may not see the result yet.")
    duration_s = models.FloatField(default=0, help_text="At most how long it should need the bench.")
    hand_items = models.JSONField(
        default=list, blank=True, help_text="What a person at the bench can connect."
    )
    seen_at = models.DateTimeField(null=True, blank=True, help_text="When that person's page last spoke.")
    idempotency_key = models.CharField(max_length=200, blank=True)
    request_checksum = models.CharField(max_length=64, blank=True)

    lane = models.CharField(max_length=40, help_text="The queue that it waits in.")
    turn = models.BigIntegerField(default=0)
    state = models.CharField(max_length=20, default=State.QUEUED)
    step = models.CharField(max_length=300, blank=True)
    progress = models.FloatField(default=0)
    preview = models.JSONField(null=True, blank=True)
    error = models.TextField(blank=True)
    cancel_requested = models.BooleanField(default=False)

    lease = models.UUIDField(null=True, blank=True)
    lease_expires_at = models.DateTimeField(null=True, blank=True)
    deadline = models.DateTimeField(null=True, blank=True)
    analysis_attempts = models.PositiveSmallIntegerField(default=0)

    created_at = models.DateTimeField(default=clock.now)
    started_at = models.DateTimeField(null=True, blank=True)
    released_at = models.DateTimeField(null=True, blank=True, help_text="When it left the bench.")
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["bench"], condition=Q(state__in=ON_BENCH), name="one_job_on_a_bench"
            ),
            models.UniqueConstraint(
                fields=["owner", "idempotency_key"],
                condition=~Q(idempotency_key=""),
                name="idempotency_key_once",
            ),
        ]
        indexes = [
            models.Index(
                fields=["state", "lane", "turn", "id"], condition=Q(state__in=ACTIVE), name="job_active"
            ),
            models.Index(
                fields=["lane", "turn"], condition=Q(started_at__isnull=False), name="job_turns_taken"
            ),
            models.Index(fields=["created_at"], name="job_by_day"),
            models.Index(fields=["owner", "lane", "turn"], name="job_turns_of_owner"),
            *(
                models.Index(fields=[name, "-id"], name=f"job_by_{name}")
                for name in ("owner", "bench", "method", "state")
            ),
        ]

    def __str__(self) -> str:
        return f"Job {self.pk}"

    @property
    def active(self) -> bool:
        return self.state in ACTIVE

    @property
    def run(self) -> "Job":
        """The job that holds the raw readings and the results."""
        return self.source or self

    def again(
        self, owner: Any, parameters: dict[str, Any], calibration_id: int | None, turn: int = 0
    ) -> "Job":
        """An unsaved job that analyses this run again."""
        same = (
            "method",
            "bench_id",
            "device_id",
            "simulated",
            "label",
            "assignment_id",
            "withheld",
            "plan_id",
        )
        return Job(
            owner=owner,
            kind=Kind.REANALYSIS,
            source=self,
            lane=ANALYSIS_LANE,
            turn=turn,
            parameters=parameters,
            calibration_id=calibration_id,
            **{name: getattr(self, name) for name in same},
        )

    @property
    def method_title(self) -> str:
        return all_methods()[self.method].title if self.method in all_methods() else self.method

    @property
    def title(self) -> str:
        if self.kind == Kind.STUDY:
            return self.label or "Accuracy study"
        return self.label or (self.device.name if self.device else self.method_title)


class HandCommand(models.Model):
    job = models.ForeignKey(Job, models.PROTECT, related_name="commands")
    action = models.CharField(max_length=40)
    value = models.JSONField(null=True)
    reply = models.JSONField(null=True)

    class Meta:
        ordering = ["id"]
        indexes = [models.Index(fields=["job"], condition=Q(reply__isnull=True), name="command_waiting")]

    def __str__(self) -> str:
        return f"{self.action} in job {self.job_id}"


class OperatorStep(models.Model):
    """Something that a job asks a person at the bench to do."""

    job = models.ForeignKey(Job, models.PROTECT, related_name="operator_steps")
    text = models.CharField(max_length=400)
    expires_at = models.DateTimeField()
    confirmed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    confirmed_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.text


class Comparison(models.Model):
    """Jobs that measure one device at one frequency, by different methods."""

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    device = models.ForeignKey(Device, models.PROTECT, related_name="+")
    frequency_hz = models.FloatField()
    jobs = models.ManyToManyField(Job, related_name="+")
    left_out = models.JSONField(default=list, help_text="Why other benches could not take part.")
    created_at = models.DateTimeField(default=clock.now)

    def __str__(self) -> str:
        return f"{self.device} at {format_hz(self.frequency_hz)}"
