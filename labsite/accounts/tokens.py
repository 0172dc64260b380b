"""API tokens. Only a hash of each is stored."""

from typing import Any

from drf_spectacular.contrib.knox_auth_token import KnoxTokenScheme
from knox import auth
from knox.models import AuthToken
from rest_framework.exceptions import AuthenticationFailed

from labsite.accounts.models import User
from measurements.errors import Conflict

MAX_TOKENS = 10


class TokenAuthentication(auth.TokenAuthentication):
    def authenticate_credentials(self, token: bytes) -> Any:
        if not token.isalnum():  # knox would fail on bytes that are not text
            raise AuthenticationFailed("Invalid token.")
        return super().authenticate_credentials(token)


class TokenScheme(KnoxTokenScheme):
    target_class = "labsite.accounts.tokens.TokenAuthentication"


def issue_token(user: User) -> str:
    if AuthToken.objects.filter(user=user).count() >= MAX_TOKENS:
        raise Conflict(f"You have {MAX_TOKENS} tokens, which is the limit. Revoke one first.")
    return str(AuthToken.objects.create(user)[1])


def revoke_token(user: User, key: str) -> None:
    AuthToken.objects.filter(user=user, token_key=key).delete()
