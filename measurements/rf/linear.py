"""Stacks of small linear systems, where one singular system must not spoil the rest."""

import numpy as np

from measurements.rf import Array


def solve(matrix: Array, right: Array) -> Array:
    """x with `matrix @ x = right`, for shapes (..., n, n) and (..., n). NaN where a matrix is singular."""
    try:
        return np.linalg.solve(matrix, right[..., None])[..., 0]
    except np.linalg.LinAlgError:
        with np.errstate(all="ignore"):
            regular = (np.abs(np.linalg.slogdet(matrix).sign) > 0.5)[..., None, None]
        mended = np.where(regular, matrix, np.eye(matrix.shape[-1]))
        return np.where(regular, np.linalg.solve(mended, right[..., None]), np.nan)[..., 0]


def least_squares(design: Array, right: Array) -> Array:
    """x that minimises |design @ x − right|, for shapes (..., m, n) and (..., m), real or complex."""
    if design.shape[-1] == design.shape[-2]:
        return solve(design, right)
    adjoint = np.swapaxes(design, -1, -2).conj()
    return solve(adjoint @ design, (adjoint @ right[..., None])[..., 0])


def condition(design: Array) -> Array:
    """The ratio of the largest to the smallest singular value; infinite where an entry is not finite."""
    finite = np.asarray(np.isfinite(design).all(axis=(-1, -2)))
    values = np.linalg.svd(np.where(finite[..., None, None], design, 0), compute_uv=False)
    with np.errstate(all="ignore"):
        return np.where(values[..., -1] > 0, values[..., 0] / values[..., -1], np.inf)


def columns(*arrays: Array | complex) -> Array:
    """Arrays broadcast together and stacked on a new last axis."""
    return np.stack(np.broadcast_arrays(*arrays), axis=-1)
