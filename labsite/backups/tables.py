"""The lab's tables, as a given set of migrations leaves them."""

from collections.abc import Iterable

from django.db import connection
from django.db.migrations.loader import MigrationLoader
from psycopg import sql

TRANSIENT = ("django_session", "jobs_worker")  # sign-ins and running workers, which no backup keeps
AUTOMATIC = ("auth_permission", "django_content_type")  # filled even in an empty lab


def applied_migrations() -> list[tuple[str, str]]:
    return sorted(MigrationLoader(connection).applied_migrations)


def tables_after(migrations: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """Each table's columns."""
    loader = MigrationLoader(None)
    nodes = [each for each in migrations if each in loader.graph.nodes]
    models = loader.project_state(nodes).apps.get_models(include_auto_created=True) if nodes else []
    return {
        model._meta.db_table: [str(field.column) for field in model._meta.local_concrete_fields]
        for model in models
        if not model._meta.proxy
    }


def statement(text: str, table: str, columns: Iterable[str] = ()) -> sql.Composed:
    """Puts quoted names in place of `{table}` and `{columns}`."""
    return sql.SQL(text).format(
        table=sql.Identifier(table), columns=sql.SQL(", ").join(map(sql.Identifier, columns))
    )
