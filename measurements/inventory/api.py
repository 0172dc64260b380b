from django.db.models import QuerySet
from rest_framework import serializers, viewsets

from measurements.inventory.assets import ASSET_FIELDS
from measurements.inventory.models import Bench, Device, StandardRevision
from measurements.rest import user_of


class BenchSerializer(serializers.ModelSerializer[Bench]):
    methods = serializers.ListField(child=serializers.CharField())
    devices = serializers.SerializerMethodField()
    kit = serializers.SerializerMethodField()
    simulated = serializers.BooleanField()

    class Meta:
        model = Bench
        fields = [
            "slug", "name", "description", "methods", "min_frequency_hz", "max_frequency_hz", "devices", "kit",
            "max_power_dbm", "max_travel_m", "parameters", "simulated", "practice_copies",
            "distrust", "in_service", "service_note",
        ]  # fmt: skip

    def get_devices(self, bench: Bench) -> list[str]:
        hidden = user_of(self.context["request"]).is_student
        return [device.slug for device in bench.devices.all() if not (hidden and device.concealed)]

    def get_kit(self, bench: Bench) -> dict[str, str]:
        return {item.name: item.device.slug for item in bench.kit.all()}


class RevisionSerializer(serializers.ModelSerializer[StandardRevision]):
    class Meta:
        model = StandardRevision
        fields = [
            "id",
            "number",
            "issuer",
            "certificate_number",
            "min_frequency_hz",
            "max_frequency_hz",
            "valid_from",
            "valid_until",
            "note",
            "checksum",
            "created_at",
        ]


class DeviceSerializer(serializers.ModelSerializer[Device]):
    revisions = RevisionSerializer(many=True, help_text="A device with revisions is a reference standard.")

    class Meta:
        model = Device
        fields = ["slug", "name", "description", "ports", *ASSET_FIELDS, "connections", "revisions"]


class DeviceViewSet(viewsets.ReadOnlyModelViewSet[Device]):
    """The devices and reference standards, named by slug."""

    queryset = Device.objects.prefetch_related("revisions")
    serializer_class = DeviceSerializer
    lookup_field = "slug"
    lookup_value_converter = "slug"

    def get_queryset(self) -> QuerySet[Device]:
        return Device.objects.known_to(user_of(self.request)).prefetch_related("revisions")
