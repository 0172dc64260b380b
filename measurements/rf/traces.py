"""The ways an analyser displays a sweep. Each function takes one S-parameter over rising frequency."""

import numpy as np

from measurements.rf import Array


def unwrapped_deg(values: Array) -> Array:
    """The continuous phase. A point without a value stays NaN and spoils no later one."""
    phase, known = np.full(len(values), np.nan), np.isfinite(values)
    phase[known] = np.degrees(np.unwrap(np.angle(values[known])))
    return phase


def phase_less_slope_deg(frequency_hz: Array, values: Array) -> tuple[Array, float]:
    """The phase less its best straight line, and the delay in seconds that the line stands for.

    Points are weighted by their magnitude, so that a filter is judged by its pass band.
    """
    phase, known = unwrapped_deg(values), np.isfinite(values) & (values != 0)
    if known.sum() < 2:
        return phase * np.nan, np.nan
    line = np.polynomial.Polynomial.fit(frequency_hz[known], phase[known], 1, w=np.abs(values[known]) ** 2)
    return phase - line(frequency_hz), float(-line.deriv()(0) / 360)


def group_delay_s(frequency_hz: Array, values: Array) -> Array:
    """−(1/2π) dφ/df."""
    return -np.gradient(unwrapped_deg(values), frequency_hz) / 360


def smoothed(values: Array, points: int) -> Array:
    """A centred moving average of real values, which narrows towards the ends and passes over gaps."""
    known, index = np.isfinite(values), np.arange(len(values))
    half = np.minimum(points // 2, np.minimum(index, index[::-1]))
    sums, counts = (np.r_[0, np.cumsum(each)] for each in (np.where(known, values, 0), known))
    with np.errstate(invalid="ignore"):
        means = (sums[index + half + 1] - sums[index - half]) / (
            counts[index + half + 1] - counts[index - half]
        )
    return np.where(known, means, values)


def advanced(frequency_hz: Array, values: Array, cov: Array, delay_s: float) -> tuple[Array, Array]:
    """The values and their covariance with a lossless delay taken out of the path."""
    turn = np.exp(2j * np.pi * frequency_hz * delay_s)
    mean, skew = (cov[:, 0] + cov[:, 2]) / 2, ((cov[:, 0] - cov[:, 2]) / 2 + 1j * cov[:, 1]) * turn**2
    return values * turn, np.stack([mean + skew.real, skew.imag, mean - skew.real], axis=-1)


def time_response(frequency_hz: Array, values: Array) -> tuple[Array, Array]:
    """Times in seconds, and the band-pass impulse response scaled so that a lone echo has its own magnitude.

    Uneven frequencies and gaps are first interpolated onto an even grid.
    """
    import skrf  # slow to load

    known, even = np.isfinite(values), np.linspace(frequency_hz[0], frequency_hz[-1], len(values))
    s = np.stack([np.interp(even, frequency_hz[known], values[known]), np.ones(len(even))])
    grid, padding = skrf.Frequency.from_f(even, unit="Hz"), min(7 * len(even), 20_000)
    (time_s, response), (_, unit) = (
        skrf.Network(frequency=grid, s=each).impulse_response(
            window=("kaiser", 6), pad=padding, bandpass=True
        )
        for each in s
    )
    return time_s, np.abs(response) / np.abs(unit).max()
