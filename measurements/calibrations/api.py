import django_filters
from rest_framework import serializers, viewsets

from measurements.calibrations.models import Calibration


class CalibrationSerializer(serializers.ModelSerializer[Calibration]):
    bench = serializers.CharField(source="bench.slug")
    standards = serializers.SerializerMethodField()
    expired = serializers.BooleanField()

    class Meta:
        model = Calibration
        fields = [
            "id", "bench", "method", "parameters", "standards", "min_frequency_hz", "max_frequency_hz", "points",
            "created_at", "expires_at", "expired",
        ]  # fmt: skip

    def get_standards(self, calibration: Calibration) -> dict[str, str]:
        return {standard.name: standard.device.slug for standard in calibration.standards.all()}


class CalibrationFilter(django_filters.FilterSet):
    bench = django_filters.CharFilter("bench__slug")
    method = django_filters.CharFilter()


class CalibrationViewSet(viewsets.ReadOnlyModelViewSet[Calibration]):
    """Stored calibrations, newest first. Jobs make them."""

    queryset = (
        Calibration.objects.defer("content").select_related("bench").prefetch_related("standards__device")
    )
    serializer_class = CalibrationSerializer
    filterset_class = CalibrationFilter
    lookup_value_converter = "int"
