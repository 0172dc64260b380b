"""Reflection and attenuation over frequency from three diode detectors, with no phase."""

from collections.abc import Collection, Mapping

import numpy as np

from instruments.roles import InstrumentError, Source
from instruments.roles.meters import Voltmeter
from measurements.errors import AnalysisError
from measurements.formats.tables import Columns, read_table
from measurements.formats.text import Upload
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.method import Diagram, Example, Slot
from measurements.methods.core.report import Report, blank, describe_points
from measurements.methods.core.result import Result
from measurements.methods.core.session import SWITCH, Role, Session, title_of
from measurements.methods.core.swept import SpanMethod
from measurements.methods.scalar_analyser_figures import add_figures, add_references
from measurements.methods.scalar_analyser_readings import (
    COLUMNS,
    VISIBLE,
    Channel,
    ScalarParameters,
    column_of,
    normalised,
    read_channel,
)
from measurements.rf import Array
from measurements.rf.inputs import Input, real_input
from measurements.rf.uncertainty import Estimate
from measurements.rf.waves import decibels, magnitude_of_vswr, phasor, vswr

SOURCE = Role[Source]("source", Source)
VOLTMETER = Role[Voltmeter]("voltmeter", Voltmeter)
DETECTORS = ("incident", "reflected", "transmitted")
ZERO_READINGS = 32
ASSUMED_VSWR = 1.5  # of a device whose reflection is neither read nor given
CLEAR = 3  # standard uncertainties from a pole, within which ± says nothing of a logarithm or a VSWR

Inputs = dict[str, Input | Array]


class ScalarAnalyser(SpanMethod[ScalarParameters]):
    slug = "scalar-analyser"
    version = 1
    title = "Scalar analyser"
    summary = (
        "VSWR and attenuation over a sweep from three diodes. With no phase, the coupler's ripple stays in."
    )
    topic = "Transmission and two-ports"
    parameters = ScalarParameters
    roles = (SOURCE, VOLTMETER, SWITCH)
    device_ports = (1, 2)
    finds_reflection = False
    files = (
        Slot("dut", "Device under test", required=True),
        Slot("short", "Short, for reflection"),
        Slot("open", "Open, which lessens the short's ripple"),
        Slot("thru", "Thru, for attenuation", hints=("through",)),
    )
    columns = COLUMNS
    diagram = Diagram(
        {"Swept source": (0, 0), "Incident coupler": (1, 0), "Reflected coupler": (2, 0), "Device": (3, 0),
         "Incident detector": (1, 1), "Reflected detector": (2, 1), "Transmitted detector": (3, 1)},
        (("Swept source", "Incident coupler"), ("Incident coupler", "Reflected coupler"),
         ("Reflected coupler", "Device"), ("Incident coupler", "Incident detector"),
         ("Reflected coupler", "Reflected detector"), ("Device", "Transmitted detector")),
    )  # fmt: skip
    example = Example("scalar-analyser", "vswr-1-4")

    def standards(self, parameters: ScalarParameters, kit: Collection[str]) -> tuple[str, ...]:
        return ("short", "thru") if parameters.normalisation == "short" else ("short", "open", "thru")

    def duration_s(self, parameters: ScalarParameters) -> float:
        return 0.5 + 0.025 * parameters.points

    def measure(self, session: Session, parameters: ScalarParameters, name: str) -> None:
        source, voltmeter = session[SOURCE], session[VOLTMETER]
        session.say("Zeroing the detectors")
        dark = [voltmeter.read_volts() for _ in range(ZERO_READINGS)]
        if lacking := [each for each in DETECTORS if each not in dark[0]]:
            raise InstrumentError(
                f"The voltmeter has no channel “{lacking[0]}”. Name its channels {', '.join(DETECTORS)}."
            )
        zero = {each: sum(volts[each] for volts in dark) / len(dark) for each in DETECTORS}
        frequencies_hz = self.frequencies(parameters).tolist()
        session.say(f"Sweeping {title_of(name)}")
        source.set_frequency(frequencies_hz[0])
        with session.recording(name) as recording, source.output(parameters.power_dbm):
            for frequency_hz in session.each(frequencies_hz):
                source.set_frequency(frequency_hz)
                volts = voltmeter.read_volts()
                recording.add(
                    frequency_hz=frequency_hz, **{f"{each}_v": volts[each] - zero[each] for each in DETECTORS}
                )

    def read(self, name: str, upload: Upload) -> Columns:
        table = read_table(upload, self.columns)
        if not (column_of(table, "reflected") or column_of(table, "transmitted")):
            raise upload.error("the header must name reflected_v, transmitted_v, s11_db or s21_db.")
        if (table["frequency_hz"] <= 0).any():
            raise upload.error("a frequency is not above zero.")
        return table

    def analyse(self, evidence: Evidence, parameters: ScalarParameters) -> Result:
        f = np.unique(evidence.need("dut")["frequency_hz"])
        report = Report(self.slug, f, parameters, evidence.z0_ohm())
        reflected, transmitted = _channels(evidence, parameters, report)
        inputs: Inputs = {}
        if reflected:
            inputs |= _reflection_inputs(reflected, evidence, parameters, report)
        if transmitted:
            inputs |= _transmission_inputs(transmitted, reflected is not None, evidence, parameters, report)
        estimates = report.propagate(_magnitudes, inputs)
        if transmitted:
            _add_attenuation(report, estimates, transmitted)
        if reflected:
            _add_reflection(report, estimates)
        _judge_law([each for each in (reflected, transmitted) if each], parameters, report)
        report.note(
            f"With no phase, a directivity of {parameters.directivity_db:g} dB and a port VSWR of "
            f"{parameters.port_vswr:g} cannot be corrected. They are in the budget, at any phase."
        )
        add_references(report, evidence, parameters.interpolate)
        add_figures(report, estimates, parameters)
        return report.finish()


