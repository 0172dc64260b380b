"""Who may see and do what in a course. Administrators count as instructors of every course."""

from django.db.models import Q, QuerySet

from labsite.accounts.models import User
from measurements.courses.models import Assignment, Course, Membership, Part, Submission
from measurements.errors import NotAllowed


def _with_role(user: User, *roles: str) -> QuerySet[Course]:
    if user.is_administrator:
        return Course.objects.all()
    return Course.objects.filter(
        pk__in=Membership.objects.filter(user=user.pk, role__in=roles).values("course")
    )


def visible_courses(user: User) -> QuerySet[Course]:
    return _with_role(user, *Part.values)


def staffed_by(user: User) -> QuerySet[Course]:
    return _with_role(user, Part.INSTRUCTOR, Part.ASSISTANT)


def is_staff(user: User, course_id: int) -> bool:
    return staffed_by(user).filter(pk=course_id).exists()


def is_instructor(user: User, course_id: int) -> bool:
    return _with_role(user, Part.INSTRUCTOR).filter(pk=course_id).exists()


def require_staff(user: User, course_id: int) -> None:
    if not is_staff(user, course_id):
        raise NotAllowed("This is for the course's instructors and assistants.")


def require_instructor(user: User, course_id: int) -> None:
    if not is_instructor(user, course_id):
        raise NotAllowed("This is for the course's instructors.")


def visible_assignments(user: User) -> QuerySet[Assignment]:
    seen = Q(course__in=staffed_by(user)) | Q(course__in=visible_courses(user), published=True)
    return Assignment.objects.filter(seen).select_related("course", "bench")


def visible_submissions(user: User) -> QuerySet[Submission]:
    """A draft is its author's alone."""
    seen = Q(user=user) | Q(assignment__course__in=staffed_by(user), handed_in_at__isnull=False)
    return Submission.objects.filter(seen).select_related("assignment__course", "user")
