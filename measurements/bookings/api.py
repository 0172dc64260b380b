from typing import Any

import django_filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.generics import get_object_or_404
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from measurements.bookings import operations
from measurements.bookings.access import standing
from measurements.bookings.feed import feed_path
from measurements.bookings.models import Booking, Rules, Wish
from measurements.courses.models import Course
from measurements.inventory.models import Bench
from measurements.rest import MomentField, StrictSerializer, user_of, validated


class SpanSerializer(StrictSerializer):
    bench = serializers.SlugRelatedField("slug", queryset=Bench.objects.all())
    start = MomentField()
    end = MomentField()


class BookSerializer(SpanSerializer):
    note = serializers.CharField(required=False, allow_blank=True, max_length=200)


class BlockSerializer(BookSerializer):
    course = serializers.PrimaryKeyRelatedField(
        queryset=Course.objects.all(), required=False, help_text="Without one it is maintenance."
    )
    weeks = serializers.IntegerField(required=False, min_value=1, max_value=52)


class MoveSerializer(StrictSerializer):
    start = MomentField(required=False)
    end = MomentField(required=False)


class CancelSerializer(StrictSerializer):
    whole_series = serializers.BooleanField(required=False)


class BookingSerializer(serializers.ModelSerializer[Booking]):
    bench = serializers.CharField(source="bench.slug")
    owner = serializers.CharField(source="owner.username")

    class Meta:
        model = Booking
        fields = [
            "id",
            "bench",
            "owner",
            "start",
            "end",
            "purpose",
            "course",
            "series",
            "note",
            "status",
            "arrived",
        ]


class WishSerializer(serializers.ModelSerializer[Wish]):
    bench = serializers.CharField(source="bench.slug")

    class Meta:
        model = Wish
        fields = ["id", "bench", "start", "end"]


class RulesSerializer(serializers.ModelSerializer[Rules]):
    class Meta:
        model = Rules
        fields = [
            "needs_booking",
            "opening_hours",
            "time_zone",
            "slot_minutes",
            "horizon_days",
            "weekly_quota_minutes",
            "grace_minutes",
        ]


class BookingFilter(django_filters.FilterSet):
    bench = django_filters.CharFilter("bench__slug")
    status = django_filters.CharFilter()


class BookingViewSet(viewsets.ReadOnlyModelViewSet[Booking]):
    """Your bookings. Other people's show only as taken times, under their bench."""

    queryset = Booking.objects.none()
    serializer_class = BookingSerializer
    filterset_class = BookingFilter
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[Booking]:
        return operations.visible_bookings(user_of(self.request))

    @extend_schema(request=BookSerializer, responses={201: BookingSerializer})
    def create(self, request: Request) -> Response:
        """Book a bench. 409 if the time is taken."""
        return Response(
            BookingSerializer(operations.book(user_of(request), **validated(BookSerializer, request))).data,
            201,
        )

    @extend_schema(request=MoveSerializer)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Move a booking."""
        return self._do(operations.move, MoveSerializer)

    def destroy(self, request: Request, pk: int) -> Response:
        """Cancel a booking."""
        self._do(operations.cancel)
        return Response(status=204)

    @extend_schema(request=CancelSerializer)
    @action(["post"], detail=True)
    def cancel(self, request: Request, pk: int) -> Response:
        """Cancel a booking, and if asked the later weeks of its series."""
        return self._do(operations.cancel, CancelSerializer)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def extend(self, request: Request, pk: int) -> Response:
        """Add the next slot, if it is free."""
        return self._do(operations.extend)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def arrive(self, request: Request, pk: int) -> Response:
        """Keep a running booking from being released. Starting a job does the same."""
        return self._do(operations.arrive)

    @extend_schema(request=BlockSerializer, responses={201: BookingSerializer(many=True)}, filters=False)
    @action(["post"], detail=False, pagination_class=None)
    def block(self, request: Request) -> Response:
        """Reserve a bench for a class or for maintenance."""
        return Response(
            BookingSerializer(
                operations.block(user_of(request), **validated(BlockSerializer, request)), many=True
            ).data,
            201,
        )

    @extend_schema(request=None, responses=inline_serializer("Feed", {"url": serializers.CharField()}))
    @action(["get", "post"], detail=False)
    def feed(self, request: Request) -> Response:
        """The private address of your iCalendar feed. POST replaces it."""
        return Response(
            {"url": request.build_absolute_uri(feed_path(user_of(request), renew=request.method == "POST"))}
        )

    def _do(self, operation: Any, body: Any = None) -> Response:
        booking = self.get_object()
        return Response(
            BookingSerializer(
                operation(user_of(self.request), booking, **(validated(body, self.request) if body else {}))
            ).data
        )


class WishViewSet(mixins.ListModelMixin, mixins.DestroyModelMixin, viewsets.GenericViewSet[Wish]):
    """Your places on waiting lists."""

    queryset = Wish.objects.none()
    serializer_class = WishSerializer
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[Wish]:
        return user_of(self.request).wishes.select_related("bench")

    @extend_schema(request=SpanSerializer, responses={201: WishSerializer})
    def create(self, request: Request) -> Response:
        return Response(
            WishSerializer(operations.wish(user_of(request), **validated(SpanSerializer, request))).data, 201
        )


class CalendarSerializer(serializers.Serializer[Any]):
    rules = RulesSerializer()
    taken = inline_serializer(
        "TakenTime", {"start": serializers.DateTimeField(), "end": serializers.DateTimeField()}, many=True
    )


class CalendarView(APIView):
    """A bench's booking rules, and the times that are taken."""

    @extend_schema(responses=CalendarSerializer)
    def get(self, request: Request, slug: str) -> Response:
        rules = get_object_or_404(Rules.objects.all(), bench__slug=slug)
        return Response(
            CalendarSerializer({"rules": rules, "taken": standing().filter(bench=rules.bench_id)}).data
        )

    @extend_schema(request=RulesSerializer, responses=RulesSerializer)
    def put(self, request: Request, slug: str) -> Response:
        """Set the rules. For administrators."""
        bench = get_object_or_404(Bench.objects.all(), slug=slug)
        return Response(
            RulesSerializer(
                operations.set_rules(user_of(request), bench, **validated(RulesSerializer, request))
            ).data
        )
