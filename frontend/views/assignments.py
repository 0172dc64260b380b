"""An assignment, as it is set and as a student works on it."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from frontend.forms.common import errors_into
from frontend.forms.courses import AssignmentForm, QuestionSet, RubricSet, WorkForm, filled_rows
from frontend.forms.jobs import MeasureForm
from frontend.views.common import form_page, posted, whole_number
from frontend.views.courses import course_or_404
from frontend.views.jobs import measure_page
from measurements.courses import access, assignments, submissions
from measurements.courses.models import Assignment, Attachment, Stage
from measurements.jobs.listing import with_summaries
from measurements.methods import get_method
from measurements.rest import user_of


def assignment_or_404(request: HttpRequest, pk: int) -> Assignment:
    return get_object_or_404(access.visible_assignments(user_of(request)), pk=pk)


def edit_assignment(request: HttpRequest, pk: int | None = None, course: int = 0) -> HttpResponse:
    assignment = assignment_or_404(request, pk) if pk else Assignment(course=course_or_404(request, course))
    access.require_instructor(user_of(request), assignment.course_id)
    form = AssignmentForm.of(posted(request), assignment)
    questions = QuestionSet(posted(request), initial=assignment.questions, prefix="questions")
    rubric = RubricSet(posted(request), initial=assignment.rubric, prefix="rubric")
    if form.is_valid() & questions.is_valid() & rubric.is_valid():
        with errors_into(form):
            lists: dict[str, Any] = {"questions": filled_rows(questions), "rubric": filled_rows(rubric)}
            return redirect(
                "class",
                assignments.save_assignment(user_of(request), assignment, **form.cleaned_data, **lists).pk,
            )
    sets = [("Questions with numeric answers", questions), ("Rubric", rubric)]
    return form_page(
        request,
        form,
        "Edit the assignment" if pk else "Set an assignment",
        "courses/assignment_form.html",
        sets=sets,
    )


def assignment_page(request: HttpRequest, pk: int) -> HttpResponse:
    user, assignment = user_of(request), assignment_or_404(request, pk)
    runs = list(
        with_summaries(
            submissions.runs_for(assignment, user).select_related("device").defer("preview", "parameters"),
            user,
        )[:30]
    )
    form = WorkForm(
        posted(request), request.FILES or None, assignment, runs, submissions.newest(assignment, user)
    )
    if form.is_valid():
        with errors_into(form):
            submissions.save_draft(user, assignment, **form.draft())
            if form.cleaned_data["file"]:
                submissions.attach(user, assignment, form.cleaned_data["file"])
            for file in Attachment.objects.filter(
                pk=whole_number(request.POST.get("detach", "")), submission__user=user
            ):
                submissions.detach(user, file)
            if "hand-in" in request.POST:
                submissions.hand_in(user, assignment)
            messages.success(
                request, "Your work is handed in." if "hand-in" in request.POST else "Your draft is saved."
            )
            return redirect("assignment", pk)
    own = list(assignment.submissions.filter(user=user).order_by("-attempt"))
    context = {
        "assignment": assignment,
        "due_at": assignments.due_for(assignment, user),
        "is_staff": access.is_staff(user, assignment.course_id),
        "obstacle": submissions.obstacle(assignment, user),
        "runs": runs,
        "draft": next((each for each in own if each.stage == Stage.DRAFT), None),
        "handed_in": [(each, submissions.as_seen_by(user, each)) for each in own if each.handed_in_at],
    }
    return form_page(request, form, assignment.title, "courses/assignment.html", **context)


def measure(request: HttpRequest, pk: int) -> HttpResponse:
    assignment = assignment_or_404(request, pk)
    method = get_method(assignment.method)
    values = method.at_frequency(assignment.frequency_hz)
    form = MeasureForm(posted(request), user_of(request), assignment.bench, method, values, device=None)
    if form.is_valid():
        with errors_into(form):
            return redirect(
                "job",
                assignments.measure_for(user_of(request), assignment, **form.request(), **form.manner()).pk,
            )
    return measure_page(request, form, assignment.bench, method, assignment=assignment)
