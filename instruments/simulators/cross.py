"""The S-matrix of an E-plane waveguide cross, by finite differences."""

from functools import lru_cache

import numpy as np

from instruments.simulators.world import Array

CELLS = (8, 16, 32)  # across the guide's height


@lru_cache(maxsize=1024)
def cross_by_differences(size: float) -> Array:
    """S for βb = `size`, extrapolated to cells of no size. Arm 2 faces arm 1, and arm 3 faces arm 4."""
    cell = 1 / np.array(CELLS)
    # The corners give an error in h^(4/3), and the stencil one in h².
    weights = np.linalg.inv(cell[:, None] ** np.array([0, 4 / 3, 2]))[0]
    back, ahead, aside = weights @ np.array([_scattered(size, cells) for cells in CELLS])
    facing, sideways = np.array([[back, ahead], [ahead, back]]), np.full((2, 2), aside)
    return np.block([[facing, sideways], [sideways, facing]])


def _scattered(size: float, n: int) -> Array:
    """The waves back, ahead and aside, from H on n × n cells. Each arm is an endless grid of the same cells."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    second = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    walled = second - np.diag(np.isin(np.arange(n), (0, n - 1)).astype(float))
    eigenvalues, shapes = np.linalg.eigh(walled)
    half_trace = 1 + (eigenvalues - (size / n) ** 2) / 2
    # Each grid mode of an arm changes by this factor from one cell to the next, going out.
    onward = half_trace - np.sqrt(half_trace**2 - 1 + 0j)
    beyond = (shapes * onward) @ shapes.T  # an arm's first cells, given the square's last
    ends = sparse.csr_matrix(second - walled)
    matrix = sparse.kronsum(second, second) - sparse.kron(ends, beyond) - sparse.kron(beyond, ends)
    half_cell, feed = np.sqrt(onward[0]), np.zeros((n, n), complex)
    feed[0] = 1 / half_cell - half_cell**3  # a wave of 1 on the first face
    field = spsolve((matrix - (size / n) ** 2 * sparse.identity(n * n)).tocsc(), feed.ravel()).reshape(n, n)
    leaving = np.array([field[0].mean() - half_cell, field[-1].mean(), field[:, 0].mean()]) * half_cell
    return -leaving  # waves of E
