"""The demo: simulated benches, and one account for each role."""

import json
import secrets

from django.conf import settings
from django.db import transaction

from labsite.accounts.models import Role, User
from labsite.accounts.tokens import issue_token
from labsite.environment import read_json, write_private
from measurements.bookings.models import Rules
from measurements.calibrations.demo import add_demo_history
from measurements.courses.demo import add_demo_course
from measurements.errors import LabError
from measurements.inventory.demo import add_demo_inventory

Accounts = dict[str, dict[str, str]]
ROLES = {
    "student": Role.STUDENT,
    "student2": Role.STUDENT,
    "instructor": Role.INSTRUCTOR,
    "metrologist": Role.METROLOGIST,
    "admin": Role.ADMINISTRATOR,
}


@transaction.atomic
def install() -> Accounts:
    """Add whatever of the demo is missing, and return how to sign in."""
    added = add_demo_inventory()
    path = settings.DATA_DIR / "demo-accounts.json"
    kept = read_json(path)
    accounts = {key: _account(key, role, kept.get(key)) for key, role in ROLES.items()}
    settings.PACE = 0  # the demo's own jobs run here and now
    people = {key: User.objects.get(username=account["username"]) for key, account in accounts.items()}
    for bench in added:
        Rules.objects.create(bench=bench)
    add_demo_course(people["instructor"], [people["student"], people["student2"]])
    add_demo_history(people["metrologist"])
    if accounts != kept:
        settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_private(path, json.dumps(accounts, indent=2) + "\n")
    return accounts


def _account(key: str, role: Role, kept: dict[str, str] | None) -> dict[str, str]:
    name = f"Demo {key.replace('2', ' 2')}"
    user, created = User.objects.get_or_create(
        username=f"demo-{key}", defaults={"name": name, "role": role, "is_demo": True}
    )
    if not user.is_demo:
        raise LabError(
            f"The account “{user.username}” exists and is not the demo's. Rename it, or start without --demo."
        )
    if kept and not created:
        return kept
    password = secrets.token_urlsafe(12).replace("-", "x")
    user.set_password(password)
    user.save()
    return {"username": user.username, "password": password, "token": issue_token(user)}


def describe(accounts: Accounts) -> str:
    rows = [f"  {each['username']:18}{each['password']:18}{each['token']}" for each in accounts.values()]
    kept = f"Demo accounts, also kept in {settings.DATA_DIR / 'demo-accounts.json'}:"
    return "\n".join([kept, f"  {'Username':18}{'Password':18}API token", *rows])
