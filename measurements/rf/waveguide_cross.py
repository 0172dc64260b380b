"""The S-matrix of an E-plane waveguide cross, by mode matching.

Arm 2 faces arm 1, and arm 3 faces arm 4. The planes lie on the faces of the central square. Every field varies
alike across the broad wall, which leaves a plane Helmholtz problem for H with Neumann walls and wavenumber β.
"""

from functools import lru_cache

import numpy as np

from measurements.rf import Array
from measurements.rf.waves import SPEED_OF_LIGHT_M_S, wavelength_m

MODES = 48  # in each arm
LAYOUT = np.array([[0, 1, 2, 2], [1, 0, 2, 2], [2, 2, 0, 1], [2, 2, 1, 0]])  # reflection, straight, corner


def single_mode(frequency_hz: Array, width_m: float, height_m: float) -> Array:
    """Whether TE10 travels in the guide, and no other mode does."""
    return np.isfinite(wavelength_m(frequency_hz, width_m=width_m)) & (
        frequency_hz < SPEED_OF_LIGHT_M_S / max(width_m, 2 * height_m)
    )


def cross_s(frequency_hz: Array, width_m: float, height_m: float) -> Array:
    """S of shape (frequencies, 4, 4), and NaN outside the single-mode band."""
    sizes = 2 * np.pi * height_m / wavelength_m(frequency_hz, width_m=width_m)
    entries = np.full((len(frequency_hz), 3), np.nan, complex)
    for point in np.flatnonzero(single_mode(frequency_hz, width_m, height_m)):
        entries[point] = _converged(float(sizes[point]))
    return entries[:, LAYOUT]


@lru_cache(maxsize=1024)
def _converged(size: float) -> Array:
    """The field's singularity at the corners makes the error fall as modes^(−4/3), so extrapolate."""
    coarse, fine = _entries(size, MODES), _entries(size, 2 * MODES)
    return fine + (fine - coarse) / (2 ** (4 / 3) - 1)


def _entries(size: float, modes: int) -> Array:
    """Reflection, straight and corner entries for βb = `size`, from the three symmetric ways to feed the cross.

    The unknowns u are the cosine amplitudes of ∂H/∂n on the faces, in units of b. In an arm H = 2a − u/γ,
    where a is the incident wave. Equating that to the field that u makes in the square gives one row a mode.
    """
    order = np.arange(modes)
    gamma = np.sqrt((np.pi * order) ** 2 - size**2 + 0j)
    norm = np.where(order, np.sqrt(2), 1)
    sideways = 2 * np.outer(norm, norm) / (np.pi**2 * np.add.outer(order**2, order**2) - size**2)
    # A face's own field plus its arm's, when the opposite face is fed alike, and when with the other sign.
    alike, opposed = (1 + 1 / np.tanh(gamma / 2)) / gamma, (1 + np.tanh(gamma / 2)) / gamma
    odd = order % 2 == 1

    def reflection(matrix: Array) -> complex:
        """Of E, which has the opposite sign to that of H."""
        return complex(np.linalg.solve(matrix, 2 * np.eye(len(matrix))[0])[0] / gamma[0] - 1)

    common, alternating = (reflection(np.diag(alike[::2]) + sign * sideways[::2, ::2]) for sign in (1, -1))
    # Feeding two facing arms in antiphase puts even modes in them, and odd ones in the side arms.
    facing = reflection(np.diag(np.where(odd, alike, opposed)) + sideways * (odd[:, None] != odd))
    both = common + alternating
    return np.array([both + 2 * facing, both - 2 * facing, common - alternating]) / 4
