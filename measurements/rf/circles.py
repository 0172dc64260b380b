"""Circles through points of the complex plane. The points run along the last axis, and the rest broadcasts."""

from dataclasses import dataclass

import numpy as np

from measurements.rf import Array


@dataclass(frozen=True)
class Circle:
    centre: Array
    radius: Array

    def misses(self, points: Array) -> Array:
        """How far each point lies outside the circle; negative inside it."""
        return np.abs(points - self.centre[..., None]) - self.radius[..., None]

    def outline(self, points: int = 121) -> Array:
        """A closed curve, on a new last axis."""
        turn = np.exp(2j * np.pi * np.linspace(0, 1, points))
        return np.asarray(self.centre)[..., None] + np.asarray(self.radius)[..., None] * turn


def fit_circle(points: Array) -> Circle:
    """The circle that minimises Σ(|z − c|² − r²)², through three or more points.

    It is exact for points on a circle, and not finite for points on a line. Noise shrinks it unless the
    `breadth` of the points is several times that noise.
    """
    mean = points.mean(axis=-1)
    z = points - mean[..., None]
    square = z.real**2 + z.imag**2
    power, skew, moment = square.mean(axis=-1), (z * z).mean(axis=-1), (z * square).mean(axis=-1)
    # About the mean, the normal equations are: power c + skew conj(c) = moment.
    determinant = power**2 - np.abs(skew) ** 2
    with np.errstate(all="ignore"):
        shift = (power * moment - skew * np.conj(moment)) / np.where(
            determinant > 1e-14 * power**2, determinant, np.nan
        )
    return Circle(mean + shift, np.sqrt(power + np.abs(shift) ** 2))


def breadth(points: Array) -> Array:
    """The RMS distance of points from the straight line that fits them best.

    It is 0.71 of the radius for points all round a circle, 0.31 for half of it and 0.09 for a quarter.
    """
    z = points - points.mean(axis=-1, keepdims=True)
    return np.sqrt(np.maximum((np.abs(z) ** 2).mean(axis=-1) - np.abs((z * z).mean(axis=-1)), 0) / 2)


def intersect(first: Circle, second: Circle) -> tuple[Array, Array, Array]:
    """Both points where two circles meet, and by how much they miss each other.

    The first point lies to the left of the line from the first centre to the second. Where the circles do not
    meet, both points lie on that line, midway across the gap, and the miss is above zero.
    """
    across = second.centre - first.centre
    distance, r1, r2 = np.abs(across), first.radius, second.radius
    miss = np.maximum(np.maximum(distance - r1 - r2, np.abs(r1 - r2) - distance), 0)
    along = (distance**2 + r1**2 - r2**2) / (2 * distance)
    aside = np.sqrt(np.maximum(r1**2 - along**2, 0))
    along = np.where(
        miss > 0,
        np.sign(along) * r1 + np.where(distance > r1 + r2, 1, -np.sign(r1 - r2) * np.sign(along)) * miss / 2,
        along,
    )
    left, right = (first.centre + (along + side * aside) * across / distance for side in (1j, -1j))
    return left, right, miss
