from typing import Any

import django_filters
from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import viewsets
from rest_framework.decorators import action
from rest_framework.generics import get_object_or_404
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.courses import access, assignments, progress, roster, submissions
from measurements.courses import serializers as shapes
from measurements.courses.models import Assignment, Course, Submission
from measurements.courses.sheets import sheet_download
from measurements.errors import InvalidInput
from measurements.jobs.api.serializers import JobSerializer
from measurements.jobs.uploads import upload_of
from measurements.rest import FILE, download, user_of, validated


class CourseViewSet(viewsets.ReadOnlyModelViewSet[Course]):
    """The courses that you are in."""

    queryset = Course.objects.none()
    serializer_class = shapes.CourseSerializer
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[Course]:
        return access.visible_courses(user_of(self.request))

    def create(self, request: Request) -> Response:
        course = roster.save_course(user_of(request), Course(), **validated(shapes.CourseSerializer, request))
        return Response(self.get_serializer(course).data, 201)

    def partial_update(self, request: Request, pk: int) -> Response:
        course = roster.save_course(
            user_of(request), self.get_object(), **validated(shapes.CourseSerializer, request, partial=True)
        )
        return Response(self.get_serializer(course).data)

    @extend_schema(request=shapes.JoinSerializer)
    @action(["post"], detail=False)
    def join(self, request: Request) -> Response:
        return Response(
            self.get_serializer(
                roster.join(user_of(request), **validated(shapes.JoinSerializer, request))
            ).data
        )

    @extend_schema(request=shapes.SetMemberSerializer, responses=shapes.MemberSerializer(many=True))
    @action(["get", "post"], detail=True, pagination_class=None)
    def members(self, request: Request, pk: int) -> Response:
        """The roster. POST adds, changes or removes one member."""
        user, course = user_of(request), self.get_object()
        if request.method == "POST":
            roster.set_member(user, course, **validated(shapes.SetMemberSerializer, request))
        return Response(shapes.MemberSerializer(roster.members_of(user, course), many=True).data)

    @extend_schema(request=shapes.RosterFileSerializer, responses=shapes.RosterRowSerializer(many=True))
    @action(["post"], detail=True, url_path="roster", parser_classes=[MultiPartParser], pagination_class=None)
    def import_roster(self, request: Request, pk: int) -> Response:
        """Import a roster from CSV or xlsx: all of it or none. With `preview` nothing changes."""
        course, given = self.get_object(), validated(shapes.RosterFileSerializer, request)
        rows = (roster.read_roster if given["preview"] else roster.import_roster)(
            user_of(request), course, upload_of(given["file"])
        )
        return Response(shapes.RosterRowSerializer(rows, many=True).data)

    @extend_schema(responses=FILE)
    @action(["get"], detail=True, url_path="sheets/<slug:name>/<slug:ending>")
    def sheet(self, request: Request, pk: int, name: str, ending: str) -> HttpResponse:
        """`roster`, `marks`, `activity` or `invitations`, as `csv` or `xlsx`."""
        return sheet_download(request, self.get_object(), name, ending)


class AssignmentFilter(django_filters.FilterSet):
    course = django_filters.NumberFilter()


