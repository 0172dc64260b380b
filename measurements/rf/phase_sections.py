"""A homodyne mixer whose reference passes three switched sections: U = Re(t w) (patent BY 22074 C1).

The eight states run along the last axis. In them t is 1, t1, t2, t3, t1t2, t1t3, t2t3, t1t2t3.
"""

import numpy as np

from measurements.rf import Array
from measurements.rf.linear import columns

SWITCHED_IN = np.array([[0, 1, 0, 0, 1, 1, 0, 1], [0, 0, 1, 0, 1, 0, 1, 1], [0, 0, 0, 1, 0, 1, 1, 1]], bool)


def solve_sections(thru: Array) -> Array:
    """t1, t2, t3 from eight readings of one wave. Each is the root of A t² − B t + C = 0 that delays.

    NaN where the roots are real, which no working section gives.
    """
    u1, u2, u3, u4, u5, u6, u7, u8 = np.moveaxis(thru, -1, 0)
    a = columns(u1 * u7 - u3 * u4, u1 * u6 - u2 * u4, u1 * u5 - u2 * u3)
    c = columns(u2 * u8 - u5 * u6, u3 * u8 - u5 * u7, u4 * u8 - u6 * u7)
    pairs = columns(u2 * u7, u3 * u6, u4 * u5)
    b = (u1 * u8)[..., None] + 2 * pairs - pairs.sum(axis=-1, keepdims=True)
    return b / (2 * a) - 1j * np.sqrt(4 * a * c - b * b) / (2 * np.abs(a))


def state_factors(sections: Array) -> Array:
    """t in each of the eight states."""
    return np.where(SWITCHED_IN, sections[..., None], 1).prod(axis=-2)


def wave_from_two(readings: Array, total: Array | complex) -> Array:
    """w from the first and the last reading, given T = t1t2t3."""
    first, last = readings[..., 0], readings[..., -1]
    return first + 1j * (np.real(total) * first - last) / np.imag(total)


def wave_from_all(readings: Array, factors: Array) -> Array:
    """The w that minimises Σ(U − Re(t w))². Its normal equation is w Σ|t|² + conj(w Σt²) = 2 Σ U conj(t)."""
    power, skew = (np.abs(factors) ** 2).sum(axis=-1), (factors**2).sum(axis=-1)
    moment = 2 * (readings * factors.conj()).sum(axis=-1)
    return (power * moment - np.conj(skew * moment)) / (power**2 - np.abs(skew) ** 2)
