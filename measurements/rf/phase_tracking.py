"""Following a phase along a sweep, so that one bad point spoils no other."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from measurements.rf import Array

WINDOW = 9  # points that vote on the phase at each one
NARROWEST = 1.05  # stop over start, below which a slope says nothing about 0 Hz


def follow_phase(frequency_hz: Array, values: Array, trusted: Array | None = None) -> Array:
    """The continuous phase in radians, starting within a turn of zero.

    np.unwrap hands a slip at one point on to all later ones. Here each point takes the turn nearest to
    a guide, which its trusted neighbours make together.
    """
    phase = np.angle(values)
    use = np.isfinite(values)
    if trusted is not None and np.count_nonzero(use & trusted) >= 2:
        use &= trusted
    f, known = frequency_hz[use], phase[use]
    if len(f) < 2:
        return phase
    steps = np.diff(f)
    slopes = np.pad(_wrap(np.diff(known)) / steps, WINDOW // 2, mode="symmetric")
    slopes = np.sort(sliding_window_view(slopes, WINDOW), axis=-1)[:, WINDOW // 2]
    trend = np.concatenate([[0], np.cumsum(slopes * steps)])
    votes = np.convolve(np.exp(1j * (known - trend)), np.ones(WINDOW))[WINDOW // 2 :][: len(f)]
    guide = np.interp(frequency_hz, f, trend + np.unwrap(np.angle(votes)))
    guide += slopes[0] * np.minimum(frequency_hz - f[0], 0) + slopes[-1] * np.maximum(frequency_hz - f[-1], 0)
    return guide + _wrap(phase - guide)


def reaches_zero(frequency_hz: Array) -> bool:
    """Whether a sweep is wide enough for its phase to be carried back to 0 Hz."""
    return bool(frequency_hz[-1] >= NARROWEST * frequency_hz[0])


def starting_phase(frequency_hz: Array, phase: Array, *, at_zero: bool = True) -> float:
    """Where a continuous phase starts: at 0 Hz if asked and possible, and else at the first points."""
    use = np.isfinite(phase)
    f, known = frequency_hz[use], phase[use]
    if not len(f):
        return 0.0
    if not (at_zero and reaches_zero(f)):
        return float(np.median(known[:WINDOW]))
    half = max(len(f) // 4, min(len(f) // 2, WINDOW))  # of the low end, where dispersion has done least
    slope = np.median((known[half : 2 * half] - known[:half]) / (f[half : 2 * half] - f[:half]))
    return float(np.median(known[: 2 * half] - slope * f[: 2 * half]))


def follow_sign(
    frequency_hz: Array, values: Array, trusted: Array | None = None, *, at_zero: bool = True
) -> tuple[Array, float]:
    """Signs that make values known only as ± continuous, starting near +1; and by how many degrees they miss it."""
    phase = follow_phase(frequency_hz, values * values, trusted) / 2
    start = starting_phase(frequency_hz, phase, at_zero=at_zero)
    shift = np.pi * np.round(start / np.pi)
    signs = np.where(np.cos(np.angle(values) - phase + shift) < 0, -1.0, 1.0)
    return signs, float(np.degrees(abs(start - shift)))


def _wrap(angle: Array) -> Array:
    return angle - 2 * np.pi * np.round(angle / (2 * np.pi))
