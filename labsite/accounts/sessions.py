"""Who is asking. Every page looks up a session and its user, so both are prepared queries."""

from typing import Any

from allauth.account import auth_backends
from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.db.models import QuerySet
from django.utils import timezone

from labsite.accounts.models import User
from labsite.database.prepared import prepared


@prepared
def _unexpired(key: Any, now: Any) -> QuerySet[Session]:
    return Session.objects.filter(pk=key, expire_date__gt=now)


@prepared
def _users(pk: Any) -> QuerySet[User]:
    return User.objects.filter(pk=pk)


class SessionStore(db.SessionStore):
    def load(self) -> dict[str, Any]:
        found = _unexpired(self.session_key, timezone.now())
        return self.decode(found[0].session_data) if found else super().load()  # which drops an unknown key


class AuthenticationBackend(auth_backends.AuthenticationBackend):
    def get_user(self, user_id: int) -> User | None:
        return next(filter(self.user_can_authenticate, _users(user_id)), None)
