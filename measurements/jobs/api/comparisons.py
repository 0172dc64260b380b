from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.jobs.comparisons import Findings, compare_methods, visible_comparisons
from measurements.jobs.models import Comparison
from measurements.rest import StrictSerializer, user_of, validated


class CompareSerializer(StrictSerializer):
    device = serializers.SlugField(max_length=60)
    frequency_hz = serializers.FloatField()


class ComparisonSerializer(serializers.ModelSerializer[Comparison]):
    device = serializers.CharField(source="device.slug")
    tables = serializers.SerializerMethodField(
        help_text="Values and En, from the jobs that have succeeded so far."
    )

    class Meta:
        model = Comparison
        fields = ["id", "device", "frequency_hz", "jobs", "left_out", "tables", "created_at"]

    @extend_schema_field({"type": "array", "items": {"$ref": "#/components/schemas/Table"}})
    def get_tables(self, comparison: Comparison) -> list[Any]:
        return [table.model_dump(mode="json") for table in Findings.of(comparison).tables()]


class ComparisonViewSet(mixins.RetrieveModelMixin, viewsets.GenericViewSet[Comparison]):
    """One device, measured by every method and bench that can take it."""

    queryset = Comparison.objects.none()
    serializer_class = ComparisonSerializer
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[Comparison]:
        return visible_comparisons(user_of(self.request))

    @extend_schema(request=CompareSerializer, responses={201: ComparisonSerializer})
    def create(self, request: Request) -> Response:
        return Response(
            ComparisonSerializer(
                compare_methods(user_of(request), **validated(CompareSerializer, request))
            ).data,
            201,
        )
