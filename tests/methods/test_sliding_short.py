import numpy as np
import pytest

from instruments.simulators.benches.homodyne import MismatchedPad
from measurements.errors import AnalysisError
from measurements.methods.core.files import analyse_files
from measurements.methods.sliding_short import METHOD
from measurements.rf.coverage import normalised_error
from measurements.simulation import simulate
from tests.support.many_benches import coverage
from tests.support.uploads import upload_rows

C = 299_792_458.0
F = np.linspace(2e9, 4e9, 21)
POSITIONS_MM = (0, 7, 16, 29, 41, 58)


def slide(s11=0.2j, s21=0.7, s22=-0.3, positions_mm=POSITIONS_MM, f=F, seen=lambda value: value):
    rows = []
    for position in positions_mm:
        short = -np.exp(-4j * np.pi * f * position / 1e3 / C)
        value = seen(s11 + s21**2 * short / (1 - s22 * short))
        rows += zip(f, [position] * len(f), value.real, value.imag, strict=True)
    return np.random.default_rng(0).permutation(rows)


def analyse(rows, standards=None, **settings):
    uploads = {"dut": upload_rows("frequency_hz,position_mm,re,im", rows)}
    for name, value in (standards or {}).items():
        uploads[name] = upload_rows("frequency_hz,re,im", [(f, value.real, value.imag) for f in F])
    return analyse_files(METHOD, uploads, settings)


def test_random_devices_are_recovered_from_shuffled_rows_with_gaps():
    rng = np.random.default_rng(1)
    s11, s21, s22 = rng.uniform(0.1, 0.7, (3, 21)) * np.exp(2j * np.pi * rng.random((3, 21)))
    result = analyse(slide(s11, s21, s22)[5:])
    for name, truth in {"s11": s11, "s22": s22, "s21s12": s21**2}.items():
        assert result.quantities[name].value == pytest.approx(truth, abs=1e-9)


def test_raw_readings_are_corrected_and_the_phase_of_s21_is_continuous():
    def seen(value):
        return 300 * (0.05j + (0.6 - 0.5j) * value / (1 - 0.1 * value))

    s21 = 0.8 * np.exp(-2j * np.pi * F * 1e-9)
    result = analyse(slide(s21=s21, seen=seen), {"short": seen(-1), "open": seen(1), "load": seen(0)})
    assert result.quantities["s21"].value == pytest.approx(s21, abs=1e-9)
    assert any("180°" in note for note in result.notes)
    assert not result.warnings


@pytest.mark.parametrize("device", ["stepped-line", "attenuator-20db", "amplifier", "thru"])
def test_the_ideal_bench_gives_the_truth(device):
    trial = simulate("sliding-short", device, {"reciprocal": device != "amplifier"}, ideal=True)
    result = trial.analyse()
    (s11, s12), (s21, s22) = np.moveaxis(trial.truth.s(result.frequency_hz), 0, -1)
    for name, truth in {"s11": s11, "s22": s22, "s21s12": s21 * s12}.items():
        assert result.quantities[name].value == pytest.approx(truth, abs=1e-9)
    if device == "amplifier":
        assert "s21" not in result.quantities
    else:
        assert result.quantities["s21"].value == pytest.approx(s21, abs=1e-9)


def test_the_uncertainty_grows_with_loss():
    thru, pad = (
        simulate("sliding-short", device).analyse().quantities for device in ("thru", "attenuator-20db")
    )
    assert (pad["s22"].cov[:, 0] > 10 * thru["s22"].cov[:, 0]).all()
    assert (pad["attenuation"].u > 2 * thru["attenuation"].u).all()


def test_a_stop_band_keeps_only_s11():
    trial = simulate("sliding-short", "band-pass")
    result = trial.analyse()
    truth, s11, s21 = trial.truth.s(result.frequency_hz), result.quantities["s11"], result.quantities["s21"]
    assert np.isnan(s21.value[[0, -1]]).all()
    assert np.isfinite(s21.value[6])
    assert any("too high" in warning for warning in result.warnings)
    assert normalised_error(s11.value - truth[:, 0, 0], s11.cov).max() < 2


def test_the_95_percent_regions_hold_the_truth():
    pads = [MismatchedPad(transmission=size, reflection=0.3, delay_s=2e-11) for size in (0.8, 0.1)]
    shares = coverage("sliding-short", pads, np.linspace(1e9, 6e9, 600), ("s11", "s21", "s22"))
    assert all(0.93 <= share <= 0.97 for share in shares.values()), shares


def test_positions_that_coincide_at_one_frequency_spoil_no_other():
    result = analyse(
        slide(positions_mm=np.arange(4) * C / 3e9 / 4 * 1e3), uncertainty="monte-carlo", trials=200
    )
    assert next(flag for flag in result.flags if "span" in flag.message).points.tolist() == [10]
    assert np.isnan(result.quantities["s11"].value[10])
    assert np.delete(result.quantities["s22"].value, 10) == pytest.approx(-0.3, abs=1e-3)


@pytest.mark.parametrize(
    ("rows", "standards", "settings", "words"),
    [
        (slide(positions_mm=(0, 10)), None, {}, "three or more"),
        (slide(), {"short": -1, "open": -1, "load": 0}, {}, "span the chart"),
        (slide(), {"short": 0, "open": 0, "load": 0}, {}, "dead"),
        (slide(), {"short": -1}, {}, "three or more standards"),
        (slide(), None, {"width_m": 0.01}, "no wave"),
    ],
)
def test_what_determines_nothing_is_refused(rows, standards, settings, words):
    with pytest.raises(AnalysisError, match=words):
        analyse(rows, standards, **settings)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (slide(s21=0), "stuck"),
        (slide() * [1, -1, 1, 1], "grow away"),
        (slide(seen=lambda value: value / np.maximum(np.abs(value) / 0.45, 1)), "saturated"),
    ],
)
def test_doubtful_readings_are_marked(rows, words):
    assert len(next(flag for flag in analyse(rows).flags if words in flag.message).points) == len(F)


def test_a_stuck_short_gives_no_transmission():
    result = simulate("sliding-short", settings={"stuck": True}).analyse()
    assert np.isnan(result.quantities["s21"].value).all()
    assert any("stuck" in warning for warning in result.warnings)
