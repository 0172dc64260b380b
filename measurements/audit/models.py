from typing import Any

from django.conf import settings
from django.db import models

from measurements.records import append_only

BLANK: tuple[Any, ...] = (None, "", [], {})  # but neither zero nor false


class EntryQuerySet(models.QuerySet["Entry"]):
    def readable_by(self, user: Any) -> "EntryQuerySet":
        """Roles and marks are for administrators alone."""
        if user.is_administrator:
            return self
        return self.filter(table__regex="^(inventory|calibrations)_") if user.keeps_standards else self.none()


class Entry(models.Model):
    at = models.DateTimeField()
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.DO_NOTHING, null=True, db_constraint=False, related_name="+",
        help_text="Null if a worker, a command or the database's own console did it.",
    )  # fmt: skip
    table = models.CharField(max_length=63)
    row = models.BigIntegerField()
    action = models.CharField(max_length=10)
    old = models.JSONField(null=True)
    new = models.JSONField(null=True)

    objects = EntryQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "entries"
        indexes = [models.Index(fields=["table", "row", "-id"])]
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.table.partition('_')[2]} {self.row}"

    @property
    def changes(self) -> list[tuple[str, Any, Any]]:
        old, new = self.old or {}, self.new or {}
        return [
            (name, old.get(name), new.get(name))
            for name in old | new
            if old.get(name) not in BLANK or new.get(name) not in BLANK
        ]
