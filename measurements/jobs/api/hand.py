from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.jobs import hand
from measurements.jobs.access import visible_jobs
from measurements.jobs.api.serializers import JobSerializer
from measurements.jobs.models import Job, Kind
from measurements.rest import StrictSerializer, user_of, validated


class HandStartSerializer(StrictSerializer):
    method = serializers.SlugField(max_length=60)
    bench = serializers.SlugField(max_length=60)
    device = serializers.SlugField(max_length=60)
    parameters = serializers.DictField(required=False)
    practice = serializers.BooleanField(
        required=False, help_text="Take the bench's least busy practice copy."
    )


class CommandSerializer(StrictSerializer):
    action = serializers.SlugField(
        max_length=40, help_text="A knob's name, or connect, read, record, undo or finish."
    )
    value = serializers.JSONField(required=False, allow_null=True)


class ReplySerializer(serializers.Serializer[Any]):
    item = serializers.CharField()
    settings = serializers.DictField(child=serializers.FloatField())
    meter = serializers.DictField()


class DeskSerializer(serializers.Serializer[Any]):
    state = serializers.CharField()
    items = serializers.ListField(child=serializers.CharField())
    limits = serializers.DictField(child=serializers.ListField(child=serializers.FloatField()))
    tables = serializers.DictField()


class HandViewSet(viewsets.GenericViewSet[Job]):
    """Sessions in which a person works a bench by hand. Each is a job, with the same id."""

    queryset = Job.objects.none()
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[Job]:
        return (
            visible_jobs(user_of(self.request))
            .filter(kind=Kind.HAND)
            .select_related(None)
            .select_related("bench")
        )

    @extend_schema(request=HandStartSerializer, responses={201: JobSerializer})
    def create(self, request: Request) -> Response:
        return Response(
            JobSerializer(
                hand.start_by_hand(user_of(request), **validated(HandStartSerializer, request))
            ).data,
            201,
        )

    @extend_schema(responses=DeskSerializer)
    def retrieve(self, request: Request, pk: int) -> Response:
        """The knobs and the rows recorded so far. Ask this, or send a command, once a minute to keep the session."""
        job = self.get_object()
        hand.keep_alive(user_of(request), job)
        limits = {name: limits for name, (_, _, limits) in hand.desk_of(job).knobs.items()}
        return Response(
            {"state": job.state, "items": job.hand_items, "limits": limits, "tables": hand.tables_of(job)}
        )

    @extend_schema(request=CommandSerializer, responses=ReplySerializer)
    @action(["post"], detail=True)
    def commands(self, request: Request, pk: int) -> Response:
        """Carry out a command, and give the meters' reading after it."""
        reply: Any = hand.send_command(
            user_of(request), self.get_object(), **validated(CommandSerializer, request)
        ).reply
        return Response(reply | {"meter": dict(reply["meter"])})