def _channels(
    evidence: Evidence, parameters: ScalarParameters, report: Report
) -> tuple[Channel | None, Channel | None]:
    """The reflected and the transmitted wave, each if it gives a result at some frequency."""
    tables, device = dict(evidence.readings), evidence.need("dut")
    wanted = ("short",) if parameters.normalisation == "short" else ("short", "open")
    reflects, thrus = ([name for name in names if name in tables] for names in (wanted, ("thru",)))
    reflected = transmitted = None
    # A file may hold a detector's volts for which no standard was read, as long as the other one serves.
    if column_of(device, "reflected") and (reflects or not thrus or "reflected_v" not in device):
        reflected = read_channel(tables, "reflected", reflects, parameters, report)
    if column_of(device, "transmitted") and (thrus or not reflected or "transmitted_v" not in device):
        transmitted = read_channel(tables, "transmitted", thrus, parameters, report)
    if "reflected_v" in device and not reflected:
        report.warn("There is no “short”, so the reflected wave is not used.")
    if "transmitted_v" in device and not transmitted:
        report.warn("There is no “thru”, so the transmitted wave is not used.")
    if reflected and np.isnan(reflected.value).all():
        reflected = None
    if transmitted and not transmitted.visible.any() and np.isfinite(transmitted.value).any():
        floor = VISIBLE * parameters.u_noise_v / np.nanmin(transmitted.value[:, 1, 0])
        beyond = f" of over {-10 * np.log10(floor):.0f} dB" if floor else ""
        (report.note if reflected else report.warn)(
            f"Nothing shows above the noise behind the device: it is a one-port, or has an attenuation{beyond} "
            "that needs more power."
        )
        transmitted = None
    if not (reflected or (transmitted and transmitted.visible.any())):
        raise AnalysisError(" ".join(["The readings give no result.", *report.warnings]))
    for channel in (reflected, transmitted):
        if channel and len(channel.names) == 1:
            report.note(f"The {channel.wave} wave has no standard, so its levels count as normalised.")
        if channel and channel.in_volts[0] and not channel.in_volts[1]:
            report.note("There is no incident_v, so the source counts as steady between the sweeps.")
    return reflected, transmitted


