"""Reflectometers of four power detectors, each of which reads P = level · |αΓ + β|²: a circle round q = −β/α.

Powers have p3 to p6 on their last axis. A junction has the detectors on its last axis but one, and α and β on
its last. The level is unknown at every reading, so only the ratios of the four powers count.
"""

from collections.abc import Callable

import numpy as np

from measurements.rf import Array
from measurements.rf.linear import columns, condition, least_squares, solve

ROOT_2 = np.sqrt(2)
IDEAL_SIX_PORT = np.array(
    [[1 / ROOT_2, 1j], [0.5, -(1 + 1j) / ROOT_2], [0.5, (1 - 1j) / ROOT_2], [0, 1]], complex
)
CONSTANTS = 11  # four centres and three ratios of gain

Residual = Callable[[Array], Array]


def probe_junction(relative_frequency: Array) -> Array:
    """Probes 3/8, 1/4, 1/8 and 0 design wavelengths from the load, where q = −exp(2jβl)."""
    return columns(1, np.exp(0.5j * np.pi * relative_frequency[..., None] * np.array([3, 2, 1, 0])))


def waves(junction: Array, reflection: Array) -> Array:
    return junction[..., 0] * reflection[..., None] + junction[..., 1]


def response(junction: Array, reflection: Array) -> Array:
    wave = waves(junction, reflection)
    return wave.real**2 + wave.imag**2


def six_port_closed_form(powers: Array) -> Array:
    p3, p4, p5, p6 = np.moveaxis(powers, -1, 0)
    return (p5 - p4 + 0.5j * (p3 + p6 - p4 - p5)) / (ROOT_2 * p6)


def probe_closed_form(powers: Array, junction: Array) -> Array:
    """The passive Γ from equal probes with |q| = 1, which read K(1 + |Γ|²) − 2K Re(Γ conj q)."""
    beta = junction[..., 1]
    fitted = least_squares(columns(1, 2 * beta.real, 2 * beta.imag), powers)
    ratio = (fitted[..., 1] + 1j * fitted[..., 2]) / fitted[..., 0]  # Γ/(1 + |Γ|²)
    return 2 * ratio / (1 + np.sqrt(np.maximum(1 - 4 * np.abs(ratio) ** 2, 0)))


def weights(powers: Array) -> Array:
    """Between those for noise and for an error in Γ, and finite at a null."""
    return 1 / np.sqrt(np.abs(powers) + 0.02 * np.abs(powers).mean(axis=-1, keepdims=True))


def misfit(junction: Array, reflection: Array, powers: Array, weight: Array) -> Array:
    """Model less readings, each scaled to length 1 so that the level drops out."""
    return _unit(weight * response(junction, reflection)) - _unit(weight * powers)


def kit_misfit(junction: Array, ideal: Array, powers: Array, weight: Array) -> Array:
    """The misfits of all standards, on one axis."""
    each = misfit(junction[..., None, :, :], ideal, powers, weight)
    return each.reshape(*each.shape[:-2], -1)


def lifted(reflection: Array) -> Array:
    """The four terms in which every power is linear. Points on one circle or line give dependent rows."""
    return columns(1, np.abs(reflection) ** 2, reflection.real, reflection.imag)


def coefficients(junction: Array) -> Array:
    """The matrix that turns `lifted` into powers."""
    alpha, beta = junction[..., 0], junction[..., 1]
    cross = 2 * alpha.conj() * beta
    return columns(np.abs(beta) ** 2, np.abs(alpha) ** 2, cross.real, cross.imag)


def is_singular(junction: Array) -> Array:
    """Whether fewer than three of the circles' centres differ enough to fix a point."""
    values = _svd(_unit(coefficients(junction)))[1]
    return np.asarray(~(values[..., 2] > 0.03 * values[..., 0]))


def pack(junction: Array) -> Array:
    return np.ascontiguousarray(junction, complex).reshape(*junction.shape[:-2], 8).view(float)


def unpack(x: Array) -> Array:
    return np.ascontiguousarray(x).view(complex).reshape(*x.shape[:-1], 4, 2)


def jacobian(residual: Residual, x: Array) -> Array:
    step = 1e-6 * np.eye(x.shape[-1]).reshape(x.shape[-1], *(1,) * (x.ndim - 1), -1)
    return np.moveaxis(residual(x + step) - residual(x - step), 0, -1) / 2e-6


def minimise(residual: Residual, x: Array, rounds: int = 60) -> tuple[Array, Array]:
    """Levenberg and Marquardt on a stack of problems: each solution, and its sum of squares."""
    now = residual(x)
    cost, damping = (now**2).sum(axis=-1), np.full(x.shape[:-1], 1e-6)
    busy = np.isfinite(cost)
    for _ in range(rounds):
        slope = jacobian(residual, x)
        normal = np.swapaxes(slope, -1, -2) @ slope + damping[..., None, None] * np.eye(x.shape[-1])
        step = solve(normal, np.einsum("...ki,...k->...i", slope, now))
        tried = residual(x - step)
        gain = cost - (tried**2).sum(axis=-1)
        better = gain > 0
        x, now = np.where(better[..., None], x - step, x), np.where(better[..., None], tried, now)
        busy &= np.abs(gain) > 1e-6 * cost + 1e-27
        cost, damping = (now**2).sum(axis=-1), np.where(better, np.maximum(damping / 10, 1e-11), damping * 30)
        if not busy.any():
            break
    return x, np.where(np.isfinite(cost), cost, np.inf)


