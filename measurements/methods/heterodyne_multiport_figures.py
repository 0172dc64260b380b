"""The heterodyne multiport's figures: the samples with their fits, and the phasors."""

import numpy as np

from measurements.methods.core.report import Report
from measurements.methods.core.result import Plot, Table, TableColumn, Trace
from measurements.methods.heterodyne_multiport_records import Records
from measurements.rf.sine_fit import SineFit
from measurements.rf.waves import phase_deg

MOST_FREQUENCIES = 41
MOST_SAMPLES = 64
MOST_PERIODS = 12


def add_figures(report: Report, records: Records, if_hz: float) -> None:
    report.plots.append(Plot(title="Smith chart", kind="smith", quantities=["s11"]))
    count = len(report.frequency_hz)
    for point in np.unique(
        np.linspace(0, count - 1, min(count, MOST_FREQUENCIES)).round().astype(int)
    ).tolist():
        if fit := records.fits.get((point, 0)):
            report.plots += [_samples(fit, records.arms, if_hz, point), _phasors(fit, records.arms, point)]
            columns = [
                TableColumn(label="Arm", text=records.arms),
                TableColumn(label="Amplitude", unit="V", values=np.abs(fit.phasor)),
                TableColumn(label="Phase", unit="°", values=phase_deg(fit.phasor), decimals=2),
                TableColumn(label="Noise of a sample", unit="V", values=np.sqrt(fit.variance)),
                TableColumn(label="Used", text=["yes" if used else "no" for used in records.used[point]]),
            ]
            report.tables.append(Table(title="The device's sine fits", columns=columns, point=point))


def _samples(fit: SineFit, arms: list[str], if_hz: float, point: int) -> Plot:
    shown = min(MOST_SAMPLES, int(np.sum(np.abs(fit.angle) <= 2 * np.pi * MOST_PERIODS)))
    smooth = np.linspace(0, fit.angle[max(shown - 1, 1)], 160)
    us_per_radian = 1e6 / (2 * np.pi * if_hz)
    traces = []
    for i, (arm, samples, curve) in enumerate(zip(arms, fit.samples, fit.at(smooth), strict=True)):
        traces += [
            Trace(
                name=arm, x=fit.angle[:shown] * us_per_radian, y=samples[:shown], style="markers", colour=i
            ),
            Trace(name=f"{arm}, fit", x=smooth * us_per_radian, y=curve, colour=i),
        ]
    return Plot(
        title="The device's samples and their fits",
        x_label="Time, µs",
        y_label="IF signal, V",
        traces=traces,
        point=point,
        note=f"The first {shown} of {len(fit.angle)} samples." if shown < len(fit.angle) else "",
    )


def _phasors(fit: SineFit, arms: list[str], point: int) -> Plot:
    traces = [
        Trace(name=arm, x=np.array([0, u.real]), y=np.array([0, u.imag]), style="line+markers", colour=i)
        for i, (arm, u) in enumerate(zip(arms, fit.phasor, strict=True))
    ]
    return Plot(
        title="The arms' phasors",
        kind="plane",
        x_label="Re u, V",
        y_label="Im u, V",
        traces=traces,
        point=point,
        note="Only their ratios matter: the phase and level of the incident wave turn and scale them all alike.",
    )
