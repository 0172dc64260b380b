from typing import Any

from rest_framework import serializers

from measurements.courses.access import is_staff
from measurements.courses.assignments import due_for
from measurements.courses.models import Assignment, Course, Membership, Part, Source, Submission
from measurements.courses.questions import QUANTITIES
from measurements.courses.submissions import as_seen_by
from measurements.inventory.models import Bench, Device
from measurements.rest import FiniteField, MomentField, StrictSerializer, user_of

SECRET = ("devices", "min_magnitude", "max_magnitude", "min_phase_deg", "max_phase_deg")


class CourseSerializer(serializers.ModelSerializer[Course]):
    join_code = serializers.SerializerMethodField(help_text="For the course's staff only.")
    renew_code = serializers.BooleanField(write_only=True, required=False)

    class Meta:
        model = Course
        fields = ["id", "title", "description", "open_to_join", "join_code", "renew_code"]

    def get_join_code(self, course: Course) -> str | None:
        return course.join_code if is_staff(user_of(self.context["request"]), course.pk) else None


class JoinSerializer(StrictSerializer):
    code = serializers.CharField(max_length=40)


class MemberSerializer(serializers.ModelSerializer[Membership]):
    username = serializers.CharField(source="user.username")
    name = serializers.CharField(source="user.name")
    email = serializers.CharField(source="user.email")

    class Meta:
        model = Membership
        fields = ["username", "name", "email", "role"]


class SetMemberSerializer(StrictSerializer):
    username = serializers.CharField(max_length=254)
    role = serializers.ChoiceField(Part.values, allow_null=True, help_text="Null removes the member.")


class FileSerializer(serializers.Serializer[Any]):
    file = serializers.FileField()


class RosterFileSerializer(FileSerializer):
    preview = serializers.BooleanField(default=False)


class RosterRowSerializer(serializers.Serializer[Any]):
    line = serializers.IntegerField()
    email = serializers.CharField()
    name = serializers.CharField()
    username = serializers.CharField()
    role = serializers.CharField()
    action = serializers.CharField()
    problem = serializers.CharField()


class CriterionSerializer(StrictSerializer):
    text = serializers.CharField(max_length=500)
    points = FiniteField(min_value=0, max_value=1000, default=1.0)


class QuestionSerializer(CriterionSerializer):
    quantity = serializers.ChoiceField(list(QUANTITIES))
    tolerance = FiniteField(min_value=0)
    percent = serializers.BooleanField(default=False)
    frequency_hz = FiniteField(allow_null=True, default=None, help_text="By default the assignment's.")


class AssignmentSerializer(serializers.ModelSerializer[Assignment]):
    """A student gets their own due date, and is not told what the devices are drawn from."""

    course = serializers.PrimaryKeyRelatedField(queryset=Course.objects.all())
    bench = serializers.SlugRelatedField("slug", queryset=Bench.objects.filter(copy_of=None))
    devices = serializers.SlugRelatedField(
        "slug", many=True, queryset=Device.objects.filter(personal=False), required=False
    )
    source = serializers.ChoiceField(Source.values, required=False)  # type: ignore[assignment]
    frequency_hz = FiniteField()
    due_at = MomentField()
    attempts = serializers.IntegerField(min_value=1, max_value=100, required=False)
    questions = serializers.ListField(child=QuestionSerializer(), required=False, max_length=30)
    rubric = serializers.ListField(child=CriterionSerializer(), required=False, max_length=30)

    class Meta:
        model = Assignment
        fields = [
            "id",
            "course",
            "title",
            "instructions",
            "method",
            "bench",
            "frequency_hz",
            "source",
            *SECRET,
            "hide_result",
            "questions",
            "rubric",
            "due_at",
            "attempts",
            "accept_late",
            "published",
            "released_at",
        ]
        read_only_fields = ["released_at"]

    def to_representation(self, assignment: Assignment) -> dict[str, Any]:
        shown, user = super().to_representation(assignment), user_of(self.context["request"])
        if is_staff(user, assignment.course_id):
            return shown
        return {name: value for name, value in shown.items() if name not in SECRET} | {
            "due_at": due_for(assignment, user)
        }


class MeasureSerializer(StrictSerializer):
    parameters = serializers.DictField(required=False)
    by_hand = serializers.BooleanField(required=False)
    practice = serializers.BooleanField(required=False)


class ExtensionSerializer(StrictSerializer):
    username = serializers.CharField(max_length=254)
    due_at = MomentField()


class DraftSerializer(StrictSerializer):
    jobs = serializers.ListField(child=serializers.IntegerField(), required=False)
    answers = serializers.ListField(child=FiniteField(allow_null=True), required=False)
    text = serializers.CharField(required=False, allow_blank=True, max_length=50_000)


class ReviewSerializer(StrictSerializer):
    scores = serializers.ListField(child=FiniteField(), required=False)
    comment = serializers.CharField(required=False, allow_blank=True, max_length=10_000)
    send_back = serializers.BooleanField(required=False)


class SubmissionSerializer(serializers.ModelSerializer[Submission]):
    """Checks, scores and the mark are empty for a student until the marks are released."""

    user = serializers.CharField(source="user.username")
    flagged = serializers.BooleanField(read_only=True)
    attachments = serializers.SerializerMethodField()
    comments = serializers.ListField(child=serializers.DictField(), read_only=True, source="comments.none")

    class Meta:
        model = Submission
        fields = [
            "id",
            "assignment",
            "user",
            "attempt",
            "stage",
            "jobs",
            "answers",
            "text",
            "attachments",
            "handed_in_at",
            "flagged",
            "checks",
            "scores",
            "mark",
            "comments",
        ]

    def get_attachments(self, submission: Submission) -> list[dict[str, Any]]:
        return [dict(each) for each in submission.attachments.values("id", "filename")]

    def to_representation(self, submission: Submission) -> dict[str, Any]:
        seen = as_seen_by(user_of(self.context["request"]), submission)
        comments = [
            {"author": str(each.author), "text": each.text, "created_at": each.created_at}
            for each in seen["comments"]
        ]
        return super().to_representation(submission) | seen | {"comments": comments}


class StandingSerializer(serializers.Serializer[Any]):
    username = serializers.CharField(source="student.username")
    status = serializers.CharField()
    runs = serializers.IntegerField()
    due_at = serializers.DateTimeField()
    late = serializers.BooleanField()
    mark = serializers.FloatField(allow_null=True)
    submission = serializers.IntegerField(source="submission.pk", allow_null=True)
    error = serializers.JSONField(source="submission.error", allow_null=True)
