from typing import Any

from django import forms

from frontend.forms.common import MomentField
from labsite.accounts.models import User
from measurements.bookings.models import Rules
from measurements.courses.access import staffed_by


class SpanForm(forms.Form):
    start = MomentField(label="From")
    end = MomentField(label="Until")


class BookForm(SpanForm):
    note = forms.CharField(required=False, max_length=200)


class BlockForm(BookForm):
    course: forms.Field = forms.ModelChoiceField(None, label="For", required=False, empty_label="Maintenance")
    weeks = forms.IntegerField(
        initial=1, min_value=1, max_value=52, help_text="It repeats at the same local time."
    )

    def __init__(self, data: Any, user: User) -> None:
        super().__init__(data)
        self.fields["course"].queryset = staffed_by(user)  # type: ignore[attr-defined]
        if not user.keeps_standards:
            self.fields["course"].empty_label = None  # type: ignore[attr-defined]


class RulesForm(forms.ModelForm):
    class Meta:
        model = Rules
        fields = [
            "opening_hours",
            "time_zone",
            "slot_minutes",
            "horizon_days",
            "weekly_quota_minutes",
            "grace_minutes",
            "needs_booking",
        ]
