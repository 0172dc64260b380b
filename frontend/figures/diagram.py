"""The geometry of a block diagram."""

import textwrap
from typing import Any

from measurements.methods.core.method import Diagram

WIDTH, HEIGHT, GAP_X, GAP_Y, MARGIN, LINE = 132, 50, 40, 34, 2, 15


def lay_out(diagram: Diagram) -> dict[str, Any]:
    centres = {
        label: complex(
            MARGIN + WIDTH / 2 + column * (WIDTH + GAP_X), MARGIN + HEIGHT / 2 + row * (HEIGHT + GAP_Y)
        )
        for label, (column, row) in diagram.blocks.items()
    }
    blocks = []
    for label, centre in centres.items():
        lines = textwrap.wrap(label, 17, max_lines=3, placeholder="…")
        top = centre.imag + 4 - LINE * (len(lines) - 1) / 2
        blocks.append(
            {
                "x": centre.real - WIDTH / 2,
                "y": centre.imag - HEIGHT / 2,
                "link": diagram.links.get(label),
                "middle": centre.real,
                "lines": [(top + LINE * index, line) for index, line in enumerate(lines)],
            }
        )
    arrows = []
    for tail, head in diagram.arrows:
        way = centres[head] - centres[tail]
        inset = way / max(abs(way.real) / (WIDTH / 2), abs(way.imag) / (HEIGHT / 2))  # to the edge of a block
        start, end = centres[tail] + inset, centres[head] - inset
        arrows.append(f"M{start.real:.0f} {start.imag:.0f}L{end.real:.0f} {end.imag:.0f}")
    return {
        "blocks": blocks,
        "arrows": arrows,
        "block_width": WIDTH,
        "block_height": HEIGHT,
        "width": max(centre.real for centre in centres.values()) + WIDTH / 2 + MARGIN,
        "height": max(centre.imag for centre in centres.values()) + HEIGHT / 2 + MARGIN,
    }