def pseudo_inverse(slope: Array, rank: int) -> tuple[Array, Array]:
    """The matrix of a Gauss–Newton step in the `rank` directions that count, and its condition number."""
    left, values, right = _svd(slope)
    inverse = (left[..., :rank] / values[..., None, :rank]) @ right[..., :rank, :]
    return np.swapaxes(inverse, -1, -2), values[..., 0] / values[..., rank - 1]


def calibrate(powers: Array, ideal: Array, nominal: Array, tie: float) -> tuple[Array, Array]:
    """The junction from four or more standards, of shapes (frequencies, standards, 4) and (frequencies, standards).

    Also says where a different junction fits as well, to within `tie` in the sum of squares.
    Once the last detector's centre is known the rest is linear, so starts need only a search for that centre.
    """
    weight, terms = weights(powers), lifted(ideal)
    tilts = np.r_[0, np.outer([0.15, 0.35, 0.6, 0.9, 1.5], np.exp(2j * np.pi * np.arange(10) / 10)).ravel()]
    last = np.abs(1 + tilts[:, None, None] * ideal) ** 2
    searched = least_squares(
        terms[None, :, None], np.swapaxes(powers / powers[..., 3:] * last[..., None], -1, -2)
    )
    starts = np.concatenate([_factor(_linear_calibrations(powers, terms)), nominal[None], _factor(searched)])
    x = _unit(pack(starts))

    def residual(x: Array) -> Array:
        return kit_misfit(unpack(x), ideal, powers, weight)

    # Four standards leave one equation to spare, and false minima with it.
    best = np.argsort((residual(x) ** 2).sum(axis=-1), axis=0)[: 12 if ideal.shape[-1] == 4 else 2]
    x, cost = minimise(residual, np.take_along_axis(x, best[..., None], axis=0))
    least = cost.min(axis=0)
    # Of fits that noise cannot tell apart, take the one nearest to the design. Exact readings leave no such doubt.
    level = cost <= np.minimum(least + tie, 1e4 * least + 1e-22)
    departure = ((_unit(coefficients(unpack(x))) - _unit(coefficients(nominal))) ** 2).sum(axis=(-1, -2))
    winner = np.where(level, departure.round(3) + cost, np.inf).argmin(axis=0), np.arange(len(ideal))
    shapes = _unit(coefficients(unpack(x)).reshape(*x.shape))
    differs = np.linalg.norm(shapes - shapes[winner], axis=-1) > 0.03
    return unpack(_unit(x[winner])), (differs & (cost < least + tie)).any(axis=0)


def locate(junction: Array, powers: Array, passive: bool) -> Array:
    """Γ by least squares. Centres on one circle cannot tell it from its mirror image; `passive` takes the inner."""
    left, values, right = _svd(coefficients(junction))
    powers = powers / powers.mean(axis=-1, keepdims=True)
    known = np.einsum("...ki,...k->...i", left, powers)[..., :3] / values[..., :3]
    roots = _on_cone(np.einsum("...i,...ij->...j", known, right[..., :3, :]), right[..., 3, :], 1)
    weight = weights(powers)
    x, cost = minimise(
        lambda x: misfit(junction, x[..., 0] + 1j * x[..., 1], powers, weight),
        roots[..., 2:] / roots[..., :1],
    )
    found = x[..., 0] + 1j * x[..., 1]
    size = np.nan_to_num(np.abs(found), nan=np.inf)
    score = size if passive else cost + 1e-5 * (size > size[::-1])
    return np.where(score[0] <= score[1], found[0], found[1])


def relocate(junction: Array, powers: Array, weight: Array, near: Array) -> Array:
    """Two Gauss–Newton steps from a Γ that nearly fits."""
    for _ in range(2):
        wave = waves(junction, near)
        model = weight * np.abs(wave) ** 2
        length = np.linalg.norm(model, axis=-1, keepdims=True)
        slope = 2 * weight * wave * junction[..., 0].conj() / length  # d/dRe + j d/dIm
        model = model / length
        slope = slope - model * (model * slope).sum(axis=-1, keepdims=True)
        pull = (slope * (model - _unit(weight * powers))).sum(axis=-1)
        even, odd = (np.abs(slope) ** 2).sum(axis=-1), (slope**2).sum(axis=-1)
        near = near - 2 * (even * pull - odd * pull.conj()) / (even**2 - np.abs(odd) ** 2)
    return near


