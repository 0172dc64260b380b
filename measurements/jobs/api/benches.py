"""Benches with their state and set-up, and the steps that wait for an operator."""

from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.exceptions import NotFound
from rest_framework.generics import get_object_or_404
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.inventory import api as inventory
from measurements.inventory.bench_file import export_bench, import_bench, require_administrator
from measurements.inventory.models import Bench
from measurements.inventory.operations import return_to_service
from measurements.jobs.connection_tests import last_test, request_test
from measurements.jobs.models import Job, OperatorStep
from measurements.jobs.operator_steps import confirm_step, steps_for
from measurements.jobs.presence import statuses
from measurements.jobs.uploads import upload_of
from measurements.rest import FILE, download, user_of, validated


class BenchSerializer(inventory.BenchSerializer):
    status = serializers.SerializerMethodField(help_text="online, busy, offline or out of service")

    class Meta(inventory.BenchSerializer.Meta):
        fields = [*inventory.BenchSerializer.Meta.fields, "status"]

    def get_status(self, bench: Bench) -> str:
        return self._statuses[bench.pk]

    @cached_property
    def _statuses(self) -> dict[int, str]:
        return statuses(Bench.objects.only("in_service", "own_worker"))


class BenchFileSerializer(serializers.Serializer[Any]):
    file = serializers.FileField()
    replace = serializers.BooleanField(default=False)


class ConnectionTestSerializer(serializers.ModelSerializer[Job]):
    findings = serializers.ListField(child=serializers.DictField())

    class Meta:
        model = Job
        fields = ["state", "findings", "error", "created_at", "finished_at"]


class BenchViewSet(viewsets.ReadOnlyModelViewSet[Bench]):
    """The benches, named by slug. Practice copies, `SLUG-practice-N`, are not listed."""

    queryset = Bench.objects.prefetch_related("devices", "kit__device")
    serializer_class = BenchSerializer
    lookup_field = "slug"
    lookup_value_converter = "slug"

    def get_queryset(self) -> QuerySet[Bench]:
        benches = super().get_queryset()
        return benches.filter(copy_of=None) if self.action == "list" else benches

    @extend_schema(request=BenchFileSerializer, responses={201: BenchSerializer})
    def create(self, request: Request) -> Response:
        """Import a bench's file. For administrators."""
        require_administrator(user_of(request))
        sent = validated(BenchFileSerializer, request)
        bench = import_bench(user_of(request), upload_of(sent["file"]), sent["replace"])
        return Response(self.get_serializer(bench).data, 201)

    def get_parsers(self) -> list[Any]:
        return [MultiPartParser()]

    @extend_schema(responses=FILE)
    @action(["get"], detail=True)
    def file(self, request: Request, slug: str) -> HttpResponse:
        """The bench as TOML. For administrators."""
        return download(
            export_bench(user_of(request), self.get_object()), f"{slug}.toml", "text/plain; charset=utf-8"
        )

    @extend_schema(request=None, responses=ConnectionTestSerializer)
    @action(["get", "post"], detail=True, url_path="connection-test")
    def connection_test(self, request: Request, slug: str) -> Response:
        """POST has the bench's worker try its instruments; GET gives the last such test. For administrators."""
        require_administrator(user_of(request))
        bench = self.get_object()
        test = request_test(user_of(request), bench) if request.method == "POST" else last_test(bench)
        if test is None:
            raise NotFound("This bench has not been tested yet.")
        return Response(ConnectionTestSerializer(test).data)

    @extend_schema(request=None)
    @action(["post"], detail=True, url_path="return-to-service")
    def clear(self, request: Request, slug: str) -> Response:
        """For metrologists and administrators."""
        return_to_service(user_of(request), self.get_object())
        return Response(self.get_serializer(self.get_object()).data)


class OperatorStepSerializer(serializers.ModelSerializer[OperatorStep]):
    bench = serializers.CharField(source="job.bench.slug")

    class Meta:
        model = OperatorStep
        fields = ["id", "job", "bench", "text", "expires_at", "confirmed_at"]


class OperatorStepViewSet(mixins.ListModelMixin, viewsets.GenericViewSet[OperatorStep]):
    """The steps that wait for a person at a bench, and that you may confirm."""

    queryset = OperatorStep.objects.none()
    serializer_class = OperatorStepSerializer
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[OperatorStep]:
        return steps_for(user_of(self.request))

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: int) -> Response:
        """Say that it has been done. 409 once the job no longer waits for it."""
        step = get_object_or_404(OperatorStep, pk=pk)
        confirm_step(user_of(request), step)
        step.refresh_from_db()
        return Response(OperatorStepSerializer(step).data)
