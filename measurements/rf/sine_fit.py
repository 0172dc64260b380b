"""The three-parameter fit of a sine of known frequency: g = Re(u exp(jθ)) + offset."""

from dataclasses import dataclass

import numpy as np

from measurements.rf import Array
from measurements.rf.linear import columns, condition

FEWEST_SAMPLES = 8
WORST_CONDITION = 30
RESOLUTION = 1e-10  # of the largest sample; a smaller residual is rounding


def design(angle: Array) -> Array:
    return columns(np.cos(angle), -np.sin(angle), 1.0)


def determines_sine(angle: Array) -> bool:
    """False near zero frequency and near multiples of the Nyquist frequency, where one part of u is unseen."""
    return len(angle) >= FEWEST_SAMPLES and bool(condition(design(angle)) < WORST_CONDITION)


@dataclass(frozen=True)
class SineFit:
    """Of channels sampled together. Arrays have the shape (..., channels), and samples one more axis."""

    angle: Array
    samples: Array
    phasor: Array
    offset: Array
    residual: Array
    variance: Array  # of one sample
    shape: Array  # (XᵀX)⁻¹ for both parts of a phasor: its covariance over `variance`

    def at(self, angle: Array) -> Array:
        return (self.phasor[..., None] * np.exp(1j * angle)).real + self.offset[..., None]

    @property
    def silent(self) -> Array:
        """The channels whose phasor cannot be told from zero."""
        return np.abs(self.phasor) ** 2 < 8 * self.variance * np.trace(self.shape)

    @property
    def flat(self) -> Array:
        """The channels that show neither signal nor the noise that others have."""
        return self.silent & (self.variance < 1e-10 * self.variance.max(axis=-1, keepdims=True))

    @property
    def has_other_tone(self) -> bool:
        """Whether the residual holds a line far above its noise, with over a tenth of the sine's amplitude."""
        power = (np.abs(2 * np.fft.rfft(self.residual)[..., 1:] / len(self.angle)) ** 2).sum(axis=0)
        return bool(power.max() > max(20 * np.median(power), 0.01 * np.sum(np.abs(self.phasor) ** 2)))

    def clipped(self, full_scale: float | None = None) -> Array:
        """The channels that reach full scale, or that dwell on an extreme which their other samples overshoot."""
        top, bottom = self.samples.max(axis=-1, keepdims=True), self.samples.min(axis=-1, keepdims=True)
        extreme = (self.samples == top) | (self.samples == bottom)
        clipped = np.maximum(top, -bottom)[..., 0] >= (full_scale or np.inf)
        for index in map(tuple, np.argwhere((extreme.sum(axis=-1) > 3) & ~clipped & ~self.silent)):
            samples, inner = self.samples[index], ~extreme[index]
            if determines_sine(self.angle[inner]):
                rest = fit_sine(self.angle[inner], samples[None, inner])
                fitted = rest.at(self.angle)[0]
                overshoot = max(fitted.max() - samples.max(), samples.min() - fitted.min())
                clipped[index] = overshoot**2 > 25 * rest.variance[0] * (1 + np.trace(rest.shape))
            else:
                clipped[index] = np.sqrt(self.variance[index]) > 0.05 * np.abs(self.phasor[index])
        return clipped

    def pooled_variance(self, used: Array) -> Array:
        """One variance for the used channels unless they clearly differ: noisy weights would cost accuracy."""
        count = np.maximum(used.sum(axis=-1, keepdims=True), 1)
        mean = np.where(used, self.variance, self.variance.min(axis=-1, keepdims=True) * 1e-16)
        mean = mean.sum(axis=-1, keepdims=True) / count
        # Wilson and Hilferty: the cube root of χ²/ν is nearly normal, with the variance 2/(9ν).
        apart = np.abs(np.cbrt(self.variance / mean) - 1) > 3.5 * np.sqrt(2 / 9 / (len(self.angle) - 3))
        return np.where((apart & used).any(axis=-1, keepdims=True) | ~used, self.variance, mean)


def fit_sine(angle: Array, samples: Array) -> SineFit:
    """Least squares for samples of shape (..., channels, K) at K angles, which need not span whole periods."""
    matrix = design(angle)
    inverse = np.linalg.inv(matrix.T @ matrix)
    rows = samples.reshape(-1, len(angle))
    fitted = rows @ (matrix @ inverse)
    residual = (rows - fitted @ matrix.T).reshape(samples.shape)
    re, im, offset = fitted.T.reshape(3, *samples.shape[:-1])
    variance = np.einsum("...k,...k->...", residual, residual) / (len(angle) - 3)
    size = (np.hypot(re, im) + np.abs(offset)).max(axis=-1, keepdims=True)
    variance = np.maximum(variance, (RESOLUTION * np.where(size > 0, size, 1)) ** 2)
    return SineFit(angle, samples, re + 1j * im, offset, residual, variance, inverse[:2, :2])
