"""The standing-wave pattern as a diode reads it, and its least-squares fit.

    reading = exp(level) · (1 + 2 Re(q exp(−jx)))^(n/2) + zero,    x = rate · place − origin

with q = Γ/(1 + |Γ|²). Unlike Γ, q still moves the readings to first order at |Γ| = 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from measurements.rf import Array
from measurements.rf.linear import columns

# The places in a vector of values. The last three are never fitted: they carry an uncertainty into the fit.
LEVEL, Q_RE, Q_IM, ORIGIN, RATE, LAW, ZERO, PROBE_G, PROBE_B, ATTENUATOR = range(10)
SIZE = 10
STEP = 1e-6


@dataclass(frozen=True)
class Scan:
    """Rows in order of their place, scaled so that the fit's values are all near 1."""

    name: str
    dial: Array  # the position or angle, as it was noted
    place: Array
    reading: Array  # as a share of `unit`
    attenuation_db: Array  # above that of the short's scan
    unit: float
    zero_scale: float = 1.0  # from the short's zero to this scan's

    def only(self, rows: Array) -> "Scan":
        return replace(
            self,
            dial=self.dial[rows],
            place=self.place[rows],
            reading=self.reading[rows],
            attenuation_db=self.attenuation_db[rows],
        )

    @property
    def usual_db(self) -> float:
        return commonest(self.attenuation_db)


def commonest(values: Array) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def q_of(values: Array) -> Array:
    return values[..., Q_RE] + 1j * values[..., Q_IM]


def reflection_of(q: Array) -> Array:
    """The passive Γ that gives this q."""
    return 2 * q / np.maximum(1 + np.sqrt(np.maximum(1 - 4 * np.abs(q) ** 2, 0)), 2 * np.abs(q))


def pattern(values: Array, place: Array, attenuation_db: Array | float, zero_scale: float) -> Array:
    """The readings for values of shape (..., SIZE), on a new last axis."""
    v = values[..., None, :]
    turn, q = np.exp(-1j * (v[..., RATE] * place - v[..., ORIGIN])), q_of(v)
    power = 1 + 2 * (q * turn).real
    loading = ((v[..., PROBE_G] + 1j * v[..., PROBE_B]) * reflection_of(q) * turn).real
    loss = np.log(10) / 10 * attenuation_db * (1 + v[..., ATTENUATOR])
    gain = np.exp(v[..., LEVEL] - v[..., LAW] / 2 * (loading + loss))
    # Noise can push a deep minimum below zero. Keeping the sign lets the fit pass through it.
    return gain * np.sign(power) * np.abs(power) ** (v[..., LAW] / 2) + v[..., ZERO] * zero_scale


@dataclass(frozen=True)
class Fit:
    scan: Scan
    values: Array
    cov: Array  # of the fitted values, from the residuals; zero for those held
    response: Array  # how far each fitted value (row) follows an error in each held one (column)
    leverage: Array  # each value's uncertainty for a unit of noise; large where the rows cannot tell it
    noise: Array  # of each row
    misfit: float  # the RMS residual, as a share of the highest reading

    def at(self, place: Array, attenuation_db: Array | float) -> Array:
        return pattern(self.values, place, attenuation_db, self.scan.zero_scale)

    @property
    def fitted(self) -> Array:
        return self.at(self.scan.place, self.scan.attenuation_db)

    def turns(self, place: Array) -> Array:
        """Periods of the pattern, counted so that its minima lie at whole numbers."""
        angle = self.values[RATE] * place - self.values[ORIGIN] - np.angle(q_of(self.values))
        return angle / (2 * np.pi) - 0.5

    def place_of(self, turns: Array) -> Array:
        return (turns - self.turns(np.zeros(1))) * 2 * np.pi / self.values[RATE]


