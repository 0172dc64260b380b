"""A student's work, from draft to released mark."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from labsite.accounts.models import User
from labsite.accounts.notices import local_time, notify
from measurements.courses.access import is_staff, require_instructor, require_staff
from measurements.courses.assignments import conceal, device_for, due_for, students_of, truth_of
from measurements.courses.models import Assignment, Attachment, Comment, Stage, Submission
from measurements.courses.questions import QUANTITIES, judge, measured, value_of
from measurements.errors import Conflict, InvalidInput, NotAllowed
from measurements.jobs.evidence import latest_analysis
from measurements.jobs.models import ACTIVE, Job, Kind

MOST_ATTACHMENTS, MOST_ATTACHMENT_BYTES, MOST_RUNS = 10, 10 * 2**20, 10


def runs_for(assignment: Assignment, user: User) -> Any:
    return assignment.jobs.filter(owner=user).exclude(kind=Kind.REANALYSIS)


def newest(assignment: Assignment, user: User) -> Submission | None:
    return assignment.submissions.filter(user=user).order_by("attempt").last()


def obstacle(assignment: Assignment, user: User) -> str:
    """Why this student cannot work on a submission now. Work that was returned may always be done again."""
    last = newest(assignment, user)
    handed_in = assignment.submissions.filter(user=user).exclude(handed_in_at=None).order_by("attempt")
    if (previous := handed_in.last()) and previous.stage == Stage.RETURNED:
        return ""
    if assignment.released_at:
        return "The marks have been released, so nothing more can be handed in."
    if (
        last
        and last.stage != Stage.DRAFT
        and handed_in.exclude(stage=Stage.RETURNED).count() >= assignment.attempts
    ):
        return "You have used all your attempts."
    if not assignment.accept_late and timezone.now() > (due := due_for(assignment, user)):
        return f"This was due on {local_time(user, due)}. Ask your instructor for an extension."
    return ""


def _draft(user: User, assignment: Assignment) -> Submission:
    """The student's draft, locked. A new attempt starts as a copy of the last."""
    if not students_of(assignment).filter(pk=user.pk).exists():
        raise NotAllowed("Only the course's students hand in work.")
    User.objects.select_for_update(no_key=True).only("pk").get(pk=user.pk)
    if problem := obstacle(assignment, user):
        raise Conflict(problem)
    last = newest(assignment, user)
    if last and last.stage == Stage.DRAFT:
        return last
    kept = (
        {"attempt": last.attempt + 1, "jobs": last.jobs, "answers": last.answers, "text": last.text}
        if last
        else {}
    )
    draft = Submission.objects.create(assignment=assignment, user=user, **kept)
    for file in last.attachments.all() if last else []:
        Attachment.objects.create(submission=draft, filename=file.filename, content=file.content)
    return draft


@transaction.atomic
def save_draft(
    user: User,
    assignment: Assignment,
    *,
    jobs: Sequence[int] | None = None,
    answers: Sequence[float | None] | None = None,
    text: str | None = None,
) -> Submission:
    draft = _draft(user, assignment)
    if jobs is not None:
        own = set(runs_for(assignment, user).exclude(state__in=ACTIVE).values_list("pk", flat=True))
        if not set(jobs) <= own or len(set(jobs)) > MOST_RUNS:
            raise InvalidInput(
                {"jobs": f"Choose up to {MOST_RUNS} of your own finished runs for this assignment."}
            )
        draft.jobs = sorted(set(jobs))
    if answers is not None:
        if len(answers) != len(assignment.questions) or not all(
            each is None or isfinite(each) for each in answers
        ):
            raise InvalidInput(
                {"answers": f"Give {len(assignment.questions)} finite numbers, with null for no answer."}
            )
        draft.answers = list(answers)
    draft.text = draft.text if text is None else text
    draft.save()
    return draft


@transaction.atomic
def attach(user: User, assignment: Assignment, file: Any) -> Attachment:
    draft = _draft(user, assignment)
    if file.size > MOST_ATTACHMENT_BYTES:
        raise InvalidInput(
            {
                "file": f"“{file.name}” is larger than {MOST_ATTACHMENT_BYTES // 2**20} MiB, which is the limit."
            }
        )
    if draft.attachments.count() >= MOST_ATTACHMENTS:
        raise InvalidInput({"file": f"A submission may have {MOST_ATTACHMENTS} files."})
    return Attachment.objects.create(
        submission=draft, filename="".join(filter(str.isprintable, file.name))[-200:], content=file.read()
    )


@transaction.atomic
def detach(user: User, attachment: Attachment) -> None:
    User.objects.select_for_update(no_key=True).only("pk").get(pk=user.pk)
    if not Attachment.objects.filter(
        pk=attachment.pk, submission__user=user, submission__stage=Stage.DRAFT
    ).delete()[0]:
        raise Conflict("A file can be removed only by its author, before the work is handed in.")


