"""Queries whose SQL is written once. The ORM takes three times as long to write a small query as to run it."""

from collections.abc import Callable, Hashable, Sequence
from datetime import date
from functools import cache, wraps
from inspect import Parameter, signature
from typing import Any, Generic, TypeVar

from django.db import connection
from django.db.models import BooleanField, Expression, Field, Func, Model, QuerySet
from django.db.models.query import get_related_populators

Row = TypeVar("Row", bound=Model)


def prepared(build: Callable[..., QuerySet[Row]]) -> Callable[..., list[Row]]:
    """Turns a function that builds a queryset into one that gives its rows. For what most requests ask.

    The function is called once, with a placeholder for each positional argument. So whatever changes, the time
    included, must be an argument. Keyword-only arguments reach it as they are, and each choice has its own SQL.
    """
    count = sum(each.kind != Parameter.KEYWORD_ONLY for each in signature(build).parameters.values())

    @cache
    def statement(**choices: Hashable) -> _Statement[Row]:
        return _Statement(build(*map(_Argument, range(count)), **choices))

    @wraps(build)
    def run(*values: Any, **choices: Hashable) -> list[Row]:
        return statement(**choices).rows(values)

    return run


def prepared_first(build: Callable[..., QuerySet[Row]]) -> Callable[..., Row | None]:
    """Like `prepared`, for a query that finds one row at most."""
    rows = prepared(build)

    @wraps(build)
    def first(*values: Any, **choices: Hashable) -> Row | None:
        return next(iter(rows(*values, **choices)), None)

    return first


def stand_in(model: type[Row], pk: Any, **known: Hashable) -> Row:
    """A row for the rules that a prepared query calls. Reading any other field fails, and so cannot be frozen."""
    made = model(pk=pk, **known)
    for field in model._meta.concrete_fields:
        if not field.primary_key and field.attname not in known:
            delattr(made, field.attname)
    made.refresh_from_db = _refuse  # type: ignore[method-assign]
    return made


def _refuse(*_: Any, **asked: Any) -> None:
    raise TypeError(f"The stand-in of a prepared query does not know {asked.get('fields')}.")


class Among(Func):
    """`Among("field", values)` is a filter like `field__in`, for a list that is an argument."""

    template, arg_joiner, output_field = "%(expressions)s)", " = ANY(", BooleanField()


class _Argument(Expression):
    def __init__(self, index: int) -> None:
        super().__init__(output_field=Field())
        self.index = index

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        return "%s", [self]


class _Statement(Generic[Row]):
    """The one place that leans on Django's SQL compiler. Its tests compare it with the ORM."""

    def __init__(self, query: QuerySet[Row]) -> None:
        compiler: Any = query.query.get_compiler(query.db)
        self.sql, self.params = compiler.as_sql()
        if any(isinstance(each, date) for each in self.params):
            raise TypeError("A time in a prepared query would stand still. Make it an argument.")
        columns = [column for column, _, _ in compiler.select]
        self.model, self.db, self.compiler = query.model, query.db, compiler
        self.converters = compiler.get_converters(columns)
        self.own = compiler.klass_info["select_fields"]
        self.names = [columns[index].target.attname for index in self.own]
        self.related = get_related_populators(compiler.klass_info, compiler.select, query.db)  # type: ignore[call-arg]

    def rows(self, values: Sequence[Any]) -> list[Row]:
        filled = [values[each.index] if isinstance(each, _Argument) else each for each in self.params]
        with connection.cursor() as cursor:
            cursor.execute(self.sql, filled)
            return list(
                map(self._instance, self.compiler.apply_converters(cursor.fetchall(), self.converters))
            )

    def _instance(self, row: Sequence[Any]) -> Row:
        made = self.model.from_db(self.db, self.names, [row[index] for index in self.own])
        for each in self.related:
            each.populate(row, made)
        for name, index in self.compiler.annotation_col_map.items():
            setattr(made, name, row[index])
        return made
