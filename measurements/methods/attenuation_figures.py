"""The plots and tables of a substitution."""

import numpy as np

from instruments.roles.attenuation import StandardKind
from measurements.methods.attenuation_standards import (
    DIALS,
    AttenuationParameters,
    law_db,
    mismatch_limits_db,
)
from measurements.methods.core.result import Plot, Table, TableColumn, Trace
from measurements.rf import Array


def padding_plot(parameters: AttenuationParameters, attenuation_db: float, u_rest_db: float) -> Plot:
    def u_db(pad_db: Array) -> Array:
        return np.linalg.norm(mismatch_limits_db(parameters, pad_db, attenuation_db), axis=-1) / np.sqrt(2)

    pads, used = np.linspace(0, max(20, parameters.pad_db), 81), np.array([parameters.pad_db])
    return Plot(
        title="What pads do to the mismatch",
        x_label="Pad on each side, dB",
        y_label="Standard uncertainty, dB",
        traces=[
            Trace(name="Mismatch", x=pads, y=u_db(pads)),
            Trace(
                name="All else, in this run",
                x=pads[[0, -1]],
                y=np.full(2, u_rest_db),
                style="dashed",
                colour=-1,
            ),
            Trace(name="This run", x=used, y=u_db(used), style="markers", colour=1),
        ],
        note="Each dB of pad takes 2 dB off a reflection, until the pad's own is what is left.",
    )


def law_plot(kind: StandardKind, dials: Array, parameters: AttenuationParameters) -> Plot:
    """`dials` has a row for each balance: the setting with the thru, then with the device."""

    def trace(name: str, x: Array, colour: int) -> Trace:
        y = law_db(kind, x, parameters.standard_hz, parameters.radius_m)
        return Trace(name=name, x=x, y=y, colour=colour, style="line" if colour < 0 else "markers")

    low, high = min(dials.min(), 0), max(dials.max(), 85) if kind == "vane" else 1.2 * abs(dials.max()) + 1
    return Plot(
        title="The standard's two settings",
        x_label=f"{DIALS[kind].title}, {DIALS[kind].unit}",
        y_label="Attenuation above its zero, dB",
        traces=[
            trace("Law of the standard", np.linspace(low, high, 121), -1),
            trace("With the thru", dials[:, 0], 0),
            trace("With the device", dials[:, 1], 1),
        ],
        note="The height between the two settings is what the device replaces.",
    )


def balance_table(kind: StandardKind, dials: Array, imbalance_db: Array, each_db: Array) -> Table:
    unit = DIALS[kind].unit
    return Table(
        title="Balances",
        columns=[
            TableColumn(label="With the thru", unit=unit, values=dials[:, 0], decimals=3),
            TableColumn(label="With the device", unit=unit, values=dials[:, 1], decimals=3),
            TableColumn(label="Imbalance", unit="dB", values=imbalance_db, decimals=3),
            TableColumn(label="Attenuation", unit="dB", values=each_db, decimals=3),
        ],
        note="The imbalance is the indicator's level with the device, less that with the thru.",
    )
