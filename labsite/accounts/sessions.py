"""Who is asking. Every page looks up a session and its user, so both are prepared queries."""

from typing import Any

from allauth.account import auth_backends
from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.db.models import QuerySet
from django.utils import timezone

from labsite.accounts.models import User
from labsite.database.prepared import prepared_first


@prepared_first
def _unexpired(key: Any, now: Any) -> QuerySet[Session]:
    return Session.objects.filter(pk=key, expire_date__gt=now)


@prepared_first
def _user(pk: Any) -> QuerySet[User]:
    return User.objects.filter(pk=pk)


class SessionStore(db.SessionStore):
    def load(self) -> dict[str, Any]:
        found = _unexpired(self.session_key, timezone.now())
        return self.decode(found.session_data) if found else super().load()  # which drops an unknown key


class AuthenticationBackend(auth_backends.AuthenticationBackend):
    def get_user(self, user_id: int) -> User | None:
        user = _user(user_id)
        return user if user and self.user_can_authenticate(user) else None