@transaction.atomic
def hand_in(user: User, assignment: Assignment) -> Submission:
    """Freeze the draft, and check its answers against the truth and against the student's own runs."""
    draft = _draft(user, assignment)
    if not draft.jobs:
        raise InvalidInput({"jobs": "Choose at least one of your runs."})
    analyses = [
        found
        for job in Job.objects.filter(pk__in=draft.jobs).order_by("id")
        if (found := latest_analysis(job))
    ]
    results, device = [each.result() for each in analyses], device_for(assignment, user)
    draft.answers = [*draft.answers, *[None] * len(assignment.questions)][: len(assignment.questions)]
    for question, answer in zip(assignment.questions, draft.answers, strict=True):
        quantity, frequency_hz = question["quantity"], question["frequency_hz"] or assignment.frequency_hz
        own, s = measured(quantity, frequency_hz, results)
        truth = truth_of(assignment, device, QUANTITIES[quantity].parameter, frequency_hz)
        draft.checks.append(judge(question, answer, own, value_of(quantity, truth)))
        if draft.error is None and s is not None and truth is not None:
            draft.error = [(s - truth).real, (s - truth).imag]
    draft.stage, draft.handed_in_at = Stage.SUBMITTED, timezone.now()
    draft.save()
    draft.analyses.set(analyses)
    return draft


def suggested_scores(submission: Submission) -> list[float | None]:
    assignment = submission.assignment
    earned = [
        each["points"] * bool(check["correct"])
        for each, check in zip(assignment.questions, submission.checks, strict=True)
    ]
    return submission.scores or [*earned, *[None] * len(assignment.rubric)]


@transaction.atomic
def review(
    user: User,
    submission: Submission,
    *,
    scores: Sequence[float] | None = None,
    comment: str = "",
    send_back: bool = False,
) -> Submission:
    """Comment on work, and mark it or return it for rework."""
    assignment = submission.assignment
    require_staff(user, assignment.course_id)
    if submission.user_id == user.pk or submission.stage == Stage.DRAFT:
        raise NotAllowed("Only somebody else's work that has been handed in can be reviewed.")
    if send_back:
        if not comment.strip():
            raise InvalidInput({"comment": "Say what is to be done again."})
        if assignment.submissions.filter(
            user=submission.user, attempt__gt=submission.attempt, handed_in_at__isnull=False
        ).exists():
            raise Conflict("The student has handed in a later attempt. Review that one.")
        submission.stage, submission.mark, submission.reviewer = Stage.RETURNED, None, user
        notify(
            [submission.user],
            f"“{assignment}” was returned for rework",
            comment,
            reverse("assignment", args=[assignment.pk]),
        )
    elif scores is not None:
        most = [each["points"] for each in (*assignment.questions, *assignment.rubric)]
        if len(scores) != len(most) or not all(
            0 <= score <= limit for score, limit in zip(scores, most, strict=True)
        ):
            raise InvalidInput(
                {
                    "scores": f"Give a score from 0 for each question and each line of the rubric, at most {most}."
                }
            )
        submission.stage, submission.scores, submission.mark, submission.reviewer = (
            Stage.MARKED,
            list(scores),
            sum(scores),
            user,
        )
    submission.save(update_fields=["stage", "scores", "mark", "reviewer"])
    if comment.strip():
        Comment.objects.create(submission=submission, author=user, text=comment)
    return submission


@transaction.atomic
def release_marks(user: User, assignment: Assignment) -> Assignment:
    """Show marks, true values and hidden results to the students. It cannot be taken back."""
    require_instructor(user, assignment.course_id)
    if Assignment.objects.filter(pk=assignment.pk, released_at=None).update(released_at=timezone.now()):
        assignment.refresh_from_db()
        assignment.jobs.update(withheld=False)
        conceal(list(assignment.devices.all()))
        notify(
            students_of(assignment),
            f"The marks of “{assignment}” are out",
            path=reverse("assignment", args=[assignment.pk]),
        )
    return assignment


def as_seen_by(user: User, submission: Submission) -> dict[str, Any]:
    """The part of a review that this user may know. A student learns nothing of the truth before the release."""
    assignment = submission.assignment
    if assignment.released_at or (submission.user_id != user.pk and is_staff(user, assignment.course_id)):
        fields = {name: getattr(submission, name) for name in ("stage", "checks", "scores", "mark")}
        return fields | {"comments": list(submission.comments.select_related("author"))}
    returned = submission.stage == Stage.RETURNED
    return {
        "stage": Stage.SUBMITTED if submission.stage == Stage.MARKED else submission.stage,
        "checks": [],
        "scores": [],
        "mark": None,
        "comments": list(submission.comments.select_related("author")) if returned else [],
    }
