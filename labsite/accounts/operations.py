"""What can be done with accounts."""

from typing import Any

from allauth.account.forms import default_token_generator
from allauth.account.models import EmailAddress
from allauth.account.utils import user_pk_to_url_str
from django.contrib.auth.password_validation import validate_password
from django.core import signing
from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse

from labsite.accounts.models import Role, User
from measurements.errors import Conflict, InvalidInput
from measurements.records import validate

FIRST_ADMIN = "first administrator"


def create_user(username: str, password: str | None = None, **fields: Any) -> User:
    """With no password, the user sets one through `password_path`."""
    user = User(username=username, **fields)
    if password is not None:
        try:
            validate_password(password, user)
        except ValidationError as error:
            raise InvalidInput({"password": " ".join(error.messages)}) from None
    user.set_password(password)
    save_user(user)
    return user


@transaction.atomic
def save_user(user: User) -> None:
    validate(user)
    administrators = list(_administrators().select_for_update(no_key=True).values_list("pk", flat=True))
    if administrators == [user.pk] and not (user.is_administrator and user.is_active):
        raise Conflict("This is the only administrator. Appoint another one first.")
    user.save()
    # allauth keeps its own copy of an address, and would still send reset links to an old one.
    EmailAddress.objects.filter(user=user).exclude(email=user.email).delete()


def password_path(user: User) -> str:
    """A link at which the user can set a password. It works once, for a week."""
    keys = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return reverse("account_reset_password_from_key", kwargs=keys)


def first_admin_path() -> str | None:
    """A link that makes the first administrator, while there is none."""
    return (
        None
        if _administrators().exists()
        else reverse("first-admin", args=[signing.dumps(True, salt=FIRST_ADMIN)])
    )


def opens_first_admin(key: str) -> bool:
    try:
        return bool(signing.loads(key, salt=FIRST_ADMIN, max_age=86_400)) and not _administrators().exists()
    except signing.BadSignature:
        return False


def _administrators() -> Any:
    return User.objects.filter(role=Role.ADMINISTRATOR, is_active=True)
