from datetime import UTC, date, datetime, timedelta
from functools import partial

from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.dateparse import parse_date

from frontend.forms.bookings import BlockForm, BookForm, RulesForm, SpanForm
from frontend.forms.common import errors_into
from frontend.views.common import bench_or_404, form_page, only, posted, refusals_as_messages, whole_number
from frontend.week import week
from labsite.accounts.models import User
from measurements.bookings import operations
from measurements.bookings.access import held_by, standing
from measurements.bookings.feed import feed, feed_path
from measurements.bookings.models import Rules
from measurements.errors import LabError, NotAllowed
from measurements.inventory.models import Bench
from measurements.rest import user_of


def my_bookings(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    if request.method == "POST":
        user.wishes.filter(pk=whole_number(request.POST.get("leave", ""))).delete()
        feed_path(user, renew="renew" in request.POST)
        return redirect("bookings")
    context = {
        "bookings": standing().filter(held_by(user)).select_related("bench", "course"),
        "wishes": user.wishes.select_related("bench"),
        "benches": Bench.objects.filter(rules__isnull=False),
        "feed": request.build_absolute_uri(feed_path(user)),
    }
    return render(request, "bookings/list.html", context)


def _first_day(text: str) -> date:
    try:
        day = parse_date(text)
    except ValueError:
        day = None
    return day if day and 2000 < day.year < 2200 else timezone.localdate()


def calendar(request: HttpRequest, slug: str) -> HttpResponse:
    user, bench = user_of(request), bench_or_404(slug)
    rules, first = operations.rules_of(bench), _first_day(request.GET.get("week", ""))
    number = whole_number(request.GET.get("move", ""))
    moving = operations.visible_bookings(user).filter(pk=number, bench=bench).first() if number else None
    if clicked := request.POST.get("slot") or request.POST.get("wait"):
        with refusals_as_messages(request):
            start = _clicked_time(clicked)
            end = start + rules.slot * min(max(whole_number(request.POST.get("slots", "")), 1), 48)
            if "wait" in request.POST:
                operations.wish(user, bench=bench, start=start, end=start + rules.slot)
                messages.success(
                    request, "You are on the waiting list, and will be told if this time comes free."
                )
            else:
                made = (
                    operations.move(user, moving, start=start)
                    if moving
                    else operations.book(user, bench=bench, start=start, end=end)
                )
                return redirect("booking", made.pk)
        return redirect(request.get_full_path())
    form = BookForm(posted(request))
    if form.is_valid():
        with errors_into(form):
            return redirect("booking", operations.book(user, bench=bench, **form.cleaned_data).pk)
    context = {
        "bench": bench,
        "rules": rules,
        "moving": moving,
        "days": week(user, rules, first, moving),
        "weeks": [(first + timedelta(days=shift)).isoformat() for shift in (-7, 7)],
        "lengths": [(count, count * rules.slot_minutes) for count in (1, 2, 3, 4, 6, 8)],
    }
    return form_page(request, form, f"Book {bench}", "bookings/calendar.html", **context)


def _clicked_time(text: str) -> datetime:
    form = SpanForm({"start": text, "end": text})
    if not form.is_valid() or not 2000 < form.cleaned_data["start"].year < 2200:
        raise LabError("That is not a time in the calendar.")
    return form.cleaned_data["start"].astimezone(UTC)


def booking_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = user_of(request)
    booking = get_object_or_404(operations.visible_bookings(user), pk=pk)
    actions = {
        "extend": operations.extend,
        "arrive": operations.arrive,
        "cancel": operations.cancel,
        "cancel-series": partial(operations.cancel, whole_series=True),
    }
    if (action := request.POST.get("action")) in actions:
        with refusals_as_messages(request):
            actions[action](user, booking)  # type: ignore[operator]
        return (
            redirect("job", job)
            if (job := whole_number(request.GET.get("job", "")))
            else redirect("booking", pk)
        )
    form = SpanForm(posted(request), initial={"start": booking.start, "end": booking.end})
    if form.is_valid():
        with errors_into(form):
            return redirect("booking", operations.move(user, booking, **form.cleaned_data).pk)
    may_change = booking.open_to_change and operations.may_change(user, booking)
    return form_page(
        request, form, str(booking.bench), "bookings/booking.html", booking=booking, may_change=may_change
    )


def block(request: HttpRequest, slug: str) -> HttpResponse:
    user, bench = user_of(request), bench_or_404(slug)
    if user.only_studies:
        raise NotAllowed("This page is for staff.")
    form = BlockForm(posted(request), user)
    if form.is_valid():
        with errors_into(form):
            return redirect("booking", operations.block(user, bench=bench, **form.cleaned_data)[0].pk)
    lead = f"Times are in {timezone.get_current_timezone_name()}. Opening hours and quotas do not apply."
    return form_page(
        request, form, f"Reserve {bench} for a class or maintenance", lead=lead, action="Reserve"
    )


@only("is_administrator")
def edit_rules(request: HttpRequest, slug: str) -> HttpResponse:
    bench = get_object_or_404(Bench, slug=slug, copy_of=None)
    form = RulesForm(posted(request), instance=Rules.objects.filter(bench=bench).first())
    if form.is_valid():
        operations.set_rules(user_of(request), bench, **form.cleaned_data)
        return redirect("calendar", slug)
    return form_page(
        request, form, f"Booking rules of {bench}", lead="Bookings already made stay as they are."
    )


@login_not_required
def calendar_feed(request: HttpRequest, key: str) -> HttpResponse:
    user = get_object_or_404(User, calendar_key=key, is_active=True)
    return HttpResponse(
        feed(user),
        content_type="text/calendar; charset=utf-8",
        headers={"Cache-Control": "private, no-store"},
    )
