import django_filters
from django.db.models import QuerySet
from rest_framework import generics, serializers

from measurements.audit.models import Entry
from measurements.errors import NotAllowed
from measurements.rest import user_of


class EntrySerializer(serializers.ModelSerializer[Entry]):
    user = serializers.CharField(source="user.username", allow_null=True)

    class Meta:
        model = Entry
        fields = ["id", "at", "user", "table", "row", "action", "old", "new"]


class EntryFilter(django_filters.FilterSet):
    table = django_filters.CharFilter(label="Table", help_text="Such as inventory_device.")
    row = django_filters.NumberFilter(label="Id")
    user = django_filters.CharFilter("user__username", label="Username")


class EntryList(generics.ListAPIView[Entry]):
    """The audit trail, newest first."""

    queryset = Entry.objects.none()
    serializer_class = EntrySerializer
    filterset_class = EntryFilter

    def get_queryset(self) -> QuerySet[Entry]:
        if not user_of(self.request).keeps_standards:
            raise NotAllowed("The audit trail is for metrologists and administrators.")
        return Entry.objects.readable_by(self.request.user).select_related("user")
