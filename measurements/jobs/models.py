from typing import Any

from django.conf import settings
from django.db import connection, models
from django.db.models import Q

from measurements import clock
from measurements.formats.packing import unpack
from measurements.formats.tables import Columns
from measurements.formats.text import Upload
from measurements.formats.units import format_hz
from measurements.inventory.models import Bench, Device, StandardRevision
from measurements.methods import all_methods
from measurements.methods.core.result import Result
from measurements.records import Sealed, append_only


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


class Reading(Sealed):
    """The raw readings of the device or of one standard."""

    job = models.ForeignKey(Job, models.PROTECT, related_name="readings", db_index=False)
    name = models.CharField(max_length=80)
    complete = models.BooleanField(default=True)
    method_version = models.PositiveIntegerField()
    snapshot = models.JSONField(default=dict, help_text="The bench and its instruments at the time.")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["job", "name"], name="reading_once")]
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.name} of job {self.job_id}"

    def table(self) -> Columns:
        return unpack(self.verified())


class SourceFile(Sealed):
    """A user's file, byte for byte."""

    job = models.ForeignKey(Job, models.PROTECT, related_name="files", db_index=False)
    name = models.CharField(max_length=80)
    filename = models.CharField(max_length=200)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["job", "name"], name="source_file_once")]
        triggers = append_only()

    def __str__(self) -> str:
        return self.filename

    def upload(self) -> Upload:
        return Upload(self.filename, self.verified())


class DraftFile(models.Model):
    """A file on the upload page that belongs to no job yet. The sweep removes it after a day."""

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    method = models.CharField(max_length=60)
    filename = models.CharField(max_length=200)
    content = models.BinaryField()
    glance = models.JSONField()
    created_at = models.DateTimeField(default=clock.now, db_index=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.filename


class Analysis(Sealed):
    """One revision of a run's result."""

    job = models.ForeignKey(Job, models.PROTECT, related_name="analyses", db_index=False)
    made_by = models.OneToOneField(Job, models.PROTECT, related_name="made_analysis")
    revision = models.PositiveIntegerField()
    method_version = models.PositiveIntegerField()
    parameters = models.JSONField()
    snapshot = models.JSONField(default=dict)
    calibration = models.ForeignKey(
        "calibrations.Calibration", models.PROTECT, null=True, related_name="analyses"
    )
    moved = models.FloatField(null=True, help_text="From the revision before, in units of that one's U.")
    summary = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "analyses"
        constraints = [models.UniqueConstraint(fields=["job", "revision"], name="analysis_revision_once")]
        triggers = append_only()

    def __str__(self) -> str:
        return f"Job {self.job_id}, revision {self.revision}"

    def result(self) -> Result:
        return Result.unpack(self.verified())

    def recalls(self) -> list[str]:
        """Why it is flagged, if it is."""
        with connection.cursor() as cursor:  # every fetch of a result asks this, so it skips the ORM
            cursor.execute(
                "SELECT reason FROM calibrations_affected a JOIN inventory_recall r ON r.id = "
                "a.recall_id WHERE analysis_id = %s",
                [self.pk],
            )
            return [
                f"A standard that this rests on was recalled: {reason}" for (reason,) in cursor.fetchall()
            ]

    def provenance(self) -> dict[str, Any]:
        return {
            "job": self.job_id,
            "revision": self.revision,
            "method_version": self.method_version,
            "simulated": self.job.simulated,
            "parameters": self.parameters,
            "calibration": self.calibration_id,
            "snapshot": self.snapshot,
            "recalls": self.recalls(),
            "moved": self.moved,
            "checksum": self.checksum,
            "created_at": self.created_at.isoformat(),
        }


class DefinitionUsed(models.Model):
    """The revision of a standard that an analysis rests on, or that it compares the device with."""

    analysis = models.ForeignKey(Analysis, models.PROTECT, related_name="definitions")
    name = models.CharField(max_length=60)
    revision = models.ForeignKey(StandardRevision, models.PROTECT, related_name="uses")

    class Meta:
        ordering = ["id"]
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.name} of {self.analysis}"