def fit_pattern(scan: Scan, start: Array, free: Sequence[int], weigh: bool = True) -> Fit:
    """Fit the `free` values. The residuals decide whether the noise is constant or grows with the reading."""
    chosen = list(free)
    with np.errstate(all="ignore"):
        weight = np.ones(len(scan.place))
        values, cost = _descend(scan, start, chosen, weight)
        spare = len(weight) - len(chosen)
        for floor in (0.1, 0.01) if weigh and spare >= 8 and cost > 1e-20 else ():
            other = 1 / np.hypot(_readings(values, scan), floor)
            other /= np.exp(np.log(other).mean())  # which makes the costs compare as likelihoods do
            moved, lower = _descend(scan, values, chosen, other)
            if not spare * np.log(cost / lower) > 6:
                break
            values, cost, weight = moved, lower, other
        slopes = np.nan_to_num(_slopes(values, scan, list(range(SIZE)))) * weight[:, None]
        residual = scan.reading - _readings(values, scan)
    left, sizes, right = np.linalg.svd(slopes[:, chosen], full_matrices=False)
    solver = np.zeros((SIZE, len(weight)))
    solver[chosen] = (right.T / np.maximum(sizes, 1e-9)) @ left.T
    response = -solver @ slopes
    response[:, chosen] = 0
    # Few rows give a rough idea of the noise. Student's factor keeps k = 2 at 95 %.
    noise = np.sqrt(cost / max(spare, 1)) * student_factor(max(spare, 1))
    misfit = float(np.sqrt(np.sum(residual**2) / max(spare, 1)))
    leverage = np.linalg.norm(solver, axis=1)
    return Fit(scan, values, noise**2 * solver @ solver.T, response, leverage, noise / weight, misfit)


def student_factor(freedom: int) -> float:
    """Student's t for 95 % over the normal distribution's 1.96, to 2 %. SciPy takes longer to load than a fit."""
    return float(np.polyval([1.53, 1.3, 1.44, 1.21, 1], 1 / freedom))


def _readings(values: Array, scan: Scan) -> Array:
    return pattern(values, scan.place, scan.attenuation_db, scan.zero_scale)


def _slopes(values: Array, scan: Scan, which: list[int]) -> Array:
    steps = STEP * np.eye(SIZE)[which]
    above, below = _readings(values + np.stack([steps, -steps]), scan)
    return (above - below).T / (2 * STEP)


def _descend(scan: Scan, values: Array, free: list[int], weight: Array) -> tuple[Array, float]:
    """Gauss–Newton, with the best of several lengths for each step."""
    lengths = np.array([1, 0.5, 0.2, 0.05, 0.01])[:, None]
    residual = (scan.reading - _readings(values, scan)) * weight
    cost = float(residual @ residual)
    for _ in range(40):
        slopes = _slopes(values, scan, free) * weight[:, None]
        if not np.isfinite(cost + slopes.sum()):
            break
        step = np.zeros(SIZE)
        step[free] = np.linalg.lstsq(slopes, residual, rcond=1e-8)[0]
        tries = values + lengths * step
        residuals = (scan.reading - _readings(tries, scan)) * weight
        costs = np.nan_to_num((residuals**2).sum(axis=1), nan=np.inf)
        best, before = costs.argmin(), cost
        if costs[best] < cost:
            values, residual, cost = tries[best], residuals[best], float(costs[best])
        if cost > (1 - 1e-4) * before or cost < 1e-26:
            break
    return values, cost


def sinusoid(angle_rad: Array, power: Array, weight: Array | float = 1.0) -> tuple[float, complex]:
    """The mean and q of `power` ≈ mean · (1 + 2 Re(q exp(−j angle)))."""
    design = columns(1, np.cos(angle_rad), np.sin(angle_rad)) * np.reshape(weight, (-1, 1))
    mean, cosine, sine = np.linalg.lstsq(design, power * weight)[0]
    mean = max(mean, 1e-30)
    return float(mean), complex(cosine, sine) / (2 * mean)


def likely_rates(scan: Scan) -> list[float]:
    """The rates at which a sinusoid suits the readings best, slowest first. The places must span 1."""
    scan = scan.only(scan.attenuation_db == scan.usual_db)
    if len(scan.place) > 400:  # at random, since every n-th row could fall in step with the wave
        scan = scan.only(np.random.default_rng(0).choice(len(scan.place), 400, replace=False))
    most = min(max(len(np.unique(scan.place)) - 1, 2) / 2, 60)
    rates = 2 * np.pi * np.arange(0.3, most, 0.05)
    angle = rates[:, None] * scan.place
    design = columns(1, np.cos(angle), np.sin(angle))
    across = design.swapaxes(1, 2)
    moments = across @ scan.reading
    terms = np.linalg.solve(across @ design + 1e-9 * np.eye(3), moments[..., None])[..., 0]
    cost = scan.reading @ scan.reading - (terms * moments).sum(axis=1)
    padded = np.r_[np.inf, cost, np.inf]
    dips = np.flatnonzero((cost <= padded[:-2]) & (cost <= padded[2:]))
    dips = dips[np.argsort(cost[dips])[:3]]
    return sorted(
        rates[dips[cost[dips] <= 3 * cost.min() + 0.02 * len(scan.place) * scan.reading.var() + 1e-9]]
    )
