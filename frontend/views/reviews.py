"""The class as a whole, and one student's work."""

from collections import Counter
from typing import Any

import numpy as np
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from frontend.figures.base import Figure, text
from frontend.figures.results import draw, result_figures
from frontend.forms.common import errors_into
from frontend.forms.courses import ExtensionForm, ReviewForm
from frontend.presenting import answers
from frontend.views.assignments import assignment_or_404
from frontend.views.common import form_page, posted
from measurements.courses import access, assignments, progress, submissions
from measurements.courses.models import Stage
from measurements.jobs.models import Job
from measurements.methods.core.result import Plot, Trace
from measurements.rest import user_of


def class_page(request: HttpRequest, pk: int) -> HttpResponse:
    user, assignment = user_of(request), assignment_or_404(request, pk)
    standings = progress.standings(user, assignment)
    if "release" in request.POST:
        submissions.release_marks(user, assignment)
        messages.success(request, "The marks are released, and the students are told.")
        return redirect("class", pk)
    form = ExtensionForm(posted(request))
    if form.is_valid():
        with errors_into(form):
            assignments.grant_extension(user, assignment, **form.cleaned_data)
            return redirect("class", pk)
    handed_in = [(str(each.student), each.submission) for each in standings if each.submission]
    waiting = sorted(
        (work for _, work in handed_in if work.stage == Stage.SUBMITTED),
        key=lambda work: work.handed_in_at or work.pk,
    )
    context = {
        "assignment": assignment,
        "standings": standings,
        "counts": Counter(each.status for each in standings).most_common(),
        "first_waiting": waiting[0] if waiting else None,
        "figures": _class_figures(assignment.questions, handed_in) if handed_in else [],
        "is_instructor": access.is_instructor(user, assignment.course_id),
    }
    return form_page(request, form, assignment.title, "courses/class.html", **context)


def _class_figures(questions: list[Any], handed_in: list[Any]) -> list[Figure]:
    errors = np.array([work.error or [np.nan, np.nan] for _, work in handed_in])
    note = "Each student's run less their true value."
    measuring = Plot(
        title="Errors of measuring",
        kind="plane",
        note=note,
        traces=[Trace(name="", x=errors[:, 0], y=errors[:, 1], style="markers")],
    )
    traces = []
    for index, question in enumerate(questions):
        checks = [work.checks[index] for _, work in handed_in]
        allowed = [
            question["tolerance"] * (abs(each["truth"] or 0) / 100 if question["percent"] else 1)
            for each in checks
        ]
        y = [
            each["error"] / limit if each["error"] is not None and limit else np.nan
            for each, limit in zip(checks, allowed, strict=True)
        ]
        traces.append(
            Trace(name=question["text"][:30], x=np.arange(1, len(y) + 1), y=y, style="markers", colour=index)
        )
    ends = [0.5, len(handed_in) + 0.5]
    limits = Trace(
        name="Tolerance", x=[*ends, np.nan, *ends], y=[1, 1, np.nan, -1, -1], style="dashed", colour=-1
    )
    answering = Plot(
        title="Errors of the answers",
        x_label="Student",
        y_label="Error, in tolerances",
        traces=[*traces, limits],
    )
    figures = [draw(measuring), draw(answering)]
    figures[1].layout["xaxis"]["dtick"] = len(handed_in) // 10 + 1
    for trace in (figures[0].data[0], *figures[1].data[:-1]):
        trace["hovertext"] = [text(name) for name, _ in handed_in]
    return figures


def review_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = user_of(request)
    work = get_object_or_404(access.visible_submissions(user).exclude(stage=Stage.DRAFT), pk=pk)
    queue = [each.pk for each in progress.review_queue(user, work.assignment)]
    place = queue.index(pk) if pk in queue else None
    before, after = (
        queue[i] if place is not None and 0 <= i < len(queue) else None
        for i in ((place or 0) - 1, (place or 0) + 1)
    )
    form = ReviewForm(posted(request), work)
    if form.is_valid():
        with errors_into(form):
            marking, returning = "mark" in request.POST, "send-back" in request.POST
            submissions.review(
                user,
                work,
                scores=form.scores() if marking else None,
                comment=form.cleaned_data["comment"],
                send_back=returning,
            )
            messages.success(request, f"The review of {work.user} is saved.")
            if not (marking or returning):
                return redirect("review", pk)
            return redirect("review", after) if after else redirect("class", work.assignment_id)
    results = [each.result() for each in work.analyses.order_by("-id")[:1]]
    point = int(np.abs(results[0].frequency_hz - work.assignment.frequency_hz).argmin()) if results else 0
    context = {
        "work": work,
        "assignment": work.assignment,
        "seen": submissions.as_seen_by(user, work),
        "late": work.handed_in_at and work.handed_in_at > assignments.due_for(work.assignment, work.user),
        "runs": Job.objects.filter(pk__in=work.jobs),
        "answers": answers(results[0], point) if results else [],
        "figures": result_figures(results[0], point)[:4] if results else [],
        "queue": {
            "place": (place or 0) + 1,
            "length": len(queue) * (place is not None),
            "before": before,
            "after": after,
        },
    }
    return form_page(request, form, str(work), "courses/review.html", **context)
