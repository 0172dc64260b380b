"""The bridge's plots."""

import numpy as np

from measurements.formats.tables import Columns
from measurements.methods.core.result import Plot, Trace
from measurements.rf import Array
from measurements.rf.coverage import K_COMPLEX


def search_plot(tables: dict[str, Columns], point: int | None = None) -> Plot:
    traces = [
        Trace(
            name=title,
            x=np.arange(len(table["reading"])) + 1,
            y=np.where(table["reading"] == 0, np.nan, np.abs(table["reading"])),
            style="line+markers",
            colour=colour,
        )
        for colour, (title, table) in enumerate(tables.items())
    ]
    return Plot(
        title="The search for the null",
        x_label="Reading number",
        y_label="Null detector",
        y_log=True,
        traces=traces,
        point=point,
        note="Short and attenuator are turned in turn. The settings at the lowest reading are the null.",
    )


def floor_plot(imbalance: float, corrected: bool, measured: complex, u: float, point: int) -> Plot:
    """What the imbalance does to reflections of every size, and where this one lies."""
    size: Array = np.geomspace(1e-3, 1, 31)
    traces = [
        Trace(
            name="Error from the imbalance" + (", had it not been removed" if corrected else ""),
            x=size,
            y=100 * imbalance / size,
            colour=1,
        ),
        Trace(name="As large as Γ itself", x=size[[0, -1]], y=np.full(2, 100.0), style="dashed", colour=-1),
    ]
    if measured:
        share = 100 * K_COMPLEX * u / abs(measured)
        traces.append(
            Trace(
                name="This result, 95 % radius",
                x=np.array([abs(measured)]),
                y=np.array([share]),
                style="markers",
            )
        )
    return Plot(
        title="The smallest Γ that the bridge can tell",
        x_label="|Γ|",
        y_label="Error, % of |Γ|",
        x_log=True,
        y_log=True,
        traces=traces,
        point=point,
        note=f"The tee's imbalance adds a false reflection of {imbalance:.2g}, whatever is connected.",
    )
