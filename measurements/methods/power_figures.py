"""The plots and tables of a power measurement."""

import numpy as np

from measurements.formats.tables import Columns
from measurements.formats.units import format_quantity
from measurements.methods.core.report import Report
from measurements.methods.core.result import Plot, Table, TableColumn, Trace
from measurements.methods.power_model import Model, indicated_w
from measurements.rf import Array


def _dbm(power_w: Array) -> Array:
    return 30 + 10 * np.log10(np.where(power_w > 0, power_w, np.nan))


def readings_plot(rows_w: Array) -> Plot:
    x, y = np.arange(1, len(rows_w) + 1), 100 * (rows_w / rows_w.mean() - 1)
    return Plot(
        title="Scatter of the readings",
        x_label="Reading number",
        y_label="Departure from their mean, %",
        traces=[Trace(name="Readings", x=x, y=y, style="line+markers").thinned(500)],
    )


def mismatch_plot(model: Model, report: Report) -> Plot:
    phase_deg = np.linspace(-180, 180, 73)
    error = 100 * (np.abs(1 - model.mismatch * np.exp(1j * np.radians(phase_deg))) ** -2 - 1)
    traces = [Trace(name="Mismatch, for the stated VSWRs", x=phase_deg, y=error)]
    if reference := report.references.get("power"):
        seen = 100 * (report.quantities["power"].value[0] / reference.value[0] - 1)
        ends = phase_deg[[0, -1]]
        traces.append(
            Trace(name="Error against the standard", x=ends, y=np.full(2, seen), style="dashed", colour=1)
        )
    return Plot(
        title="What mismatch can do",
        x_label="Phase of Γsource·Γsensor, °",
        y_label="Error of the power, %",
        traces=traces,
        note="The phase is unknown, and turns with frequency. The sensor's own error comes on top.",
    )


def diode_plot(model: Model, reading_w: float) -> Plot:
    def trace(name: str, top_w: Array, colour: int) -> Trace:
        excess = model.excess(top_w, 1.0)
        x, y = _dbm(top_w * excess / model.response), -10 * np.log10(excess)
        return Trace(name=name, x=x, y=y, colour=colour, style="markers" if colour else "line")

    return Plot(
        title="The diode and its square law",
        x_label="Level at the diode, dBm",
        y_label="Error of the square law, dB",
        traces=[
            trace("Law of the diode", np.geomspace(1e-10, 3.5e-3, 100), 0),
            trace("This run", np.array([reading_w / model.parameters.duty()]), 1),
        ],
    )


def linearity_plot(model: Model, sweep: Columns) -> Plot:
    settings_dbm, group, counts = np.unique(sweep["setting_dbm"], return_inverse=True, return_counts=True)
    readings_w = np.bincount(group, indicated_w(sweep, model.parameters, model.sensor)) / counts
    curves = {"Measured": readings_w}
    if model.parameters.sensor == "diode":
        corrected_w = readings_w * model.excess(readings_w, model.parameters.duty())
        curves = {"Corrected": corrected_w, "By the square law": readings_w}
    return Plot(
        title="Linearity",
        x_label="Generator's level, dBm",
        y_label="Measured less set, dB",
        traces=[
            Trace(
                name=name,
                x=settings_dbm,
                y=_dbm(w / model.response) - settings_dbm,
                style="line+markers",
                colour=i,
            )
            for i, (name, w) in enumerate(curves.items())
        ],
        note="A linear sensor on a linear source draws a level line, until noise takes over on the left.",
    )


def steps_table(model: Model, reading_w: float) -> Table:
    sensor, kind = model.sensor, model.parameters.sensor
    rows = {"Mean reading": format_quantity(reading_w, "W", 5)}
    if kind == "diode":
        excess = float(model.excess(np.array(reading_w), model.parameters.duty()))
        rows["Correction of the square law"] = (
            f"× {excess:.4f}" if model.parameters.diode_correction else "off"
        )
    rows["Efficiency"] = f"÷ {sensor.efficiency:.4f}"
    if (reflected := model.response / sensor.efficiency) != 1:
        rows["Wave back from the load" if sensor.through else "1 − |Γ|² of the sensor"] = f"÷ {reflected:.4f}"
    if not sensor.through:
        low, high = (100 * ((1 + sign * model.mismatch) ** -2 - 1) for sign in (1, -1))
        rows["Limits of mismatch"] = f"−{-low:.2f} % to +{high:.2f} %"
    rows["Range"] = f"{format_quantity(sensor.least_w, 'W', 3)} to {format_quantity(sensor.most_w, 'W', 3)}"
    return Table(
        title=f"From the {sensor.title} to the power",
        columns=[
            TableColumn(label="Step", text=list(rows)),
            TableColumn(label="Value", text=list(rows.values())),
        ],
    )
