import GTC
import numpy as np
import pytest

from measurements.rf import uncertainty
from measurements.rf.coverage import ellipse, normalised_error, polar_uncertainty
from measurements.rf.inputs import complex_input, joint_input, mean_input, real_input
from measurements.rf.uncertainty import joint_covariance, propagate

H2_READINGS = np.array(
    [
        [5.007, 4.994, 5.005, 4.990, 4.999],
        [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
        [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
    ]
).T[:, None]


def h2(readings):
    voltage, current, phase = np.moveaxis(readings, -1, 0)
    z = voltage / current
    return {"r": z * np.cos(phase), "x": z * np.sin(phase), "z": z}


@pytest.mark.parametrize("trials", [0, 400_000])
@pytest.mark.parametrize("as_matrix", [False, True])
def test_jcgm_100_h2(trials, as_matrix):
    readings = mean_input("Readings", H2_READINGS)
    if as_matrix:
        readings = joint_input("Readings", H2_READINGS.mean(axis=0), np.cov(H2_READINGS[:, 0].T) / 5)
    found = propagate(h2, {"readings": readings}, trials=trials)
    for name, value, u in (("r", 127.732, 0.071), ("x", 219.847, 0.295), ("z", 254.260, 0.236)):
        assert found[name].value[0] == pytest.approx(value, abs=0.002 if trials else 0.001)
        assert found[name].u[0] == pytest.approx(u, abs=0.001)
    cov = joint_covariance(h2, {"readings": readings}, ["r", "x"])[0]
    assert cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1]) == pytest.approx(-0.588, abs=0.001)


@pytest.mark.parametrize(("trials", "value", "u"), [(0, 0.001, 0.010), (200_000, 0.013, 0.007)])
def test_jcgm_102_magnitude_near_zero(trials, value, u):
    found = propagate(lambda z: {"m": np.abs(z)}, {"z": complex_input("z", 0.001, 0.010)}, trials=trials)["m"]
    assert (round(found.value[0], 3), round(found.u[0], 3)) == (value, u)


@pytest.mark.parametrize("points", [3, 50])  # all inputs in one call, and one at a time
def test_covariance_and_budget_agree_with_gtc(points, monkeypatch):
    monkeypatch.setattr(uncertainty, "SLICE", 40)
    rng = np.random.default_rng(1)
    raw, match = (rng.normal(size=(2, points, 2)) * 0.3).view(complex)[..., 0]
    cov = np.array([4e-6, -1.5e-6, 1e-6]) * rng.uniform(1, 2, (points, 1))
    inputs = {
        "a": complex_input("raw", raw, cov=cov),
        "b": complex_input("match", match, 0.003),
        "g": real_input("gain", 1.1, 0.002),
    }
    found = propagate(lambda a, b, g: {"s": g * a / (1 - a * b) + a.conj()}, inputs)["s"]
    for i in range(points):
        a = GTC.ucomplex(raw[i], cov[i, [0, 1, 1, 2]].tolist())
        b, g = GTC.ucomplex(match[i], 0.003), GTC.ureal(1.1, 0.002)
        s = g * a / (1 - a * b) + a.conjugate()
        assert found.value[i] == pytest.approx(s.x)
        assert found.cov[i] == pytest.approx([s.v.rr, s.v.ri, s.v.ii], rel=1e-4, abs=1e-10)
        for label, source in (("match", b), ("gain", g)):
            assert np.sqrt(found.budget[label][i]) == pytest.approx(GTC.component(s, source), rel=1e-4)
    assert sum(found.budget.values()) == pytest.approx(found.u**2)


def test_an_input_used_twice_is_one_input():
    found = propagate(lambda x: {"nothing": x - x, "twice": x + x}, {"x": real_input("x", 5, 1)})
    assert (found["nothing"].u[0], found["twice"].u[0]) == pytest.approx((0, 2))


@pytest.mark.parametrize("trials", [0, 20_000])
def test_an_angle_at_180_degrees_keeps_a_small_uncertainty(trials):
    inputs = {"z": complex_input("z", -1, 0.01)}
    found = propagate(lambda z: {"deg": np.angle(z, deg=True)}, inputs, trials=trials, periods={"deg": 360})[
        "deg"
    ]
    assert (found.value[0], found.u[0]) == pytest.approx((180, np.degrees(0.01)), abs=0.02)


@pytest.mark.parametrize(
    ("distribution", "limit"), [("normal", 1.96), ("rectangular", 1.645), ("arcsine", 1.410)]
)
def test_monte_carlo_intervals_follow_the_distribution(distribution, limit):
    found = propagate(lambda x: {"x": x}, {"x": real_input("x", 0, 1, distribution)}, trials=100_000)["x"]
    assert found.interval[0] == pytest.approx([-limit, limit], abs=0.02)


def test_one_singular_frequency_spoils_no_other():
    found = propagate(lambda x: {"y": 1 / x}, {"x": real_input("x", [0, 2], 0.1)})["y"]
    assert not np.isfinite(found.u[0])
    assert found.u[1] == pytest.approx(0.025, rel=1e-4)


def test_the_ellipse_holds_95_percent_and_is_where_en_is_one():
    cov = np.array([4.0, -1.5, 1.0])
    draws = (
        np.random.default_rng(0)
        .multivariate_normal([0, 0], cov[[[0, 1], [1, 2]]], 100_000)
        .view(complex)[:, 0]
    )
    assert np.mean(normalised_error(draws, cov) < 1) == pytest.approx(0.95, abs=0.003)
    assert normalised_error(ellipse(np.array(1j), cov) - 1j, cov) == pytest.approx(1)


def test_the_phase_is_undefined_where_the_ellipse_holds_zero():
    u_magnitude, u_phase = polar_uncertainty(np.array([0.001j, 0.5j]), np.array([1e-4, 0, 4e-4]))
    assert u_magnitude == pytest.approx(0.02)
    assert np.isnan(u_phase[0])
    assert u_phase[1] == pytest.approx(np.degrees(0.02))
