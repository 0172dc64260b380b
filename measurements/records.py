"""What the apps' models share."""

from typing import Any

import pgtrigger
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import connection, models

from measurements import clock
from measurements.errors import InvalidInput, LabError
from measurements.formats.packing import checksum


class DamagedRecord(LabError):
    """Stored bytes that no longer match their checksum."""


def append_only(condition: Any = None) -> list[Any]:
    """For `Meta.triggers`: the database refuses to change or delete a row, or one that meets the condition."""
    return [
        pgtrigger.Protect(
            name="append_only", operation=pgtrigger.Update | pgtrigger.Delete, condition=condition
        ),
        pgtrigger.Trigger(
            name="no_truncate",
            when=pgtrigger.Before,
            operation=pgtrigger.Truncate,
            level=pgtrigger.Statement,
            func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
        ),
    ]


class Sealed(models.Model):
    """Bytes with their SHA-256, never changed."""

    content = models.BinaryField()
    checksum = models.CharField(max_length=64, editable=False)
    created_at = models.DateTimeField(default=clock.now, editable=False)

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.checksum = checksum(bytes(self.content))
        super().save(*args, **kwargs)

    def verified(self) -> bytes:
        content = bytes(self.content)
        if checksum(content) != self.checksum:
            raise DamagedRecord(
                f"The stored {self._meta.verbose_name} {self.pk} fails its checksum. Restore a backup."
            )
        return content


def validate(record: models.Model) -> None:
    """Run a model's own checks, and raise their findings as InvalidInput."""
    try:
        record.full_clean()
    except ValidationError as error:
        found = {
            name.replace(NON_FIELD_ERRORS, ""): " ".join(texts) for name, texts in error.message_dict.items()
        }
        raise InvalidInput(found) from None


def return_connection() -> None:
    """Give this thread's connection back before a wait: the pool is smaller than the number of benches."""
    if not connection.in_atomic_block:
        connection.close()