def _any_phase(label: str, *sizes: Array | float) -> Input:
    """The part in phase with the signal of each of some stray waves, on a last axis."""
    u = np.stack(np.broadcast_arrays(*map(np.atleast_1d, sizes)), axis=-1) / np.sqrt(2)
    return real_input(label, np.zeros(u.shape), u, "arcsine")


def _known(
    channel: Channel,
    element: tuple[int, int],
    evidence: Evidence,
    parameters: ScalarParameters,
    report: Report,
) -> tuple[Input, Array]:
    """The standards' magnitudes as an input, and their complex values."""
    values, variances = [], []
    for name in channel.names[1:]:
        sweep = evidence.definition(name, report, parameters.interpolate)
        if sweep.ports <= max(element) or (np.abs(sweep.s[:, *element]) < 0.01).any():
            raise AnalysisError(f"The definition of “{name}” gives no {channel.wave} wave. Check that file.")
        values.append(sweep.s[:, *element])
        variances.append(sweep.covariance[:, *element, ::2].mean(axis=-1))
    value = np.stack(values or [np.ones(1)], axis=-1)
    u = np.sqrt(np.stack(variances or [np.zeros(1)], axis=-1))
    return real_input("Definitions of the standards", np.abs(value), u), value


def _reflection_inputs(
    channel: Channel, evidence: Evidence, parameters: ScalarParameters, report: Report
) -> Inputs:
    leak, match = 10 ** (-parameters.directivity_db / 20), magnitude_of_vswr(parameters.port_vswr)
    known, values = _known(channel, (0, 0), evidence, parameters, report)
    # The ripples of opposite standards cancel to first order, which leaves the squares and the product.
    left = np.abs(phasor(values).mean(axis=-1))
    return channel.inputs(parameters) | {
        "reflects": known,
        "contacts": real_input(
            "Repeatability of connections", np.zeros((1, channel.value.shape[1])), parameters.u_connection
        ),
        "leak": _any_phase("Directivity", leak),
        "match": _any_phase("Match of the test port", match),
        "ripple": _any_phase(
            "Ripple of the normalisation", left * leak, left * match, match**2 / 2, leak * match, leak**2 / 2
        ),
    }


def _transmission_inputs(
    channel: Channel, has_reflection: bool, evidence: Evidence, parameters: ScalarParameters, report: Report
) -> Inputs:
    source, load = magnitude_of_vswr(parameters.port_vswr), magnitude_of_vswr(parameters.detector_vswr)
    inputs: dict[str, Input | Array] = {
        **channel.inputs(parameters),
        "thru": _known(channel, (1, 0), evidence, parameters, report)[0],
        "ports": _any_phase("Mismatch at the device", source, load),
        "round_trips": _any_phase("Mismatch between the test ports", source * load, source * load),
        "load": _any_phase("Match of the detector behind the device", load),
        "assumed": np.array([magnitude_of_vswr(parameters.device_vswr or ASSUMED_VSWR)]),
    }
    if parameters.device_vswr:
        inputs["output"] = inputs["assumed"]
    elif has_reflection:
        report.note("For the mismatch, the device's output is taken to reflect as much as its input.")
    else:
        report.note(
            f"For the mismatch, the device's VSWR is taken as {ASSUMED_VSWR:g}. Set device_vswr if it is known."
        )
    return inputs


