"""Two-ports in a row between a source Γg and a load Γl, as a signal-flow graph.

`blocks` has the shape (..., blocks, 2, 2). The transmission is b/a: the wave that arrives at the load over
the wave that the source would send into a perfect match.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from measurements.rf import Array
from measurements.rf.two_port import elements


@dataclass(frozen=True)
class Chain:
    source: Array
    blocks: Array
    load: Array

    def _each(self) -> Iterator[tuple[Array, Array, Array, Array]]:
        return (elements(block) for block in np.moveaxis(self.blocks, -3, 0))

    def matched(self) -> Array:
        """The transmission if nothing reflected: the product of all S21."""
        return np.prod(self.blocks[..., 1, 0], axis=-1)

    def brackets(self) -> list[Array]:
        """1 − Γ←Γ→ at each joint. Their product is the graph's determinant."""
        behind, found = self.source, []
        for s11, s12, s21, s22 in self._each():
            found.append(1 - behind * s11)
            behind = s22 + s21 * s12 * behind / found[-1]
        return [*found, 1 - behind * self.load]

    def transmission(self) -> Array:
        """Exact. For one block it is S21/((1 − ΓgS11)(1 − ΓlS22) − ΓgΓlS21S12)."""
        return self.matched() / np.prod(np.broadcast_arrays(*self.brackets()), axis=0)

    def loops(self) -> dict[tuple[int, int], Array]:
        """Each first-order loop, by the two reflections that close it. The source is 0, the load comes last."""
        behind = {0: self.source}
        found: dict[tuple[int, int], Array] = {}
        for number, (s11, s12, s21, s22) in enumerate(self._each(), 1):
            found |= {(start, number): echo * s11 for start, echo in behind.items()}
            behind = {start: echo * s21 * s12 for start, echo in behind.items()} | {number: s22}
        return found | {(start, len(behind)): echo * self.load for start, echo in behind.items()}

    def first_order(self) -> Array:
        """The transmission of waves that go round one loop at most: ΠS21 · (1 + Σ loops)."""
        return self.matched() * (1 + sum(self.loops().values()))

    def input_reflection(self) -> Array:
        ahead = self.load
        for s11, s12, s21, s22 in reversed(list(self._each())):
            ahead = s11 + s21 * s12 * ahead / (1 - s22 * ahead)
        return ahead

    def mismatch_limits(self) -> tuple[Array, Array]:
        """The least and the most |b/a| if only magnitudes are known. With no block: 1/(1 ± |ΓgΓl|).

        The most comes when every loop is positive, the least when every loop is negative.
        """
        source, blocks, load = np.abs(self.source), np.abs(self.blocks), np.abs(self.load)
        adding = Chain(source, blocks, load)
        opposing = Chain(source, blocks * np.array([[-1, 1], [1, 1]]), -load)
        stable = np.all(np.array(np.broadcast_arrays(*adding.brackets())) > 0, axis=0)
        return opposing.transmission(), np.where(stable, adding.transmission(), np.inf)
