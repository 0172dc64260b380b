"""The vector slotted line of Gimpilevich and Zebek (2019): a moving probe and an I/Q demodulator."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from instruments.roles import Carriage, IQDetector, Source
from measurements.errors import AnalysisError, bad_parameter
from measurements.formats.tables import FREQUENCY, Column, Columns
from measurements.formats.units import format_hz
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.method import Band, Diagram, Example, Method, Slot
from measurements.methods.core.parameters import Parameters, parameter
from measurements.methods.core.report import Report
from measurements.methods.core.result import Plot, Result, Trace
from measurements.methods.core.session import SWITCH, Role, Session, title_of
from measurements.methods.quadrature_line_figures import ESTIMATORS, add_figures, add_tables
from measurements.methods.quadrature_line_scans import SHORTEST_SCAN, Scan, check_steps, reduce_scans
from measurements.rf import Array
from measurements.rf.inputs import Input, complex_input, real_input
from measurements.rf.linear import columns, condition
from measurements.rf.one_port import solve_one_port, spread
from measurements.rf.standing_wave import remove_image, solve_imbalance
from measurements.rf.waves import phasor, wavelength_m

SOURCE = Role[Source]("source", Source)
CARRIAGE = Role[Carriage]("carriage", Carriage)
DETECTOR = Role[IQDetector]("detector", IQDetector)

TERMS = {
    "directivity": "Directivity",
    "source_match": "Source match",
    "tracking": "Tracking",
    "imbalance": "I/Q image",
}


class LineParameters(Parameters):
    frequency_hz: list[Annotated[float, Field(ge=1e3, le=1e13)]] | None = parameter(
        None, "Frequency", "One, several (1 GHz; 1.5 GHz) or a range (1 GHz to 2 GHz step 250 MHz).",
        unit="Hz", stage="setup", min_length=1, max_length=41,
    )  # fmt: skip
    points: int = parameter(201, "Probe positions", stage="acquire", ge=9, le=1001)
    scan_wavelengths: float = parameter(
        1.0, "Length of the scan", "In wavelengths. At least half of one.", stage="acquire", gt=0, le=10
    )
    repeats: int = parameter(
        1, "Repeats", "Scans to average at each frequency.", stage="acquire", ge=1, le=10
    )
    power_dbm: float = parameter(
        7.0, "Source power", unit="dBm", stage="acquire", ge=-60, le=20, advanced=True, binds_calibration=True
    )
    q_sign: Literal["normal", "inverted"] = parameter(
        "normal",
        "Sign of Q",
        "Normal means that I + jQ follows conj(E). The wrong sign gives |Γ| > 1.",
        advanced=True,
    )
    interpolate: bool = parameter(
        False, "Interpolate definitions between their frequencies", advanced=True, stage="bench"
    )
    travel_m: float = parameter(0.45, "Travel of the carriage", unit="m", stage="bench", gt=0)
    eps_eff: float = parameter(1.0, "Permittivity in the line", stage="bench", ge=1, le=100)
    width_m: float | None = parameter(
        None, "Width of the waveguide", "Empty for a coaxial line.", unit="m", stage="bench", gt=0
    )
    residual_reflection: float = parameter(
        0.005,
        "Residual reflection",
        "Directivity and source match before calibration.",
        stage="bench",
        ge=0,
        le=0.5,
    )
    amplitude_imbalance: float = parameter(0.0121, "I/Q amplitude imbalance", stage="bench", ge=0, le=0.5)
    phase_imbalance_deg: float = parameter(0.32, "I/Q phase imbalance", unit="°", stage="bench", ge=0, le=30)
    u_connection: float = parameter(
        1e-4, "Repeatability of a connection", "On each part of Γ.", stage="bench", ge=0, le=0.5
    )
    u_drift: float = parameter(
        3e-5, "Drift since the calibration", "On each part of Γ.", stage="bench", ge=0, le=0.5
    )
    u_wavelength: float = parameter(
        5e-5,
        "Relative uncertainty of l/Λ",
        "From the frequency and the carriage's scale.",
        stage="bench",
        ge=0,
        le=0.1,
    )

    def wavelength_m(self, frequency_hz: Any) -> Array:
        return wavelength_m(frequency_hz, self.eps_eff, self.width_m)


class QuadratureLine(Method[LineParameters]):
    slug = "quadrature-line"
    version = 1
    title = "Quadrature slotted line"
    summary = (
        "A probe scans the standing wave in amplitude and phase. Five estimators of Γ stand side by side."
    )
    topic = "Reflection and impedance"
    parameters = LineParameters
    roles = (SOURCE, CARRIAGE, DETECTOR, SWITCH)
    files = (
        Slot("dut", "Device under test", required=True),
        Slot("short", "Short", required=True),
        Slot("open", "Open"),
        Slot("load", "Matched load", hints=("match",)),
    )
    further_standards = True
    columns = (
        Column("position_mm", "mm", ("pos", "l", "x", "z", "distance")),
        Column("i_v", "V"),
        Column("q_v", "V"),
        Column(FREQUENCY.name, FREQUENCY.unit, FREQUENCY.aliases, required=False),
        Column("repeat", required=False),
    )
    diagram = Diagram(
        {"Source": (0, 0), "Slotted line": (1, 0), "Load switch": (2, 0), "Device or standard": (3, 0),
         "I/Q demodulator": (0, 1), "Probe": (1, 1), "Carriage": (2, 1)},
        (("Source", "Slotted line"), ("Slotted line", "Load switch"), ("Load switch", "Device or standard"),
         ("Slotted line", "Probe"), ("Carriage", "Probe"), ("Probe", "I/Q demodulator"), ("Source", "I/Q demodulator")),
    )  # fmt: skip
    example = Example("vector-slotted-line", "vswr-1-4", {"frequency_hz": 1.5e9})

    def suggest(self, band_hz: Band) -> dict[str, Any]:
        return {"frequency_hz": [1.5e9 if band_hz[0] <= 1.5e9 <= band_hz[1] else sum(band_hz) / 2]}

    def frequencies(self, parameters: LineParameters) -> Array:
        if parameters.frequency_hz is None:
            raise bad_parameter("frequency_hz", "Give the frequency of the scan, such as 1.5 GHz.")
        return np.unique(parameters.frequency_hz)

    def standards(self, parameters: LineParameters, kit: Collection[str]) -> tuple[str, ...]:
        return ("short", *sorted(set(kit) - {"short"})) if len(kit) >= 3 else ("short",)

    def duration_s(self, parameters: LineParameters) -> float:
        return len(self.frequencies(parameters)) * parameters.repeats * (0.008 * parameters.points + 2)

    def check(self, parameters: LineParameters, band_hz: Band) -> None:
        super().check(parameters, band_hz)
        lowest_hz, length = self.frequencies(parameters)[0], parameters.scan_wavelengths
        length_m = length * parameters.wavelength_m(lowest_hz)
        if np.isnan(length_m):
            raise bad_parameter("frequency_hz", f"{format_hz(lowest_hz)} is below the waveguide's cut-off.")
        if length < SHORTEST_SCAN:
            raise bad_parameter(
                "scan_wavelengths", "The scan is too short to solve. Cover at least half a wavelength."
            )
        if length_m > parameters.travel_m:
            raise bad_parameter(
                "scan_wavelengths",
                f"That is {length_m * 1e3:.0f} mm at {format_hz(lowest_hz)}, and the carriage travels "
                f"{parameters.travel_m * 1e3:.0f} mm.",
            )
        if problem := check_steps(np.linspace(0, 2 * np.pi * length, parameters.points)):
            raise bad_parameter("points", f"The scan {problem}")

    def measure(self, session: Session, parameters: LineParameters, name: str) -> None:
        source, carriage, detector = session[SOURCE], session[CARRIAGE], session[DETECTOR]
        scans = [
            (f, repeat) for f in self.frequencies(parameters).tolist() for repeat in range(parameters.repeats)
        ]
        with session.recording(name) as recording:
            for frequency_hz, repeat in session.each(scans):
                session.say(f"Scanning {title_of(name)} at {format_hz(frequency_hz)}")
                source.set_frequency(frequency_hz)
                length_m = parameters.scan_wavelengths * parameters.wavelength_m(frequency_hz)
                with source.output(parameters.power_dbm):
                    for target_m in session.each(np.linspace(0, length_m, parameters.points).tolist()):
                        position_mm = 1e3 * carriage.move_to(target_m)
                        iq = detector.read_iq()
                        recording.add(
                            position_mm=position_mm,
                            i_v=iq.real,
                            q_v=iq.imag,
                            frequency_hz=frequency_hz,
                            repeat=repeat + 1,
                        )

    def preview(self, name: str, table: Columns, parameters: LineParameters) -> Plot:
        now = table["frequency_hz"] == table["frequency_hz"][-1]
        if "repeat" in table:
            now &= table["repeat"] == table["repeat"][-1]
        x, i, q = (table[column][now] for column in ("position_mm", "i_v", "q_v"))
        return Plot(
            title=f"Scan of {title_of(name)} at {format_hz(table['frequency_hz'][-1])}",
            x_label="Position, mm",
            y_label="Demodulator output, V",
            traces=[
                Trace(name="Amplitude", x=x, y=np.hypot(i, q)),
                Trace(name="I", x=x, y=i, colour=1, style="dotted"),
                Trace(name="Q", x=x, y=q, colour=2, style="dotted"),
            ],
        )

    def analyse(self, evidence: Evidence, parameters: LineParameters) -> Result:
        device = evidence.need("dut")
        given = parameters.frequency_hz is not None or "frequency_hz" not in device
        report = Report(
            self.slug,
            self.frequencies(parameters) if given else np.unique(device["frequency_hz"]),
            parameters,
            evidence.z0_ohm(),
        )
        wavelengths_m = parameters.wavelength_m(report.frequency_hz)
        if np.isnan(wavelengths_m).any():
            raise AnalysisError(f"{format_hz(report.frequency_hz[0])} is not above the line's cut-off.")
        standards = ["short", *(name for name in evidence.standards() if name != "short")]
        if len(standards) == 2:
            report.warn(
                f"“{standards.pop()}” is not used: the calibrated fit needs two standards besides the short."
            )
        inverted = parameters.q_sign == "inverted"
        scans = {
            name: reduce_scans(name, evidence.need(name), wavelengths_m, inverted, report)
            for name in ["dut", *standards]
        }
        ideal = evidence.reflections(standards, report, parameters.interpolate)
        inputs = _inputs(list(scans.values()), ideal, parameters)
        _check_standards(_gather(list(scans.values()), "reflection")[:, 1:], ideal.value, standards, report)
        # Short, open and load cannot tell the image from the three terms: that takes a standard off their line.
        design = columns(1, ideal.value, ideal.value**2, np.abs(ideal.value) ** 2)
        finds_image = len(standards) >= 4 and bool((condition(design) < 12).all())
        estimates = report.propagate(lambda **values: estimators(finds_image=finds_image, **values), inputs)

        best = "calibrated_fit" if len(standards) >= 3 else "fit"
        report.add_reflection(estimates[best])
        report.warn_if_active(estimates[best], "Check the standards, and the sign of Q (q_sign).")
        for name, estimate in estimates.items():
            if name in ESTIMATORS:
                report.add(name, ESTIMATORS[name], estimate, budget=True)
            else:
                report.add_term(name, TERMS[name], estimate)
        report.note(f"The answer is that of the {ESTIMATORS[best].lower()}.")
        evidence.add_references(report, parameters.interpolate)
        add_figures(report, scans, ideal.value[:, 0])
        add_tables(report, scans, wavelengths_m)
        return report.finish()


def _gather(scans: list[list[Scan]], attribute: str) -> Array:
    """An attribute of every scan, of shape (frequencies, items)."""
    return np.array([[getattr(scan, attribute) for scan in item] for item in scans]).T


def _inputs(scans: list[list[Scan]], ideal: Input, parameters: LineParameters) -> dict[str, Input | Array]:
    fitted, u_noise = _gather(scans, "reflection"), _gather(scans, "u")
    # A known magnitude at an unknown phase has 1/√2 of it on each part.
    u_residual = parameters.residual_reflection / np.sqrt(2)
    u_image = (
        np.hypot(parameters.amplitude_imbalance, np.radians(parameters.phase_imbalance_deg)) / 2 / np.sqrt(2)
    )
    noise = "Noise and scatter of the probe's position"
    return {
        "fitted": complex_input(noise, fitted, u_noise),
        # Amplitude and phase each hold half of the information, and their errors about the fit are opposite.
        "half": complex_input(noise, 0, u_noise[:, :2]),
        "amplitude_shift": (_gather(scans, "by_amplitude") - fitted)[:, :2],
        "phase_shift": (_gather(scans, "by_phase") - fitted)[:, :2],
        "rotor": _gather(scans, "rotor"),
        "slope": _gather(scans, "slope"),
        "stretch": real_input("Frequency and the carriage's scale", 0, parameters.u_wavelength),
        "contact": complex_input(
            "Repeatability of connections", np.zeros((1, len(scans))), parameters.u_connection
        ),
        "drift": complex_input("Drift", 0, parameters.u_drift),
        "ideal": ideal,
        "image": complex_input("I/Q imbalance", 0, u_image),
        "directivity": complex_input("Residual directivity", 0, u_residual),
        "match": complex_input("Residual source match", 0, u_residual),
    }


def estimators(
    *, fitted: Array, half: Array, amplitude_shift: Array, phase_shift: Array, rotor: Array, slope: Array,
    stretch: Array, contact: Array, drift: Array, ideal: Array, image: Array, directivity: Array, match: Array,
    finds_image: bool,
) -> dict[str, Array]:  # fmt: skip
    """The measurement function. On the last axis the device comes first, then the short, then other standards."""
    is_device = np.arange(fitted.shape[-1]) == 0
    seen = fitted + slope * stretch[..., None] + contact + drift[..., None] * is_device
    short = ideal[..., 0]

    def device_and_short(shift: Array | float) -> tuple[Array, Array]:
        clean = (
            remove_image(seen[..., :2] + shift, image[..., None] * rotor[..., :2]) - directivity[..., None]
        )
        clean = clean / (1 + match[..., None] * clean)
        return clean[..., 0], clean[..., 1]

    def classic(shift: Array) -> Array:
        """The magnitude as it is, and the phase from the shift against the short."""
        device, reference = device_and_short(shift)
        return device * phasor(short / reference)

    by_amplitude, by_phase = classic(amplitude_shift + half), classic(phase_shift - half)
    device, reference = device_and_short(0.0)
    outputs = {
        "by_amplitude": by_amplitude,
        "by_phase": by_phase,
        "average": (np.abs(by_amplitude) + np.abs(by_phase))
        / 2
        * phasor(phasor(by_amplitude) + phasor(by_phase)),
        "fit": device / reference * short,
    }
    if ideal.shape[-1] < 3:
        return outputs | {"tracking": reference / short}
    if finds_image:
        image, terms = solve_imbalance(seen[..., 1:], rotor[..., 1:], ideal)
        outputs["imbalance"] = image
    else:
        terms = solve_one_port(remove_image(seen[..., 1:], image[..., None] * rotor[..., 1:]), ideal)
    return (
        outputs
        | {"calibrated_fit": terms.correct(remove_image(seen[..., 0], image * rotor[..., 0]))}
        | vars(terms)
    )


def _check_standards(measured: Array, ideal: Array, names: list[str], report: Report) -> None:
    """A slotted line is nearly right before calibration, so a standard that reads far off is the wrong one."""
    if (np.abs(measured[:, 0]) < 0.5 * np.abs(ideal[:, 0])).any():
        raise AnalysisError(
            f"The scan named “short” reflects only {np.abs(measured[:, 0]).min():.2f}. Is it the short's?"
        )
    if len(names) < 3:
        return
    if (spread(ideal) < 0.05).any() or (spread(measured) < 0.05).any():
        raise AnalysisError("No three of the standards differ enough to calibrate. Was one scan given twice?")
    miss = np.abs(measured / measured[:, :1] * ideal[:, :1] - ideal)
    for name, far in zip(names, (miss > 0.2).T, strict=True):
        report.warn(
            f"The standard “{name}” reads far from its definition {{where}}. Is it the right one?", far
        )


METHOD = QuadratureLine()
