"""The dual six-port analyser: each six-port is reduced to a four-port, and thru, reflect and line do the rest."""

from collections.abc import Collection, Mapping
from typing import Literal

import numpy as np

from instruments.roles.drive_divider import DriveDivider
from measurements.errors import AnalysisError
from measurements.formats.tables import FREQUENCY, Column
from measurements.formats.units import format_hz
from measurements.methods.core.comparison import add_error_table
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.method import Diagram, Example, Slot
from measurements.methods.core.parameters import parameter
from measurements.methods.core.report import Report
from measurements.methods.core.result import Plot, Result, Trace
from measurements.methods.core.session import SWITCH, Role, Session, title_of
from measurements.methods.core.swept import SpanMethod
from measurements.methods.six_port_readings import (
    CLEAR,
    DETECTORS,
    MOST_PLOTS,
    NAMES,
    SOURCE,
    Losses,
    PowerParameters,
    check_detectors,
    misfits,
    powers_at,
)
from measurements.rf import Array
from measurements.rf.dual_reflectometer import fit_two_port, imbalance, state_equations
from measurements.rf.inputs import Input, complex_input
from measurements.rf.linear import condition
from measurements.rf.six_port import reduce_to_four_port, reduced
from measurements.rf.trl import MARGIN_DEG, TrlSolution, solve_trl
from measurements.rf.two_port import matrix, root_near
from measurements.rf.uncertainty import Estimate
from measurements.rf.waves import decibels, phase_deg, wavelength_m, wrap_deg

DIVIDER = Role[DriveDivider]("divider", DriveDivider)
POWERS = tuple(f"{name}_{port}" for port in (1, 2) for name in NAMES)
ITEMS = ("dut", "thru", "line", "reflect")  # the order of their axis


class DualParameters(PowerParameters):
    power_dbm: float = parameter(
        3.0, "Source power", unit="dBm", stage="acquire", ge=-60, le=20, advanced=True
    )
    reflect_kind: Literal["short", "open"] = parameter("short", "The reflect is nearer to a", stage="bench")
    centres_order: Literal["anticlockwise", "clockwise"] = parameter(
        "anticlockwise", "Order of q3, q4 and q5",
        "Round the chart, in both junctions. The wrong order conjugates the result.", stage="bench",
    )  # fmt: skip
    line_length_m: float | None = parameter(
        None,
        "Electrical length of the line",
        "Beyond the thru's. It serves only as a check.",
        unit="m",
        stage="bench",
        gt=0,
    )


