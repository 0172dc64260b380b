"""Lines, phases and the usual ways to state a reflection."""

import numpy as np
from numpy.typing import ArrayLike

from measurements.rf import Array

SPEED_OF_LIGHT_M_S = 299_792_458.0
DB_PER_NEPER = float(20 / np.log(10))


def wavelength_m(frequency_hz: ArrayLike, eps_eff: float = 1.0, width_m: float | None = None) -> Array:
    """Λ in a TEM line or, given its width, a rectangular waveguide. NaN at and below cut-off."""
    inverse_square = eps_eff * (np.asarray(frequency_hz, float) / SPEED_OF_LIGHT_M_S) ** 2
    if width_m:
        inverse_square = inverse_square - 1 / (2 * width_m) ** 2
    return 1 / np.sqrt(np.where(inverse_square > 0, inverse_square, np.nan))


def propagation_per_m(frequency_hz: Array, loss_db_m: float, eps_eff: float, width_m: float | None) -> Array:
    """α + jβ of a line whose loss is stated at 1 GHz and grows as √f. NaN at and below cut-off."""
    alpha = loss_db_m / DB_PER_NEPER * np.sqrt(frequency_hz / 1e9)
    return alpha + 1j * (2 * np.pi / wavelength_m(frequency_hz, eps_eff, width_m))


def wrap_deg(angle_deg: ArrayLike) -> Array:
    """The same angle in (−180°, 180°]."""
    return 180 - (180 - np.asarray(angle_deg, float)) % 360


def phase_deg(value: ArrayLike) -> Array:
    return wrap_deg(np.angle(np.asarray(value), deg=True))


def phasor(value: Array) -> Array:
    """exp(j arg value), which is 1 at zero."""
    return np.exp(1j * np.angle(value))


def decibels(value: ArrayLike) -> Array:
    """20 lg |value|."""
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.abs(value))


def vswr(reflection: ArrayLike) -> Array:
    """(1 + |Γ|)/(1 − |Γ|), infinite from |Γ| = 1."""
    magnitude = np.abs(reflection)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (1 + magnitude) / np.maximum(1 - magnitude, 0)


def magnitude_of_vswr(ratio: float) -> float:
    """|Γ| = (VSWR − 1)/(VSWR + 1)."""
    return (ratio - 1) / (ratio + 1)


def impedance_ohm(reflection: Array, z0_ohm: float = 50.0) -> Array:
    """Z0 (1 + Γ)/(1 − Γ)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return z0_ohm * (1 + reflection) / (1 - reflection)
