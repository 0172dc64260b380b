import pytest
from hypothesis import given
from hypothesis import strategies as st

from measurements.formats.units import format_quantity, format_uncertain, parse_quantity


@pytest.mark.parametrize(
    "text", ["1.5 GHz", "1,5 GHz", "1.5e9", "1500MHz", "1500 mhz", " 1 500 000 000 ", "1,5 ГГц"]
)
def test_a_frequency_as_people_type_it(text):
    assert parse_quantity(text, "Hz") == 1.5e9


@pytest.mark.parametrize("text", ["", "NaN", "inf", "1e999", "1.5 m", "1,500 MHz", "1.5.2", "1 5", "fast"])
def test_what_is_no_frequency_is_refused(text):
    with pytest.raises(ValueError, match="“"):
        parse_quantity(text, "Hz")


@given(st.floats(1e-14, 1e14), st.sampled_from(["Hz", "m", "s", "W", "V", "F", "Ω", "°", "dBm", ""]))
def test_what_is_shown_reads_back(value, unit):
    assert parse_quantity(format_quantity(value, unit), unit) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("value", "expanded_u", "unit", "text"),
    [
        (0.16712, 0.0041, "", "0.167 ± 0.004"),
        (0.16712, 0.0012, "", "0.1671 ± 0.0012"),
        (-108.94, 0.37, "°", "−108.9 ± 0.4°"),
        (1234.5, 56, "", "1230 ± 60"),
        (-0.0001, 0.04, "dB", "0.00 ± 0.04 dB"),
        (9.3751e9, 4e5, "Hz", "9.3751 ± 0.0004 GHz"),
        (float("nan"), 1, "°", "undefined"),
    ],
)
def test_a_value_is_rounded_by_its_uncertainty(value, expanded_u, unit, text):
    assert format_uncertain(value, expanded_u, unit) == text
