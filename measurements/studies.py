"""Accuracy studies: many seeded trials on a simulated bench, judged against the simulator's truth."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from instruments.simulators.bench import Simulator
from instruments.simulators.devices import DeviceModel, Reflection
from measurements.errors import AnalysisError, InvalidInput, bad_parameter
from measurements.formats.units import format_quantity
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.method import Band, Method
from measurements.methods.core.parameters import BaseParameters, Parameters, parameter
from measurements.methods.core.result import Plot, Result, Table, TableColumn, Trace
from measurements.rf import Array
from measurements.rf.coverage import normalised_error
from measurements.rf.sweep import Sweep
from measurements.rf.waves import phase_deg
from measurements.simulation import Sitting

AXES = {
    "snr": ("snr_db", "SNR", "dB"),
    "vswr": ("vswr", "VSWR", ""),
    "frequency": ("frequency_hz", "Frequency", "Hz"),
}
TABLE_NOTE = (
    "± is twice the sampling error. En below 1 means that the complex Γ shows no bias. Its magnitude still has one "
    "of about σ²/2|Γ|, because noise across Γ can only lengthen it."
)
MOST_CURVES, MOST_POINTS = 4, 80
MOST_SINGLE_TRIALS, MOST_BATCHED_TRIALS, BATCH = 40_000, 4_000_000, 2000


class StudyParameters(BaseParameters):
    sweep: Literal["snr", "vswr", "frequency"] = parameter(
        "snr", "Sweep", "Several values of the others give several curves."
    )
    snr_db: list[Annotated[float, Field(ge=-20, le=160)]] | None = parameter(
        None,
        "Signal-to-noise ratio",
        "Such as 10 to 50 step 10. Empty keeps the bench's own.",
        unit="dB",
        min_length=1,
    )
    vswr: list[Annotated[float, Field(ge=1.001, le=1000)]] = parameter([2.0], "VSWR", min_length=1)
    frequency_hz: list[Annotated[float, Field(gt=0)]] = parameter(
        [1.5e9], "Frequency", unit="Hz", min_length=1
    )
    phase_deg: float = parameter(60.0, "Phase of the device", unit="°", ge=-180, le=180)
    trials: int = parameter(100, "Trials at each point", ge=10, le=100_000)
    errors: Literal["noise-only", "whole-bench"] = parameter(
        "noise-only",
        "Errors",
        "Noise only: a perfect bench and calibration. Whole bench: each trial is another imperfect "
        "bench, calibrated anew.",
    )
    seed: int = parameter(0, "Seed", "The same seed gives the same result.", ge=0, le=10**9, advanced=True)


@dataclass(frozen=True)
class Point:
    snr_db: float | None
    vswr: float
    frequency_hz: float

    @property
    def magnitude(self) -> float:
        return (self.vswr - 1) / (self.vswr + 1)


@dataclass(frozen=True)
class Outcome:
    """The errors of all trials at one point. Index 0 is the magnitude, and 1 the phase in degrees."""

    point: Point
    failed: int
    en_of_mean: float  # the mean of the complex Γ against the truth, by its sampling error
    bias: Array
    u_bias: Array
    mean_square: Array
    bound: Array


@dataclass(frozen=True)
class Study:
    method: Method[Any]
    simulator: Simulator
    settings: Mapping[str, Any]  # the bench's, for its simulator
    presets: Mapping[str, Any]  # the bench's, for the method
    kit: Mapping[str, DeviceModel]
    band_hz: Band

    @property
    def batches(self) -> bool:
        return type(self.method).measure_many is not Method.measure_many

    def suggest(self) -> dict[str, Any]:
        """A study that works here. Where trials come in batches, it is the size of a published one."""
        frequency_hz = self.method.frequencies(self.method.parameters.parse({}, self.presets))
        values: dict[str, Any] = {"frequency_hz": [float(frequency_hz[len(frequency_hz) // 2])]}
        if self.simulator.at_snr is None:
            return values | {"sweep": "vswr", "vswr": [1.1, 1.5, 2, 3, 5], "errors": "whole-bench"}
        if self.batches:
            return values | {"snr_db": [10, 20, 30, 40, 50], "vswr": [1.1, 2, 5], "trials": 10_000}
        return values | {"snr_db": [40, 50, 60, 70]}

    def points(self, plan: StudyParameters) -> list[Point]:
        """What to run. Raises InvalidInput for a study that cannot be."""
        if 1 not in self.method.device_ports or not self.method.finds_reflection:
            raise InvalidInput(
                {"method": "A study needs a method that finds the complex reflection of a one-port."}
            )
        if self.simulator.at_snr is None and (plan.snr_db or plan.errors == "noise-only"):
            raise bad_parameter(
                "errors", "This bench has no single SNR. Study the whole bench, and leave the SNR empty."
            )
        if plan.snr_db is None and (plan.sweep == "snr" or plan.errors == "noise-only"):
            raise bad_parameter("snr_db", "Give the SNR.")
        axes: list[list[Any]] = [sorted(set(getattr(plan, name) or [None])) for name, _, _ in AXES.values()]
        count, swept = np.prod([len(axis) for axis in axes]), len(axes[list(AXES).index(plan.sweep)])
        if count > MOST_POINTS or count / swept > MOST_CURVES:
            raise bad_parameter(
                "sweep", f"A study may have {MOST_CURVES} curves and {MOST_POINTS} points in all."
            )
        most = MOST_BATCHED_TRIALS if self.batches and plan.errors == "noise-only" else MOST_SINGLE_TRIALS
        if count * plan.trials > most:
            raise bad_parameter(
                "trials", f"This study may have {most:,} trials in all, so {most // count:,} at each point."
            )
        for frequency_hz in axes[2]:
            try:
                self.method.check(self._parameters(frequency_hz), self.band_hz)
            except InvalidInput as error:
                raise bad_parameter("frequency_hz", " ".join(error.fields.values())) from None
        return [Point(*values) for values in product(*axes)]

    def run(self, plan: StudyParameters, progress: Callable[[float, str], None]) -> Result:
        """`progress` is told the fraction done after every trial or batch, and may raise to end the study."""
        points, outcomes = self.points(plan), []
        for index, point in enumerate(points):
            truth = point.magnitude * np.exp(1j * np.radians(plan.phase_deg))
            batches, bound = [], np.full(3, np.nan)
            for estimates, sitting in self._trials(plan, point, (plan.seed * MOST_POINTS + index) * 10**6):
                batches.append(estimates)
                progress(
                    (index + sum(map(len, batches)) / plan.trials) / len(points),
                    f"Point {index + 1} of {len(points)}",
                )
                if self.simulator.bound and plan.errors == "noise-only" and len(batches) == 1:
                    bound = self.simulator.bound(sitting.instruments)
            outcomes.append(_judge(point, np.concatenate(batches), truth, np.ravel(bound)))
        return _report(self.method.slug, plan, outcomes)

    def _parameters(self, frequency_hz: float) -> Parameters:
        return self.method.parameters.parse({}, {**self.presets, **self.method.at_frequency(frequency_hz)})

    def _trials(self, plan: StudyParameters, point: Point, seed: int) -> Iterator[tuple[Array, Sitting]]:
        method, parameters = self.method, self._parameters(point.frequency_hz)
        frequency_hz, names = method.frequencies(parameters), method.standards(parameters, self.kit.keys())
        definitions = {name: Sweep(frequency_hz, self.kit[name].s(frequency_hz)) for name in names}
        models = {**self.kit, "dut": Reflection(magnitude=point.magnitude, phase_deg=plan.phase_deg)}
        noise = (
            self.simulator.at_snr(point.snr_db) if self.simulator.at_snr and point.snr_db is not None else {}
        )
        settings = {**self.settings, **(self.simulator.ideal if plan.errors == "noise-only" else {})}
        standards = {}
        if plan.errors == "noise-only":
            perfect = Sitting.open(self.simulator, settings, models, bench_seed=plan.seed, run_seed=seed)
            method.calibrate(perfect.session, parameters)
            standards = perfect.readings
        done = 0
        while done < plan.trials:
            bench_seed = plan.seed if plan.errors == "noise-only" else seed + done
            sitting = Sitting.open(
                self.simulator, {**settings, **noise}, models, bench_seed, run_seed=seed + done
            )
            estimates = None
            if plan.errors == "noise-only":
                count = min(BATCH, plan.trials - done)
                estimates = method.measure_many(
                    sitting.session, Evidence(standards, definitions), parameters, count
                )
            if estimates is None:
                estimates = np.array([np.nan + 0j])
                with suppress(AnalysisError):
                    method.run(sitting.session, parameters, calibrate=plan.errors == "whole-bench")
                    estimates = (
                        method.analyse(Evidence(standards | sitting.readings, definitions), parameters)
                        .quantities["s11"]
                        .value
                    )
            done += len(estimates)
            yield estimates, sitting


def _judge(point: Point, estimates: Array, truth: complex, bound: Array) -> Outcome:
    found = estimates[np.isfinite(estimates)]
    if len(found) < 2:
        return Outcome(point, len(estimates) - len(found), np.nan, *np.full((4, 2), np.nan))
    errors = np.stack([np.abs(found) - abs(truth), phase_deg(found / truth)])
    a, b, c = bound
    cos, sin = np.cos(np.angle(truth)), np.sin(np.angle(truth))
    radial = a * cos**2 + 2 * b * cos * sin + c * sin**2
    least = np.array([radial, (a + c - radial) * np.degrees(1 / abs(truth)) ** 2])
    scatter = np.cov(found.real, found.imag).ravel()[[0, 1, 3]] / len(found)
    en = float(normalised_error(np.asarray(found.mean() - truth), scatter))
    u_bias = errors.std(axis=1, ddof=1) / np.sqrt(len(found))
    return Outcome(
        point, len(estimates) - len(found), en, errors.mean(axis=1), u_bias, (errors**2).mean(axis=1), least
    )


def _report(method: str, plan: StudyParameters, outcomes: list[Outcome]) -> Result:
    across, x_name, x_unit = AXES[plan.sweep]
    varied = [axis for axis in AXES.values() if axis[0] != across and getattr(plan, axis[0])]
    curves: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        label = ", ".join(
            f"{word} {format_quantity(getattr(outcome.point, name), unit)}"
            for name, word, unit in varied
            if len(getattr(plan, name)) > 1
        )
        curves.setdefault(label or "Measured", []).append(outcome)
    x_label = "Hz" if x_unit == "Hz" else ", ".join(filter(None, [x_name, x_unit]))
    plots, columns = [], [
        TableColumn(label=word, unit=unit, values=[getattr(each.point, name) for each in outcomes])
        for name, word, unit in AXES.values()
    ]  # fmt: skip
    for part, (what, unit) in enumerate((("|Γ|", ""), ("the phase", "°"))):

        def gather(attribute: str, some: list[Outcome], part: int = part) -> Array:
            return np.array([getattr(each, attribute)[part] for each in some])

        squares, biases = [], []
        for colour, (name, curve) in enumerate(curves.items()):
            look = {"x": [getattr(each.point, across) for each in curve], "colour": colour}
            squares.append(Trace(name=name, y=gather("mean_square", curve), style="line+markers", **look))
            biases.append(
                Trace(
                    name=name,
                    y=gather("bias", curve),
                    band=2 * gather("u_bias", curve),
                    style="line+markers",
                    **look,
                )
            )
            if np.isfinite(bound := gather("bound", curve)).any():
                squares.append(
                    Trace(
                        name="" if colour else "Cramér–Rao bound",
                        y=bound,
                        style="dashed",
                        **look | {"colour": -2},
                    )
                )
        square_unit = "deg²" if unit else ""
        plots += [
            Plot(
                title=f"Mean squared error of {what}",
                x_label=x_label,
                y_label=f"MSE, {square_unit}".strip(", "),
                y_log=True,
                traces=squares,
            ),
            Plot(
                title=f"Bias of {what}",
                x_label=x_label,
                y_label=f"Bias, {unit}".strip(", "),
                traces=biases,
                note="Bars are twice the sampling error.",
            ),
        ]
        columns += [
            TableColumn(
                label=f"Bias of {what}",
                unit=unit,
                values=gather("bias", outcomes),
                expanded_u=2 * gather("u_bias", outcomes),
            ),
            TableColumn(label=f"MSE of {what}", unit=square_unit, values=gather("mean_square", outcomes)),
        ]
        if np.isfinite(ratio := gather("mean_square", outcomes) / gather("bound", outcomes)).any():
            columns.append(TableColumn(label=f"MSE of {what} over its bound", values=ratio, decimals=3))
    failed = [each.failed for each in outcomes]
    columns.append(
        TableColumn(label="En of the mean of Γ", values=[each.en_of_mean for each in outcomes], decimals=2)
    )
    columns.append(TableColumn(label="Trials without a result", values=failed, decimals=0))
    return Result(
        method=method,
        frequency_hz=np.unique(plan.frequency_hz),
        quantities={},
        plots=plots,
        tables=[Table(title="Errors at each point", columns=columns, note=TABLE_NOTE)],
        notes=[
            f"{plan.trials:,} trials at each of {len(outcomes)} points",
            "The standards are exact. Errors are against the simulator's truth.",
        ],
        warnings=[f"{sum(failed):,} trials gave no result and are left out of the figures."] * any(failed),
    )
