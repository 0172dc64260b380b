"""What the forms share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from django import forms

from measurements.errors import InvalidInput, LabError, NotAllowed
from measurements.formats.units import format_quantity, parse_quantity


@contextmanager
def errors_into(form: forms.BaseForm) -> Iterator[None]:
    """Put an operation's refusal beside the field that caused it, or else at the top of the form."""
    try:
        yield
    except InvalidInput as error:
        for name, message in error.fields.items():
            if name in form.fields:
                form.add_error(name, message)
            else:
                named = name not in ("bench", "method", "device")  # whose messages say what they are about
                form.add_error(None, str(InvalidInput({name: message})) if named else message)
    except NotAllowed as error:
        form.add_error(None, str(error))
        form.refused = True  # type: ignore[attr-defined]
    except LabError as error:
        form.add_error(None, str(error))


class QuantityField(forms.CharField):
    """A number with a unit, typed in any of the usual ways."""

    def __init__(self, unit: str, **options: Any) -> None:
        self.unit = unit
        super().__init__(**options)

    def prepare_value(self, value: Any) -> Any:
        return format_quantity(value, self.unit) if isinstance(value, float) else value

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        try:
            return parse_quantity(text, self.unit) if text else None
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None


class DateInput(forms.DateInput):
    input_type = "date"


class OnlyWith(forms.widgets.ChoiceWidget):
    """Marks each choice with the values of another field that it goes with. page.js hides the others."""

    def __init__(self, other: str, values: Callable[[Any], Iterable[Any]], attrs: Any = None) -> None:
        self.other, self.values = other, values
        super().__init__(attrs)

    def create_option(self, name: str, value: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
        option = super().create_option(name, value, *args, **kwargs)
        if value:
            values = " ".join(map(str, self.values(value.instance)))
            option["attrs"] |= {"data-only-with": self.other, "data-values": values}
        return option


class SelectOnlyWith(OnlyWith, forms.Select):
    pass


class CheckboxesOnlyWith(OnlyWith, forms.CheckboxSelectMultiple):
    pass


def rows(count: int) -> forms.Textarea:
    return forms.Textarea({"rows": count})


class MomentInput(forms.DateTimeInput):
    input_type = "datetime-local"


class MomentField(forms.DateTimeField):
    """A time in the viewer's zone."""

    widget = MomentInput(format="%Y-%m-%dT%H:%M")

    def to_python(self, value: Any) -> Any:
        try:
            return super().to_python(value)
        except forms.ValidationError as error:
            if getattr(error, "code", "") == "ambiguous_timezone":
                raise forms.ValidationError(
                    "A clock change skips or repeats that time. Pick the slot in the calendar, or another time."
                ) from None
            raise
