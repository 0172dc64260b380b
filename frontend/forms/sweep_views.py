"""What to show of a sweep. These settings change the picture and never the stored result."""

from typing import Any

from django import forms
from django.http import QueryDict

from frontend.figures.network import VIEWS, Display
from frontend.forms.common import QuantityField
from measurements.formats.units import parse_quantity, scale
from measurements.methods.core.parameters import read_list
from measurements.rf.waves import SPEED_OF_LIGHT_M_S

MOST_MARKERS = 8


class DelayField(forms.CharField):
    def to_python(self, value: Any) -> Any:
        text = super().to_python(value) or "0 s"
        unit = text.lstrip("+-−0123456789.,eE ")
        try:
            if unit and scale(unit, "m"):
                return parse_quantity(text, "m") / SPEED_OF_LIGHT_M_S
            if unit or not parse_quantity(text):
                return parse_quantity(text, "s")
        except ValueError:
            pass
        raise forms.ValidationError("Give a delay, such as 50 ps, or a length of air line, such as 15 mm.")


class DisplayForm(forms.Form):
    view = forms.MultipleChoiceField(
        label="Views", choices=list(VIEWS.items()), widget=forms.CheckboxSelectMultiple
    )
    markers = forms.CharField(label="Markers", help_text="Such as 1 GHz; 2.4 GHz.")
    start = QuantityField("Hz", label="From", help_text="A narrow span shows every point.")
    stop = QuantityField("Hz", label="To")
    smoothing = forms.IntegerField(
        label="Smoothing", min_value=1, max_value=9999, help_text="Points to average."
    )
    shift1 = DelayField(
        label="Shift the plane of port 1", help_text="Towards the device: 50 ps, or 15 mm of air."
    )
    shift2 = DelayField(label="Shift the plane of port 2")

    def __init__(self, query: QueryDict, default_views: list[str], ports: int) -> None:
        data = query.copy()
        data.setlistdefault("view", default_views)
        super().__init__(data)
        for field in self.fields.values():
            field.required = False
        if ports == 1:
            del self.fields["shift2"]

    def clean_markers(self) -> list[float]:
        try:
            markers = read_list(self.cleaned_data["markers"], "Hz")
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None
        if len(markers) > MOST_MARKERS:
            raise forms.ValidationError(f"Give at most {MOST_MARKERS}.")
        return markers

    def display(self) -> Display:
        """The settings that are valid. The others show their errors."""
        self.is_valid()
        given = self.cleaned_data
        return Display(
            views=given.get("view", []),
            markers_hz=given.get("markers", []),
            span_hz=(given.get("start") or 0.0, given.get("stop") or float("inf")),
            smoothing=given.get("smoothing") or 1,
            shifts_s=(given.get("shift1") or 0.0, given.get("shift2") or 0.0),
        )
