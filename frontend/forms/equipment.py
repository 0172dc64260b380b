"""The instruments, wiring and limits of a bench."""

from typing import Any

from django import forms

from frontend.forms.common import QuantityField
from measurements.inventory.equipment import drivers_for, roles_of
from measurements.inventory.models import EMULATOR, Bench, Device, Instrument, SwitchPort


class LimitsForm(forms.ModelForm):
    min_frequency_hz = QuantityField("Hz", label="Lowest frequency")
    max_frequency_hz = QuantityField("Hz", label="Highest frequency")
    max_power_dbm = QuantityField("dBm", label="Highest power", required=False)
    max_travel_m = QuantityField("m", label="Longest travel", required=False)

    class Meta:
        model = Bench
        fields = [
            "min_frequency_hz", "max_frequency_hz", "max_power_dbm", "max_travel_m",
            "operator_timeout_s", "owner_operates", "own_worker",
        ]  # fmt: skip

    def _update_errors(self, errors: Any) -> None:
        """The bench's own checks also look at fields that this form lacks."""
        for name in getattr(errors, "error_dict", {}).keys() - self.fields.keys() - {"__all__"}:
            errors.error_dict.setdefault("__all__", []).extend(errors.error_dict.pop(name))
        super()._update_errors(errors)  # type: ignore[misc]


class InstrumentForm(forms.ModelForm):
    driver = forms.ChoiceField(required=False)

    class Meta:
        model = Instrument
        fields = ["driver", "address", "serial_number", "options"]
        widgets = {"options": forms.TextInput}

    def __init__(self, data: Any, instrument: Instrument, kinds: set[type]) -> None:
        super().__init__(data, instance=instrument, prefix=instrument.role)
        self.drivers = drivers_for(kinds) if kinds else {}
        without = "Simulated" if instrument.bench.simulated else "None"
        self.fields["driver"].choices = [  # type: ignore[attr-defined]
            (
                "",
                "An operator" if instrument.role == "switch" and not instrument.bench.simulated else without,
            ),
            *((slug, each.title) for slug, each in self.drivers.items()),
        ]
        addresses = sorted({each.example_address for each in self.drivers.values()})
        self.examples = [EMULATOR] if instrument.bench.simulated else addresses
        self.known_options = {
            name: field
            for each in self.drivers.values()
            for name, field in each.options_model.model_fields.items()
        }


def instrument_forms(data: Any, bench: Bench) -> list[InstrumentForm]:
    """One for each role of the bench's methods, and for each that is left over from other methods."""
    present = {each.role: each for each in bench.instruments.all()}
    roles = roles_of(bench.offered_methods)
    roles |= {role: set() for role, each in present.items() if each.driver and role not in roles}
    return [
        InstrumentForm(data, present.get(role) or Instrument(bench=bench, role=role), kinds)
        for role, kinds in roles.items()
    ]


class SwitchPortForm(forms.ModelForm):
    device = forms.ModelChoiceField(
        Device.objects.filter(personal=False), required=False, empty_label="Free, for the operator"
    )

    class Meta:
        model = SwitchPort
        fields = ["channels", "device", "port", "flipped"]


WiringFormSet = forms.inlineformset_factory(Bench, SwitchPort, SwitchPortForm, extra=4)


class BenchFileForm(forms.Form):
    file = forms.FileField(help_text="In TOML, as a bench's set-up page exports it.")
    replace = forms.BooleanField(required=False, label="Replace the bench of that slug, if there is one")