def _magnitudes(**v: Array) -> dict[str, Array]:
    """|Γ| and |S21|. Each stray wave has the estimate zero, and is scaled by the path that it takes."""
    found: dict[str, Array] = {}
    read = np.full(1, np.nan)
    if "reflects" in v:
        known = v["reflects"] + v["contacts"][..., 1:]
        read = normalised(v["reflected_readings"], v["reflected_bend"], known, v["reflected_gains"])
        size = read * (1 + v["ripple"].sum(axis=-1) + read * v["match"][..., 0])
        size = size + v["leak"][..., 0] + v["contacts"][..., 0]
    if "thru" in v:
        through = normalised(
            v["transmitted_readings"], v["transmitted_bend"], v["thru"], v["transmitted_gains"]
        )
        # S12 is not read. It equals S21 in a passive device, and a stable amplifier has |S21·S12| < 1.
        loop = np.fmin(through**2, 1)
        s11 = np.where(np.isnan(read), v["assumed"], np.minimum(read, 1))
        mismatch = v["ports"][..., 0] * s11 + v["ports"][..., 1] * v.get("output", s11)
        mismatch = mismatch + v["round_trips"][..., 0] + v["round_trips"][..., 1] * loop
        gain = decibels(through * (1 + mismatch))
        found |= {"gain": gain, "attenuation": -gain}
        if "reflects" in v:
            size = size + v["load"][..., 0] * loop
    if "reflects" in v:
        found |= {"magnitude": size, "vswr": vswr(size), "return_loss": -decibels(size)}
    return found


def _add_attenuation(report: Report, estimates: Mapping[str, Estimate], channel: Channel) -> None:
    report.warn(
        "The transmitted wave is lost in the noise {where}, so there is no attenuation there. Raise the power.",
        ~channel.visible & np.isfinite(channel.value[:, 0, 0]),
    )
    loss, gain = (blank(estimates[name], ~channel.visible) for name in ("attenuation", "gain"))
    report.add("attenuation", "Attenuation", loss, "dB", headline=True, budget=True)
    report.add("gain", "|S21|", gain, "dB")


def _add_reflection(report: Report, estimates: Mapping[str, Estimate]) -> None:
    size = estimates["magnitude"]
    small, full = size.value < CLEAR * size.u, size.value > 1 - CLEAR * size.u
    report.add("magnitude", "|Γ|", size, headline=True, budget=True)
    report.add("vswr", "VSWR", blank(estimates["vswr"], full), headline=True)
    report.add("return_loss", "Return loss", blank(estimates["return_loss"], small), "dB", headline=True)
    report.warn(
        "The reflection is hardly more than the analyser's own errors {where}, so |Γ| is little but an upper limit "
        "and no return loss is given. Use a vector analyser.",
        small,
    )
    report.warn(
        "|Γ| > 1 {where}, which no passive device gives. Are the device and the short exchanged?",
        (size.value - 1) > CLEAR * size.u / np.maximum(size.value, 1) ** 2,
    )
    if full.any():
        where = describe_points(report.frequency_hz, full)
        report.note(f"The reflection cannot be told from a full one {where}, so there is no VSWR there.")


def _judge_law(channels: list[Channel], parameters: ScalarParameters, report: Report) -> None:
    channels = [channel for channel in channels if channel.in_volts[0]]
    if channels and not parameters.knee_v:
        report.note("The detectors count as square-law. Above a few millivolts a diode is not: set knee_v.")
    if not channels or not parameters.knee_v:
        return
    shift_db = np.zeros(len(report.frequency_hz))
    with np.errstate(all="ignore"):
        for channel in channels:
            bent, straight = (
                normalised(channel.value, bend, np.ones(1))
                for bend in (channel.in_volts / parameters.knee_v, 0.0)
            )
            shift_db = np.fmax(shift_db, np.abs(decibels(bent / straight)))
    if parameters.correct_law:
        report.note(f"Correcting the detectors' law moved the result by up to {shift_db.max():.2f} dB.")
    else:
        report.warn(
            f"The detectors' law is not corrected, which leaves an error of up to {shift_db.max():.2f} dB {{where}} "
            "that is not in the budget. Correct it, or lower the power.",
            shift_db > 0.02,
        )


METHOD = ScalarAnalyser()