def reduced(constants: Array, powers: Array) -> tuple[Array, Array]:
    """Engen's w, a bilinear image of Γ, and by how much its three circles miss. Readings are on the last axis but one.

    P3/P6 = |w|², A·P4/P6 = |w − m|² and B·P5/P6 = |w − n|². The constants are A, B, the real m, Re n and Im n.
    """
    a, b, m, n_re, n_im = (constants[..., i, None] for i in range(5))
    x, y, z = (powers[..., i] / powers[..., 3] for i in range(3))
    re = (x - a * y + m**2) / (2 * m)
    im = (x - b * z + n_re**2 + n_im**2 - 2 * n_re * re) / (2 * n_im)
    return re + 1j * im, re**2 + im**2 - x


def reduce_to_four_port(powers: Array) -> tuple[Array, Array, Array]:
    """The constants of `reduced`, with Im n > 0, from nine or more readings of unknown loads.

    Also gives each reading's weight, and a Gauss–Newton step's matrix. All readings lie on a cone PᵀQP = 0,
    and the elements of Q⁻¹ are |αᵢβⱼ − αⱼβᵢ|²: the squared distances between the centres, times their gains.
    """
    unit, (i, j) = _unit(powers), np.triu_indices(4)
    _, values, right = _svd(unit[..., i] * unit[..., j])
    cone = np.zeros((*powers.shape[:-2], 4, 4))
    cone[..., i, j] = right[..., -1, :]
    gaps = solve((cone + np.swapaxes(cone, -1, -2))[..., None, :, :], np.eye(4))
    gaps = np.abs(gaps / gaps[..., :1, 3:])
    a, b = 1 / gaps[..., 1, 3], 1 / gaps[..., 2, 3]
    m, n_squared = np.sqrt(gaps[..., 0, 1] * a), gaps[..., 0, 2] * b
    n_re = (m**2 + n_squared - gaps[..., 1, 2] * a * b) / (2 * m)
    start = columns(a, b, m, n_re, np.sqrt(np.abs(n_squared - n_re**2)))
    start[~(values[..., 8] > 2e-5 * values[..., 0])] = np.nan
    noise = reduced(start, powers * (1 + 1e-6 * np.eye(4)[:, None, None, :]))[1] - reduced(start, powers)[1]
    weight = 1e-6 / np.linalg.norm(noise, axis=0)

    def residual(x: Array) -> Array:
        return weight * reduced(x, powers)[1]

    constants = minimise(residual, start)[0]
    constants[..., [2, 4]] = np.abs(constants[..., [2, 4]])
    return constants, weight, pseudo_inverse(jacobian(residual, constants), 5)[0]


def spans_chart(ideal: Array) -> Array:
    """Whether standards keep clear of any one circle or line, in which Γ and its mirror image would read alike."""
    return np.asarray(condition(lifted(ideal)) < 60)


def _unit(values: Array) -> Array:
    return values / np.sqrt(np.einsum("...k,...k->...", values, values))[..., None]


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0)


def _svd(matrices: Array) -> tuple[Array, Array, Array]:
    return np.linalg.svd(_finite(matrices), full_matrices=False)


def _on_cone(u: Array, v: Array, factor: float) -> Array:
    """On a new first axis, both mixtures x of u and v with factor · x₀x₁ = x₂² + x₃², or the nearest to that."""

    def form(x: Array, y: Array) -> Array:
        mixed = x[..., 0] * y[..., 1] + x[..., 1] * y[..., 0]
        return factor * mixed / 2 - x[..., 2] * y[..., 2] - x[..., 3] * y[..., 3]

    a, b, c = form(u[..., -4:], u[..., -4:]), form(u[..., -4:], v[..., -4:]), form(v[..., -4:], v[..., -4:])
    k = -(b + np.copysign(np.sqrt(np.maximum(b * b - a * c, 0)), b))
    return np.stack([k[..., None] * u + a[..., None] * v, c[..., None] * u + k[..., None] * v])


def _linear_calibrations(powers: Array, terms: Array) -> Array:
    """Two estimates of `coefficients`, from asking that it maps each standard onto a multiple of its powers.

    A load with full reflections leaves a plane of such matrices, in which the last row's being a square decides.
    """
    unit = _unit(powers)
    across = np.eye(4) - unit[..., :, None] * unit[..., None, :]
    right = _svd((across[..., None] * terms[..., None, None, :]).reshape(len(powers), -1, 16))[2]
    return _on_cone(right[:, -1], right[:, -2], 4).reshape(2, -1, 4, 4)


def _factor(rows: Array) -> Array:
    """The junction whose `coefficients` are nearest to these, or to their negatives."""
    rows = _finite(rows * np.sign(rows[..., :2].sum(axis=(-1, -2), keepdims=True)))
    cross, half = (rows[..., 2] + 1j * rows[..., 3]) / 2, (rows[..., 1] - rows[..., 0]) / 2
    radius = np.hypot(half, np.abs(cross))
    size = np.abs((rows[..., 0] + rows[..., 1]) / 2 + radius) / (2 * radius)
    return columns(
        np.sqrt(size * (radius + half)), np.sqrt(size * (radius - half)) * np.exp(1j * np.angle(cross))
    )