class DualSixPort(SpanMethod[DualParameters]):
    slug = "dual-six-port"
    version = 1
    title = "Dual six-port analyser"
    summary = (
        "Two six-ports drive a two-port from both sides at once. Its S-parameters follow from powers alone."
    )
    topic = "Transmission and two-ports"
    parameters = DualParameters
    roles = (SOURCE, DIVIDER, DETECTORS, SWITCH)
    device_ports = (2,)
    files = (
        Slot("dut", "Device under test", required=True),
        Slot("thru", "Thru", required=True, hints=("through",)),
        Slot("reflect", "Reflect, on both ports", required=True, hints=("short",)),
        Slot("line", "Line", required=True),
    )
    columns = (FREQUENCY, Column("state"), *(Column(name) for name in POWERS))
    diagram = Diagram(
        {"Source": (0, 0), "Divider": (1, 0), "Attenuator and phase shifter": (2, 0),
         "Six-port 1": (0, 1), "Device or standard": (1, 1), "Six-port 2": (2, 1)},
        (("Source", "Divider"), ("Divider", "Six-port 1"), ("Divider", "Attenuator and phase shifter"),
         ("Attenuator and phase shifter", "Six-port 2"), ("Six-port 1", "Device or standard"),
         ("Six-port 2", "Device or standard")),
    )  # fmt: skip
    example = Example("dual-six-port", "stepped-line", {"start_hz": 1e9, "stop_hz": 3e9, "points": 5})

    def standards(self, parameters: DualParameters, kit: Collection[str]) -> tuple[str, ...]:
        return ITEMS[1:]

    def duration_s(self, parameters: DualParameters) -> float:
        return 0.4 + 0.11 * parameters.points

    def measure(self, session: Session, parameters: DualParameters, name: str) -> None:
        source, divider, detectors = session[SOURCE], session[DIVIDER], session[DETECTORS]
        if name == "reflect":
            session.connect(name, port=2)
        session.say(f"Stepping the drive with {title_of(name)}")
        states = range(1, divider.drive_states() + 1)
        with session.recording(name) as recording, source.output(parameters.power_dbm):
            for frequency_hz in session.each(self.frequencies(parameters).tolist()):
                source.set_frequency(frequency_hz)
                for state in states:
                    divider.set_drive_state(state)
                    recording.add(frequency_hz=frequency_hz, state=state, **detectors.read_powers())

    def analyse(self, evidence: Evidence, parameters: DualParameters) -> Result:
        report = Report(
            self.slug, np.unique(evidence.need("dut")["frequency_hz"]), parameters, evidence.z0_ohm()
        )
        losses = Losses(report)
        with np.errstate(all="ignore"):
            inputs, rho = _solve(_read(evidence, parameters, losses), parameters, losses)
            found = report.propagate(two_port, inputs, periods={"phase": 360})
            _add_answer(found, np.asarray(inputs["near"]), losses)
        evidence.add_references(report, parameters.interpolate)
        for name in ("s21", "s11", "s22"):
            add_error_table(report, name, f"Error of {name.upper()} against the standard")
        _add_figures(report, rho, losses.lost)
        return report.finish()


def _read(evidence: Evidence, parameters: DualParameters, losses: Losses) -> Array:
    """Powers of shape (frequencies, ports, items, states, detectors)."""
    frequency_hz, states = losses.report.frequency_hz, np.unique(evidence.need("dut")["state"])
    if not 3 <= len(states) <= 32:
        raise AnalysisError(f"The device needs 3 to 32 states of the drive, and it has {len(states)}.")
    items = []
    for name in ITEMS:
        table = evidence.need(name)
        items.append(
            np.stack([powers_at(table, POWERS, frequency_hz, table["state"] == each) for each in states], 1)
        )
        losses.add(
            f"“{name}” lacks a state of the drive {{where}}. Measure all in the same states and at "
            "the same frequencies.",
            np.asarray(np.isnan(items[-1]).any(axis=(1, 2))),
        )
    check_detectors(np.concatenate(items, axis=1), POWERS, parameters, losses)
    return np.moveaxis(np.stack(items, axis=1).reshape(len(frequency_hz), len(ITEMS), -1, 2, 4), 3, 1)


