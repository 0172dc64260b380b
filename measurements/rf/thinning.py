"""Fewer points for a plot, with no peak lost."""

from collections.abc import Sequence

import numpy as np

from measurements.rf import Array


def extremes(curves: Sequence[Array], most: int) -> Array:
    """Rising indices: the ends, and in each stretch every curve's highest point, lowest point and first gap."""
    count = len(curves[0])
    if count <= most:
        return np.arange(count)
    size = -(-2 * len(curves) * count // most)
    starts = np.arange(0, count, size)
    keep = [np.array([0, count - 1])]
    for curve in curves:
        stretches = np.pad(curve, (0, -count % size), "edge").reshape(-1, size)
        gaps = np.isnan(stretches)
        keep.append(starts + np.where(gaps, -np.inf, stretches).argmax(axis=1))
        keep.append(starts + np.where(gaps, np.inf, stretches).argmin(axis=1))
        keep.append((starts + gaps.argmax(axis=1))[gaps.any(axis=1)])
    return np.unique(np.minimum(np.concatenate(keep), count - 1))
