import numpy as np
import pytest

from measurements.rf.control_chart import control_chart
from measurements.rf.limits import VERDICTS, Limit, decide

TIMES = np.arange(24.0)


def alarms(change, histories):
    noise = np.random.default_rng(5).standard_normal((histories, 24))
    return np.array([control_chart(TIMES, each + change, 8).alarms[8:] for each in noise]) != ""


def test_drift_and_steps_are_caught_and_false_alarms_are_rare():
    steady = alarms(0, 2000)
    step, drift = (
        alarms(change, 2000).any(axis=1).mean()
        for change in (4 * (TIMES >= 12), 0.4 * np.maximum(TIMES - 8, 0))
    )
    print("\n| Case | Alarms |\n|---|---|")
    print(
        f"| Steady | {steady.mean():.1%} of points, and at least one in {steady.any(axis=1).mean():.1%} of histories |"
    )
    print(f"| A step of 4σ | caught in {step:.1%} |\n| A drift of 0.4σ a point | caught in {drift:.1%} |")
    assert steady.mean() < 0.03
    assert min(step, drift) > 0.97


def test_the_trend_and_its_crossing():
    chart = control_chart(TIMES, 1 - 0.5 * TIMES + 0.01 * (-1) ** TIMES, 8)
    assert chart.crossing(20) == pytest.approx(42, abs=0.05)
    assert control_chart(TIMES, (-1) ** TIMES, 8).crossing(20) is None
    assert control_chart(TIMES[:7], TIMES[:7], 8) is None


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("±(0.03A + 0.2) dB", "dB", 0.8),
        ("±(3K + 1) %", "", 7),
        ("±(12/K + 2)°", "°", 8),
        ("±4K %", "", 8),
        ("1e-3f^2 − 0,001", "", 0.008),
    ],
)
def test_the_limits_of_real_instruments(text, unit, value):
    variables = {name: np.array([x]) for name, x in {"A": 20.0, "K": 2.0, "G": 1 / 3, "f": 3.0}.items()}
    assert Limit.parse(text, unit).at(variables) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["", "__import__('os')", "K.real", "(1", "1 +", "3 dB", "K K)", "(" * 200, "²"]
)
def test_what_is_no_formula_is_refused(text):
    with pytest.raises(ValueError, match=r"\."):
        Limit.parse(text)


def test_the_decision_rules_of_ilac_g8():
    errors = np.array([0.7, -0.9, 1.1, 1.3, np.nan])

    def verdicts(rule):
        return [VERDICTS[each] for each in decide(rule, errors, np.array(0.2), np.array(1.0))]

    assert verdicts("simple") == ["pass", "pass", "fail", "fail", "fail"]
    assert verdicts("guard-band") == ["pass", "fail", "fail", "fail", "fail"]
    assert verdicts("four-outcomes") == [*VERDICTS, "fail"]
