import secrets
from typing import Any

import pgtrigger
from django.conf import settings
from django.db import models
from django.utils import timezone

from measurements.audit.triggers import audited
from measurements.inventory.models import Bench, Device, new_seed
from measurements.records import Sealed

USER = settings.AUTH_USER_MODEL


def new_join_code() -> str:
    return "".join(secrets.choice("ABCDEFGHJKMNPQRSTUVWXYZ23456789") for _ in range(10))


class Course(models.Model):
    title = models.CharField(max_length=200)
    description = models.TextField(blank=True)
    join_code = models.CharField(max_length=20, unique=True, default=new_join_code)
    open_to_join = models.BooleanField("students may join with the code", default=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.title


class Part(models.TextChoices):
    STUDENT = "student"
    ASSISTANT = "assistant"
    INSTRUCTOR = "instructor"


class Membership(models.Model):
    course = models.ForeignKey(Course, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(USER, models.PROTECT, related_name="memberships")
    role = models.CharField(max_length=20, default=Part.STUDENT)
    invited = models.BooleanField(default=False, help_text="This course's roster made the account.")

    class Meta:
        ordering = ["user__name", "user__username"]
        constraints = [models.UniqueConstraint(fields=["course", "user"], name="member_once")]
        triggers = audited()

    def __str__(self) -> str:
        return f"{self.user} in {self.course}"

    @property
    def awaits_password(self) -> bool:
        """Only then may the course's instructors hand out a password link."""
        return self.invited and self.user.is_student and not self.user.has_usable_password()


class Source(models.TextChoices):
    SAME = "same", "The same device for all"
    RANGE = "range", "Each student's own, drawn from a range"
    POOL = "pool", "Each student's own, from a pool"


class Assignment(models.Model):
    course = models.ForeignKey(Course, models.PROTECT, related_name="assignments")
    title = models.CharField(max_length=200)
    instructions = models.TextField(blank=True)
    method = models.CharField(max_length=60)
    bench = models.ForeignKey(Bench, models.PROTECT, related_name="+")
    frequency_hz = models.FloatField()
    source = models.CharField(max_length=20, default=Source.SAME)
    devices = models.ManyToManyField(
        Device, blank=True, related_name="assignments", help_text="The device, or the pool."
    )
    min_magnitude = models.FloatField(default=0.2)
    max_magnitude = models.FloatField(default=0.7)
    min_phase_deg = models.FloatField(default=-180)
    max_phase_deg = models.FloatField(default=180)
    seed = models.PositiveIntegerField(default=new_seed, editable=False)
    hide_result = models.BooleanField(default=False)
    questions = models.JSONField(default=list, blank=True)
    rubric = models.JSONField(default=list, blank=True)
    due_at = models.DateTimeField()
    attempts = models.PositiveSmallIntegerField(default=1)
    accept_late = models.BooleanField(default=True)
    published = models.BooleanField(default=False)
    released_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["due_at", "id"]

    def __str__(self) -> str:
        return self.title

    @property
    def most_points(self) -> float:
        return float(sum(each["points"] for each in (*self.questions, *self.rubric)))


class Place(models.Model):
    """What is one student's own in an assignment: their device, and any extension."""

    assignment = models.ForeignKey(Assignment, models.CASCADE, related_name="places")
    user = models.ForeignKey(USER, models.PROTECT, related_name="+")
    device = models.ForeignKey(Device, models.PROTECT, null=True, related_name="+")
    due_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["assignment", "user"], name="place_once")]

    def __str__(self) -> str:
        return f"{self.user} in {self.assignment}"


class Stage(models.TextChoices):
    DRAFT = "draft"
    SUBMITTED = "submitted"
    RETURNED = "returned"
    MARKED = "marked"


def _changes(*fields: str) -> Any:
    return pgtrigger.Condition(
        "OLD.handed_in_at IS NOT NULL AND "
        f"({' OR '.join(f'OLD.{name} IS DISTINCT FROM NEW.{name}' for name in fields)})"
    )


class Submission(models.Model):
    assignment = models.ForeignKey(Assignment, models.PROTECT, related_name="submissions")
    user = models.ForeignKey(USER, models.PROTECT, related_name="submissions")
    attempt = models.PositiveSmallIntegerField(default=1)
    stage = models.CharField(max_length=20, default=Stage.DRAFT)
    jobs = models.JSONField(default=list, help_text="The ids of the runs chosen.")
    analyses = models.ManyToManyField(
        "jobs.Analysis", related_name="submissions", help_text="Their results when handed in."
    )
    answers = models.JSONField(default=list)
    text = models.TextField(blank=True)
    handed_in_at = models.DateTimeField(null=True)
    checks = models.JSONField(default=list)
    error = models.JSONField(null=True, help_text="The run's S-parameter less the truth, as re and im.")
    scores = models.JSONField(default=list, help_text="For each question, then each line of the rubric.")
    mark = models.FloatField(null=True)
    reviewer = models.ForeignKey(USER, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["assignment", "user", "attempt"], name="attempt_once")]
        triggers = [
            *audited(only=["stage", "scores", "mark", "reviewer_id"]),
            pgtrigger.Protect(
                name="frozen",
                operation=pgtrigger.Update,
                condition=_changes("jobs", "answers", "text", "handed_in_at", "user_id"),
            ),
            pgtrigger.Protect(
                name="kept",
                operation=pgtrigger.Delete,
                condition=pgtrigger.Q(old__handed_in_at__isnull=False),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.user}, attempt {self.attempt}"

    @property
    def flagged(self) -> bool:
        return self.analyses.filter(flags__isnull=False).exists()


class Attachment(Sealed):
    submission = models.ForeignKey(Submission, models.CASCADE, related_name="attachments")
    filename = models.CharField(max_length=200)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.filename


class Comment(models.Model):
    submission = models.ForeignKey(Submission, models.CASCADE, related_name="comments")
    author = models.ForeignKey(USER, models.PROTECT, related_name="+")
    text = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Comment by {self.author}"
