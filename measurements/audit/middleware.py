"""Tells the database who is acting, just before it writes to an audited table."""

import re
from collections.abc import Callable
from typing import Any

from django.apps import apps
from django.db import connection
from django.http import HttpRequest, HttpResponse


class AuditMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response
        audited = (
            m._meta
            for m in apps.get_models()
            if any(each.name == "audit" for each in getattr(m._meta, "triggers", ()))
        )
        self.writes = re.compile(
            rf'(INSERT INTO|UPDATE|DELETE FROM) "({"|".join(meta.db_table for meta in audited)})"'
        )

    def __call__(self, request: HttpRequest) -> HttpResponse:
        def name_the_user(execute: Any, sql: str, params: Any, many: bool, context: Any) -> Any:
            # Every such write in this process sets it, so a pooled connection never carries a stale name.
            if self.writes.match(sql):
                connection.connection.execute(
                    "SELECT set_config('smithlab.user', %s, false)", [str(request.user.pk or "")]
                )
            return execute(sql, params, many, context)

        with connection.execute_wrapper(name_the_user):
            return self.get_response(request)
