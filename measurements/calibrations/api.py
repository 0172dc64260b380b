import django_filters
from rest_framework import serializers, viewsets

from measurements.calibrations.models import Calibration
from measurements.inventory.models import Device


class CalibrationSerializer(serializers.ModelSerializer[Calibration]):
    bench = serializers.CharField(source="bench.slug")
    standards = serializers.SerializerMethodField()
    expired = serializers.BooleanField()

    class Meta:
        model = Calibration
        fields = [
            "id", "bench", "method", "parameters", "standards", "min_frequency_hz", "max_frequency_hz", "points",
            "created_at", "expires_at", "expired", "conditions",
        ]  # fmt: skip

    def get_standards(self, calibration: Calibration) -> dict[str, str]:
        if "slugs" not in self.context:
            self.context["slugs"] = dict(Device.objects.values_list("pk", "slug"))  # type: ignore[index]
        return {name: self.context["slugs"][number] for name, number in calibration.kit.items()}


class CalibrationFilter(django_filters.FilterSet):
    bench = django_filters.CharFilter("bench__slug")
    method = django_filters.CharFilter()


class CalibrationViewSet(viewsets.ReadOnlyModelViewSet[Calibration]):
    """Stored calibrations, newest first. Jobs make them."""

    queryset = Calibration.objects.defer("content").select_related("bench")
    serializer_class = CalibrationSerializer
    filterset_class = CalibrationFilter
    lookup_value_converter = "int"