class AssignmentViewSet(viewsets.ReadOnlyModelViewSet[Assignment]):
    """The assignments of your courses."""

    queryset = Assignment.objects.none()
    serializer_class = shapes.AssignmentSerializer
    filterset_class = AssignmentFilter
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[Assignment]:
        return access.visible_assignments(user_of(self.request))

    def create(self, request: Request) -> Response:
        values = dict(validated(shapes.AssignmentSerializer, request))
        made = assignments.save_assignment(
            user_of(request), Assignment(course=values.pop("course")), **values
        )
        return Response(self.get_serializer(made).data, 201)

    def partial_update(self, request: Request, pk: int) -> Response:
        assignment, values = (
            self.get_object(),
            dict(validated(shapes.AssignmentSerializer, request, partial=True)),
        )
        if values.pop("course", assignment.course) != assignment.course:
            raise InvalidInput({"course": "An assignment stays in its course."})
        for name, shape in (("questions", shapes.QuestionSerializer), ("rubric", shapes.CriterionSerializer)):
            if name in values:  # a list is replaced whole, so its items are not partial
                whole = shape(data=values[name], many=True)
                whole.is_valid(raise_exception=True)
                values[name] = whole.validated_data
        return Response(
            self.get_serializer(assignments.save_assignment(user_of(request), assignment, **values)).data
        )

    @extend_schema(request=shapes.MeasureSerializer, responses={201: JobSerializer})
    @action(["post"], detail=True)
    def measure(self, request: Request, pk: int) -> Response:
        """Queue a run of your own device."""
        return Response(JobSerializer(self._do(assignments.measure_for, shapes.MeasureSerializer)).data, 201)

    @extend_schema(request=shapes.DraftSerializer, responses=shapes.SubmissionSerializer)
    @action(["post"], detail=True)
    def draft(self, request: Request, pk: int) -> Response:
        """Save your runs, answers and text."""
        return self._submission(self._do(submissions.save_draft, shapes.DraftSerializer))

    @extend_schema(request=shapes.FileSerializer, responses=shapes.SubmissionSerializer)
    @action(["post"], detail=True, parser_classes=[MultiPartParser])
    def attach(self, request: Request, pk: int) -> Response:
        """Add a file to your draft."""
        return self._submission(self._do(submissions.attach, shapes.FileSerializer).submission)

    @extend_schema(request=None, responses=shapes.SubmissionSerializer)
    @action(["post"], detail=True, url_path="hand-in")
    def hand_in(self, request: Request, pk: int) -> Response:
        """Hand in your draft, which freezes it."""
        return self._submission(self._do(submissions.hand_in))

    @extend_schema(request=shapes.ExtensionSerializer, responses={204: None})
    @action(["post"], detail=True)
    def extensions(self, request: Request, pk: int) -> Response:
        self._do(assignments.grant_extension, shapes.ExtensionSerializer)
        return Response(status=204)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def release(self, request: Request, pk: int) -> Response:
        """Release the marks, the true values and any hidden results."""
        return Response(self.get_serializer(self._do(submissions.release_marks)).data)

    @extend_schema(responses=shapes.StandingSerializer(many=True), filters=False)
    @action(["get"], detail=True, pagination_class=None)
    def standings(self, request: Request, pk: int) -> Response:
        """Where each student stands."""
        return Response(shapes.StandingSerializer(self._do(progress.standings), many=True).data)

    def _do(self, operation: Any, body: Any = None) -> Any:
        assignment = self.get_object()
        return operation(user_of(self.request), assignment, **(validated(body, self.request) if body else {}))

    def _submission(self, submission: Submission) -> Response:
        return Response(shapes.SubmissionSerializer(submission, context=self.get_serializer_context()).data)


class SubmissionFilter(django_filters.FilterSet):
    assignment = django_filters.NumberFilter()


class SubmissionViewSet(viewsets.ReadOnlyModelViewSet[Submission]):
    """Your own work, and what was handed in to your courses."""

    queryset = Submission.objects.none()
    serializer_class = shapes.SubmissionSerializer
    filterset_class = SubmissionFilter
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[Submission]:
        return access.visible_submissions(user_of(self.request))

    @extend_schema(request=shapes.ReviewSerializer)
    @action(["post"], detail=True)
    def review(self, request: Request, pk: int) -> Response:
        """Comment, and mark the work or send it back."""
        reviewed = submissions.review(
            user_of(request), self.get_object(), **validated(shapes.ReviewSerializer, request)
        )
        return Response(self.get_serializer(reviewed).data)

    @extend_schema(methods=["GET"], responses=FILE)
    @extend_schema(methods=["DELETE"], responses={204: None})
    @action(["get", "delete"], detail=True, url_path="attachments/<int:number>")
    def attachment(self, request: Request, pk: int, number: int) -> HttpResponse:
        file = get_object_or_404(self.get_object().attachments, pk=number)
        if request.method == "GET":
            return download(file.verified(), file.filename)
        submissions.detach(user_of(request), file)
        return Response(status=204)