def _solve(
    readings: Array, parameters: DualParameters, losses: Losses
) -> tuple[dict[str, Input | Array], Array]:
    """The measurement function's inputs, and the device's ρ at each port and state."""
    report, count = losses.report, len(readings)
    flat = readings.reshape(count, 2, -1, 4)
    scale = np.median(flat, axis=2, keepdims=True)
    fits = [reduce_to_four_port((flat / scale)[:, port]) for port in (0, 1)]
    constants, weight, step = (np.stack(parts, axis=1) for parts in zip(*fits, strict=True))
    hand = np.array([1 if parameters.centres_order == "anticlockwise" else -1])
    w = reduced(constants, flat / scale)[0].reshape(readings.shape[:-1])
    w = w.real + 1j * hand * w.imag
    losses.add(
        "The states of the drive differ too little {where} to calibrate the six-ports. The phase shifter may be "
        "stuck; the states must vary in both amplitude and phase.",
        ~(condition(state_equations(w[:, 0, 1], w[:, 1, 1])[0]) < 1e3),
    )
    kind = np.array([-1.0 if parameters.reflect_kind == "short" else 1.0])
    trl = _calibrate(w, kind)[2]
    losses.add(
        "The line and the thru are alike {where}: they differ by 0° or 180°. Use another line.",
        ~(trl.margin_deg > 2),
    )
    losses.add(
        "The reflect reflects too little {where}. Use a short or an open.", ~(np.abs(trl.reflect) > 0.2)
    )
    report.warn(
        f"The line is within {MARGIN_DEG:g}° of 0° or 180° {{where}}, where TRL is poor. Use another line.",
        (trl.margin_deg < MARGIN_DEG) & ~losses.lost,
    )
    report.warn(
        "The reflect is far from both a short and an open {where}, so S11 and S22 may have the wrong sign.",
        (np.abs(np.cos(np.angle(trl.reflect))) < 0.3) & ~losses.lost,
    )
    if parameters.line_length_m:
        round_trip = np.exp(-4j * np.pi * parameters.line_length_m / wavelength_m(report.frequency_hz))
        report.warn(
            "The line's phase does not match its length {where}. Check line_length_m, and the order of the centres.",
            (np.abs(phase_deg(trl.lines[0] ** 2 / round_trip)) > 30) & ~losses.lost,
        )
    ports = trl.boxes.port1, trl.boxes.port2
    rho = np.stack([port.correct(w[:, i].T).T for i, port in enumerate(ports)], axis=1)
    slope = np.stack(
        [(port.tracking / (1 - port.source_match * rho[:, i].T) ** 2).T for i, port in enumerate(ports)], 1
    )
    # With the thru, ρ1 is the drive a2/a1 itself. That is nearly the same for the device, and ρ1 = S11 + S12 a2/a1.
    s11 = fit_two_port(rho[:, 0, 0], rho[:, 1, 0])[0][:, 0, :1]
    inputs: dict[str, Input | Array] = {
        "powers": parameters.noisy(flat, scale),
        "contact": complex_input(
            "Repeatability of connections", np.zeros((1, 2, len(ITEMS), 1)), parameters.u_connection
        ),
        "near": ((rho[:, 0, 0] - s11) * rho[:, 0, 1].conj()).sum(axis=-1),
    }
    inputs |= {
        "constants": constants,
        "weight": weight,
        "step": step,
        "slope": slope,
        "hand": hand,
        "kind": kind,
    }
    return inputs, rho[:, :, 0]


def _calibrate(w: Array, kind: Array) -> tuple[Array, Array, TrlSolution]:
    """The raw S-matrices of device, thru and line, their residuals, and the error boxes."""
    raw, residual = fit_two_port(w[..., 0, :3, :], w[..., 1, :3, :])
    reflect = w[..., 3, :].mean(axis=-1)
    return (
        raw,
        residual,
        solve_trl(raw[..., 1, :, :], raw[..., 2, :, :], (reflect[..., 0], reflect[..., 1]), kind),
    )


def two_port(
    *, powers: Array, contact: Array, near: Array, constants: Array, weight: Array, step: Array, slope: Array,
    hand: Array, kind: Array,
) -> dict[str, Array]:  # fmt: skip
    """The measurement function. The reduction is resumed from its solution; `slope` is dw/dρ."""
    constants = constants - (step @ (weight * reduced(constants, powers)[1])[..., None])[..., 0]
    w, miss = reduced(constants, powers)
    shape = (*w.shape[:-1], len(ITEMS), -1)
    w = (w.real + 1j * hand[..., None, None] * w.imag).reshape(shape) - slope * contact
    raw, residual, trl = _calibrate(w, kind)
    s = trl.boxes.terms().correct(raw[..., 0, :, :])
    product = s[..., 1, 0] * s[..., 0, 1]
    through = root_near(product, near)
    level = powers[..., 3].reshape(*powers.shape[:-2], len(ITEMS), -1)
    ratios = imbalance(raw, w[..., 0, :3, :], w[..., 1, :3, :], (level[..., 0, :3, :], level[..., 1, :3, :]))
    ratio = ratios[..., 0] / ratios[..., 1]  # the thru is reciprocal, so its ratio is the instrument's
    return {
        "s": matrix(s[..., 0, 0], through, through, s[..., 1, 1]),
        "product": product,
        "gain": decibels(through),
        "phase": phase_deg(through),
        "imbalance": decibels(ratio),
        "forward_gain": decibels(through) + decibels(ratio) / 2,
        "return_loss": -decibels(s[..., 0, 0]),
        "reflect": trl.reflect,
        "circles": (weight * miss).reshape(*miss.shape[:-2], -1),
        "states": np.concatenate([residual.real, residual.imag], axis=-1).reshape(*residual.shape[:-2], -1),
    }


