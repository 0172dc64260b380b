"""Checking every stored record against its checksum."""

from collections.abc import Iterator

from django.apps import apps
from django.db.models import CharField, F, Func, Value

from measurements.records import Sealed


def check_all() -> Iterator[tuple[str, int, list[int]]]:
    """For each kind of record: its name, how many there are, and the ids of the damaged. PostgreSQL hashes."""
    actual = Func(
        Func(F("content"), function="sha256"), Value("hex"), function="encode", output_field=CharField()
    )
    for model in apps.get_models():
        if issubclass(model, Sealed):
            records = model._default_manager.all()
            yield (
                str(model._meta.verbose_name_plural),
                records.count(),
                list(records.exclude(checksum=actual).values_list("pk", flat=True)),
            )
