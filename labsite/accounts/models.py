from typing import Any, ClassVar
from zoneinfo import available_timezones

from django.contrib.auth.models import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models.functions import Lower
from django.utils import timezone

from measurements.audit.triggers import audited


class Role(models.TextChoices):
    STUDENT = "student"
    INSTRUCTOR = "instructor"
    METROLOGIST = "metrologist"
    ADMINISTRATOR = "administrator"


def validate_time_zone(name: str) -> None:
    if name not in available_timezones():
        raise ValidationError("This is not a time zone. Write it like Europe/Berlin.")


class UserManager(BaseUserManager["User"]):
    def create_superuser(self, username: str, password: str | None = None, **fields: Any) -> "User":
        """For Django's `createsuperuser`."""
        user = self.model(username=username, role=Role.ADMINISTRATOR, **fields)
        user.set_password(password)
        user.save()
        return user


class User(AbstractBaseUser):
    username = models.CharField(max_length=150, unique=True, validators=[UnicodeUsernameValidator()])
    name = models.CharField("full name", max_length=200, blank=True)
    email = models.EmailField("e-mail address", blank=True)
    role = models.CharField(max_length=20, choices=Role, default=Role.STUDENT)
    time_zone = models.CharField(
        max_length=60,
        blank=True,
        validators=[validate_time_zone],
        help_text="Leave it empty to follow the browser.",
    )
    is_active = models.BooleanField("may sign in", default=True)
    is_demo = models.BooleanField(default=False, editable=False)
    assists = models.BooleanField(default=False, editable=False, help_text="Is an assistant in some course.")
    calendar_key = models.CharField(max_length=40, blank=True, editable=False, db_index=True)
    date_joined = models.DateTimeField(default=timezone.now, editable=False)

    objects: ClassVar[UserManager] = UserManager()
    USERNAME_FIELD = "username"
    EMAIL_FIELD = "email"

    class Meta:
        ordering = ["username"]
        triggers = audited(only=["username", "role", "is_active"])
        constraints = [
            models.UniqueConstraint(
                Lower("username"), name="username_once", violation_error_message="This username is taken."
            ),
            models.UniqueConstraint(
                Lower("email"),
                condition=~models.Q(email=""),
                name="email_once",
                violation_error_message="Another account has this e-mail address.",
            ),
        ]

    def __str__(self) -> str:
        return self.name or self.username

    def clean(self) -> None:
        super().clean()
        self.email = self.email.lower()

    @property
    def is_student(self) -> bool:
        return self.role == Role.STUDENT

    @property
    def only_studies(self) -> bool:
        """A student who assists in no course."""
        return self.is_student and not self.assists

    @property
    def is_administrator(self) -> bool:
        return self.role == Role.ADMINISTRATOR

    @property
    def keeps_standards(self) -> bool:
        return self.role in (Role.METROLOGIST, Role.ADMINISTRATOR)

    @property
    def teaches(self) -> bool:
        return self.role in (Role.INSTRUCTOR, Role.ADMINISTRATOR)


class Notice(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="notices")
    subject = models.CharField(max_length=200)
    text = models.TextField(blank=True)
    path = models.CharField(max_length=200, blank=True)
    invites = models.BooleanField(default=False, help_text="Its mail carries a password link.")
    to_mail = models.BooleanField(default=False)
    read = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["id"], condition=models.Q(to_mail=True), name="notice_to_mail")]

    def __str__(self) -> str:
        return self.subject