def _add_answer(found: Mapping[str, Estimate], near: Array, losses: Losses) -> None:
    report, s, product = losses.report, found["s"], found["product"]
    losses.add(
        "The readings fix no two-port {where}. Check the detectors.", ~np.isfinite(product.value + product.u)
    )
    report.warn(
        "The circles do not meet {where}. A detector may be faulty or saturated, or noisier than stated (u_power).",
        misfits(found["circles"]) & ~losses.lost,
    )
    report.warn(
        "The states of the drive fit no one two-port {where}. Check the connections, and that both junctions "
        "have their centres in the same order.",
        misfits(found["states"]) & ~losses.lost,
    )
    faint = (np.abs(product.value) < CLEAR * product.u) & ~losses.lost
    report.warn("The loss is too high {where}: S21·S12 is lost in the noise, so S21 is not given.", faint)
    unequal = np.abs(found["imbalance"].value) > CLEAR * found["imbalance"].u + 1e-6
    turned = np.abs(phase_deg(s.value[:, 1, 0] / near)) > 45
    one_way = (unequal | turned) & ~faint & ~losses.lost
    report.warn(
        "The device is not reciprocal {where}, or the drive did not repeat its states. The method then gives "
        "|S21| and the product S21·S12, but not the phase of either.",
        one_way,
    )
    for i, j in np.ndindex(2, 2):
        estimate = losses.blank(s.element(i, j), (faint | one_way) & (i != j))
        report.add(f"s{i + 1}{j + 1}", f"S{i + 1}{j + 1}", estimate, budget=j == 0)
    forward, mean = found["forward_gain"], found["gain"]
    gain = Estimate(np.where(one_way, forward.value, mean.value), np.where(one_way, forward.cov, mean.cov))
    phase = Estimate(wrap_deg(found["phase"].value), found["phase"].cov)
    report.add("gain", "|S21|", losses.blank(gain, faint), "dB", headline=True)
    report.add("phase", "arg S21", losses.blank(phase, faint | one_way), "°", headline=True)
    report.add("return_loss", "Input return loss", losses.blank(found["return_loss"]), "dB", headline=True)
    report.add("product", "S21·S12", losses.blank(product))
    report.add("imbalance", "|S21/S12|", losses.blank(found["imbalance"], faint), "dB")
    report.add_term("reflect", "Reflect", losses.blank(found["reflect"]))
    report.note("The reference planes are at the thru's centre, and the reference impedance is the line's.")


def _add_figures(report: Report, rho: Array, lost: Array) -> None:
    report.plots.append(Plot(title="Reflections of the device", kind="smith", quantities=["s11", "s22"]))
    rim = np.exp(2j * np.pi * np.linspace(0, 1, 61))
    for point in np.flatnonzero(~lost).tolist() if len(lost) <= MOST_PLOTS else []:
        traces = [Trace(name="|ρ| = 1", x=rim.real, y=rim.imag, colour=-1, style="dashed")]
        for port, seen in enumerate(rho[point]):
            traces.append(Trace(name=f"ρ{port + 1}", x=seen.real, y=seen.imag, colour=port, style="markers"))
        report.plots.append(
            Plot(
                title=f"What each six-port sees at {format_hz(report.frequency_hz[point])}",
                kind="plane", x_label="Re ρ", y_label="Im ρ", traces=traces, point=point,
                note="One point for each state of the drive. Power from the other port can take |ρ| above 1.",
            )
        )  # fmt: skip


METHOD = DualSixPort()
