import numpy as np
import pytest

from measurements.errors import AnalysisError
from measurements.formats.text import Upload
from measurements.methods.core.files import analyse_files
from measurements.methods.dual_six_port import METHOD, POWERS
from measurements.rf.coverage import normalised_error
from measurements.simulation import simulate

DRIVES = np.array([1, 0.6j, -1.5, -0.9j, 0.5 + 0.4j])
CENTRES = np.array([[-1.6j, 1.2 + 1.1j, -1.5 + 0.9j, 7 + 3j], [1.7, -0.8 + 1.5j, -1 - 1.3j, -5j]])
DEVICE = np.array([[0.2, 0.5j], [0.5j, -0.1 + 0.3j]])


def analyse(s, line_deg=70, drives=DRIVES, centres=CENTRES, reflect=-0.95 + 0.1j, **settings):
    z, swap = 0.98 * np.exp(-1j * np.radians(line_deg)), np.array([[0, 1], [1, 0]])
    files = {}
    for name, item in {"dut": s, "thru": swap, "line": z * swap, "reflect": reflect * np.eye(2)}.items():
        rows = []
        for state, drive in enumerate(drives):
            a = np.array([1, drive])
            powers = np.abs((item @ a)[:, None] - centres * a[:, None]) ** 2 * [
                [3, 2, 4, 0.2],
                [1, 2, 1, 0.1],
            ]
            rows.append(",".join(map(str, [2e9, state, *powers.ravel().tolist()])))
        text = "\n".join([",".join(["frequency_hz", "state", *POWERS]), *rows[::-1], ""])
        files[name] = Upload(f"{name}.csv", text.encode())
    return analyse_files(METHOD, files, settings)


def test_random_reciprocal_devices_are_recovered_from_files():
    rng = np.random.default_rng(2)
    for _ in range(12):
        s11, s21, s22 = rng.uniform(0.25, 0.6, 3) * np.exp(2j * np.pi * rng.random(3))
        s = np.array([[s11, s21], [s21, s22]])
        assert analyse(s, rng.uniform(30, 150)).sweep().s[0] == pytest.approx(s, abs=1e-9)


def test_three_states_and_mirrored_junctions_serve():
    assert analyse(DEVICE, drives=DRIVES[:3]).sweep().s[0] == pytest.approx(DEVICE, abs=1e-9)
    assert analyse(DEVICE, centres=CENTRES.conj(), centres_order="clockwise").sweep().s[0] == pytest.approx(
        DEVICE, abs=1e-9
    )
    assert "order of the centres" in analyse(DEVICE, centres=CENTRES.conj(), line_length_m=0.029).warnings[0]


def test_the_95_percent_region_holds_the_truth():
    inside = []
    for seed in range(60):
        trial = simulate("dual-six-port", seed=seed)
        found = trial.analyse().sweep()
        inside.append(normalised_error(found.s - trial.truth.s(found.frequency_hz), found.cov) < 1)
    assert 0.93 <= np.mean(np.reshape(inside, (-1, 4))[:, [0, 2, 3]]) <= 0.97


def test_an_amplifier_gives_its_gain_but_no_phase():
    trial = simulate("dual-six-port", "amplifier")
    result = trial.analyse()
    gain, truth = result.quantities["gain"], trial.truth.s(result.frequency_hz)[:, 1, 0]
    assert (np.abs(gain.value - 20 * np.log10(np.abs(truth))) < 4 * gain.u).all()
    assert np.isnan(result.quantities["s21"].re).all()
    assert "not reciprocal" in result.warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"settings": {"dead": ["p5_2"]}}, "p5_2 reads next to nothing"),
        ({"settings": {"stuck_divider": True}}, "may be stuck"),
        ({"parameters": {"power_dbm": 20}}, "saturated"),
    ],
)
def test_a_faulty_bench_is_named(changes, message):
    with pytest.raises(AnalysisError, match=message):
        simulate("dual-six-port", **changes).analyse()


def test_poor_standards_and_high_loss_are_named():
    with pytest.raises(AnalysisError, match="0° or 180°"):
        analyse(DEVICE, line_deg=180)
    with pytest.raises(AnalysisError, match="reflects too little"):
        analyse(DEVICE, reflect=0.01)
    assert "loss is too high" in analyse(np.array([[0.3, 1e-3], [1e-3, 0.2]])).warnings[0]


def test_one_bad_frequency_spoils_no_other():
    trial = simulate("dual-six-port")
    trial.evidence.readings["dut"]["p4_1"][7] *= 1.1
    trial.evidence.readings["thru"]["p3_2"][20] = 1.0
    result = trial.analyse()
    assert {point for flag in result.flags for point in flag.points} == {1, 3}
    assert np.isfinite(result.quantities["s21"].re[[0, 2, 4]]).all()
