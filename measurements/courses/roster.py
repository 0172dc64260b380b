"""A course and its members, one at a time or from a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.db.models import Q
from django.db.models.functions import Lower
from django.urls import reverse

from labsite.accounts.models import User
from labsite.accounts.notices import notify
from labsite.accounts.operations import password_path
from measurements.courses.access import require_instructor, require_staff
from measurements.courses.models import Course, Membership, Part, new_join_code
from measurements.errors import Conflict, InvalidInput, NotAllowed
from measurements.formats.grid import read_grid
from measurements.formats.text import Upload
from measurements.records import validate

MOST_ROWS = 2000
GARBLED = re.compile(r"[\ufffd\x80-\x9f¢-©¬¯°±µ¶¹¼-¾]|Ã[\xa0-\xbf]")  # signs that no name has
HEADINGS = {
    "email": r"e?[\W_]*mail([\W_]*address)?|(эл\W* )?почта",
    "name": r"(full|student)?[\W_]*name|student|фио",
    "first": r"(first|given)[\W_]*name|имя",
    "last": r"(last|family|sur)[\W_]*name|фамилия",
    "username": r"user[\W_]*name|login",
    "role": r"role",
}


@transaction.atomic
def save_course(user: User, course: Course, renew_code: bool = False, **values: Any) -> Course:
    if course.pk:
        require_instructor(user, course.pk)
    elif not user.teaches:
        raise NotAllowed("Only instructors may start a course.")
    is_new = course.pk is None
    for name, value in (values | ({"join_code": new_join_code()} if renew_code else {})).items():
        setattr(course, name, value)
    validate(course)
    course.save()
    if is_new:
        course.memberships.create(user=user, role=Part.INSTRUCTOR)
    return course


def join(user: User, *, code: str) -> Course:
    course = Course.objects.filter(join_code=re.sub(r"\W", "", code).upper(), open_to_join=True).first()
    if course is None:
        raise InvalidInput({"code": "No open course has this code. Check it with your instructor."})
    course.memberships.get_or_create(user=user)
    return course


@transaction.atomic
def set_member(user: User, course: Course, *, username: str, role: str | None) -> None:
    """Add someone by username or address, change their role, or with no role remove them. Their work is kept."""
    require_instructor(user, course.pk)
    person = User.objects.filter(Q(username__iexact=username) | Q(email=username.lower())).first()
    if person is None or not username:  # many accounts have an empty address
        raise InvalidInput({"username": f"There is no account “{username}”. A roster file can make one."})
    if role is None:
        course.memberships.filter(user=person).delete()
    elif role == Part.INSTRUCTOR and not person.teaches:
        raise InvalidInput({"role": f"{person} has no instructor's account. Make them an assistant."})
    else:
        course.memberships.update_or_create(user=person, defaults={"role": role})
    _settle(course, [person])


def _settle(course: Course, people: Sequence[User]) -> None:
    if not course.memberships.filter(role=Part.INSTRUCTOR).exists():
        raise Conflict("A course needs an instructor.")
    changed = User.objects.filter(pk__in=[each.pk for each in people])
    changed.update(assists=False)
    changed.filter(memberships__role=Part.ASSISTANT).update(assists=True)


@dataclass
class Row:
    line: int
    email: str
    name: str
    username: str
    role: str
    action: str = ""
    problem: str = ""


def read_roster(user: User, course: Course, upload: Upload) -> list[Row]:
    """What importing a file would do, row by row. Nothing is changed."""
    require_instructor(user, course.pk)
    grid = read_grid(upload, lambda cells: len(_columns(cells)))
    columns = _columns(grid.header)
    if "email" not in columns:
        raise upload.error(
            "there is no column “email”. Others may be name, username and role.", grid.header_line
        )
    if not 0 < len(grid.rows) <= MOST_ROWS:
        raise upload.error(f"a roster holds from 1 to {MOST_ROWS} people.")
    rows = []
    for line, cells in grid.rows:
        # An apostrophe before a sign is what keeps an exported name from being a formula.
        cell = {
            key: re.sub(r"^'(?=[=+@-])", "", " ".join(cells[i].split())) if i < len(cells) else ""
            for key, i in columns.items()
        }
        name = cell.get("name") or f"{cell.get('first', '')} {cell.get('last', '')}".strip()
        if GARBLED.search(name):
            raise upload.error(
                f"“{name[:30]}” looks garbled by an old code page. Save the file as CSV UTF-8 or xlsx.", line
            )
        email = cell["email"].lower().removeprefix("mailto:")
        rows.append(Row(line, email, name, cell.get("username", ""), cell.get("role", "").lower()))
    _plan(course, rows)
    return rows


def _columns(cells: Sequence[str]) -> dict[str, int]:
    return {
        key: i
        for key, pattern in HEADINGS.items()
        for i, cell in enumerate(cells)
        if re.fullmatch(pattern, cell.lower())
    }


def _plan(course: Course, rows: list[Row]) -> None:
    by_email = {
        each.email: each for each in User.objects.filter(email__in=[row.email for row in rows if row.email])
    }
    taken = set(User.objects.annotate(lower=Lower("username")).values_list("lower", flat=True))
    members = {each.user.username: each for each in course.memberships.select_related("user")}
    first_lines: dict[str, int] = {}
    for row in rows:
        # A member without an address is exported without one, and must import again.
        person = by_email.get(row.email) or (
            members[row.username].user if not row.email and row.username in members else None
        )
        member = members.get(person.username) if person else None
        row.role = row.role or (member.role if member else Part.STUDENT)
        if person is None:
            row.problem = _problem_of_new(row, taken)
        else:
            row.username, row.name = person.username, person.name
        if (first := first_lines.setdefault(row.email or row.username, row.line)) != row.line and (
            row.email or row.username
        ):
            row.problem = f"The same person is on line {first}."
        elif row.role not in Part.values:
            row.problem = f"“{row.role[:30]}” is not a role. Use {', '.join(Part.values)}."
        elif row.role == Part.INSTRUCTOR and not (person and person.teaches):
            row.problem = "An instructor needs an instructor's account, from the administrator."
        row.action = (
            "invite"
            if person is None
            else "add"
            if member is None
            else "keep"
            if member.role == row.role
            else "change role"
        )


def _problem_of_new(row: Row, taken: set[str]) -> str:
    try:
        validate_email(row.email)
    except ValidationError:
        return (
            f"“{row.email[:60]}” is not an e-mail address." if row.email else "The e-mail address is missing."
        )
    if row.username.lower() in taken:
        return f"The username “{row.username}” is somebody else's."
    stem = re.sub(r"[^\w.+-]", "", row.email.partition("@")[0])[:100] or "student"
    row.username = row.username or next(
        name for name in (stem, *(f"{stem}{n}" for n in range(2, 2 + len(taken)))) if name not in taken
    )
    taken.add(row.username.lower())
    try:
        User(username=row.username, name=row.name, email=row.email).clean_fields(exclude=["password"])
    except ValidationError as error:
        return " ".join(error.messages)
    return ""


@transaction.atomic
def import_roster(user: User, course: Course, upload: Upload) -> list[Row]:
    """Import every row, or none. People who are not in the file stay in the course."""
    Course.objects.select_for_update().get(pk=course.pk)
    rows = read_roster(user, course, upload)
    if problems := {f"line {row.line}": row.problem for row in rows if row.problem}:
        raise InvalidInput(problems)
    people = []
    for row in rows:
        if row.action == "invite":
            person = User(username=row.username, name=row.name, email=row.email)
            person.set_unusable_password()
            person.save()
            course.memberships.create(user=person, role=row.role, invited=True)
            text = f"Your username is {person.username}. The link sets your password, within a week."
            notify(
                [person],
                f"You are enrolled in {course}",
                text,
                reverse("course", args=[course.pk]),
                invites=True,
            )
        else:
            person = User.objects.get(username=row.username)
            course.memberships.update_or_create(user=person, defaults={"role": row.role})
        people.append(person)
    _settle(course, people)
    return rows


def members_of(user: User, course: Course) -> list[Membership]:
    require_staff(user, course.pk)
    return list(course.memberships.select_related("user"))


def roster_sheet(user: User, course: Course) -> list[list[Any]]:
    rows = (
        [each.user.email, each.user.name, each.user.username, each.role] for each in members_of(user, course)
    )
    return [["email", "name", "username", "role"], *map(list, rows)]


def invitation_sheet(user: User, course: Course, address: str) -> list[list[Any]]:
    """Password links to hand out where the lab sends no mail."""
    require_instructor(user, course.pk)
    waiting = (each.user for each in members_of(user, course) if each.awaits_password)
    return [
        ["email", "name", "username", "link"],
        *([u.email, u.name, u.username, address + password_path(u)] for u in waiting),
    ]
