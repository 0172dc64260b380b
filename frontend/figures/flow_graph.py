"""The geometry of a path's signal-flow graph: forward waves run along the top, reflected ones along the bottom."""

from typing import Any

import numpy as np

from measurements.rf.chain import Chain

LEFT, STEP, TOP, BOTTOM, BOW = 170, 280, 62, 182, 46


def flow_graph(chain: Chain, names: list[str]) -> dict[str, Any]:
    branches = []

    def add(symbol: str, value: complex, shape: str, x: float, y: float, anchor: str = "middle") -> None:
        angle = f" ∠{np.angle(value, deg=True):.0f}°".replace("-0°", "0°").replace("-", "−")
        text = f"{abs(value):.3g}{angle}" if abs(value) > 1e-12 else "0"
        branches.append(
            {
                "symbol": symbol,
                "text": text,
                "shape": shape,
                "x": x,
                "y": y,
                "anchor": anchor,
                "absent": text == "0",
            }
        )

    def across(symbol: str, value: complex, start: float, end: float, y: float) -> None:
        shape = f"M{start} {y}H{(start + end) / 2}H{end}"
        add(symbol, value, shape, (start + end) / 2, y - 25 if y == TOP else y + 20)

    def turning(symbol: str, value: complex, x: float, side: int) -> None:
        """A reflection: downwards on a plane's right, upwards on its left."""
        (start, end), middle, out = (TOP, BOTTOM)[::side], (TOP + BOTTOM) / 2, x + side * BOW / 2
        shape = (
            f"M{x} {start}Q{out} {(start + middle) / 2} {out} {middle}Q{out} {(end + middle) / 2} {x} {end}"
        )
        add(symbol, value, shape, out + side * 9, middle - 3, "start" if side > 0 else "end")

    planes = [LEFT + STEP * index for index in range(len(chain.blocks) + 1)]
    turning("Γg", complex(chain.source), LEFT, -1)
    for left, s in zip(planes, chain.blocks, strict=False):
        across("S21", s[1, 0], left, left + STEP, TOP)
        across("S12", s[0, 1], left + STEP, left, BOTTOM)
        turning("S11", s[0, 0], left, 1)
        turning("S22", s[1, 1], left + STEP, -1)
    turning("Γl", complex(chain.load), planes[-1], 1)
    middles = [LEFT - 80, *(left + STEP / 2 for left in planes[:-1]), planes[-1] + 80]
    return {
        "branches": branches,
        "nodes": [(x, y) for x in (LEFT - 130, *planes) for y in (TOP, BOTTOM) if x >= LEFT or y == TOP],
        "feed": f"M{LEFT - 130} {TOP}H{LEFT - 65}H{LEFT}",
        "waves": [(LEFT - 130, TOP - 10, "a"), (planes[-1], TOP - 10, "b")],
        "titles": list(zip(middles, names, strict=True)),
        "width": planes[-1] + 130,
        "height": BOTTOM + 44,
    }
