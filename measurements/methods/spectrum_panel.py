"""The front panel of a spectrum analyser."""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from instruments.roles.meters import Spectrum, SpectrumAnalyser, TracePlan
from measurements.methods.core.panels import Knob, Limits, Panel
from measurements.methods.spectrum_parameters import SpectrumParameters, coupled_time_s

POINTS = 801
LONGEST_S = 3.0  # every turn of a knob waits for a sweep


def columns(plan: TracePlan, trace: Spectrum) -> dict[str, Any]:
    """A trace as raw readings, with the settings that the analysis needs."""
    return {
        "frequency_hz": trace.frequency_hz,
        "level_dbm": trace.level_dbm,
        "rbw_hz": trace.rbw_hz,
        "vbw_hz": plan.vbw_hz,
        "sweep_time_s": trace.sweep_time_s,
        "attenuation_db": plan.attenuation_db,
        "rms_detector": float(plan.detector == "rms"),
    }


def _sweep(analyser: SpectrumAnalyser, knobs: Mapping[str, float]) -> dict[str, Any]:
    span_hz = min(knobs["span_hz"], 2 * knobs["centre_hz"])
    plan = TracePlan(
        knobs["centre_hz"],
        span_hz,
        knobs["rbw_hz"],
        knobs["vbw_hz"],
        POINTS,
        knobs["attenuation_db"],
        min(
            max(knobs["sweep_time_s"] or coupled_time_s(span_hz, knobs["rbw_hz"], knobs["vbw_hz"]), 1e-3),
            LONGEST_S,
        ),
        "rms" if knobs["rms_detector"] else "peak",
    )
    with analyser.output(knobs["power_dbm"]) if "power_dbm" in knobs else nullcontext():
        trace = analyser.trace(plan)
    top = trace.level_dbm.argmax()
    return {
        "marker_dbm": trace.level_dbm[top],
        "marker_hz": trace.frequency_hz[top],
        "frequency_hz": trace.frequency_hz,
        "level_dbm": trace.level_dbm.round(3),
        "rbw_hz": trace.rbw_hz,
        "sweep_time_s": trace.sweep_time_s,
    }


# The tracking generator is a source, so no pair of centre and span may take it out of the bench's band.
def _centres(parameters: SpectrumParameters, band_hz: Limits) -> Limits:
    margin_hz = parameters.span_hz / 2 if parameters.measurement == "response" else 0
    return band_hz[0] + margin_hz, band_hz[1] - margin_hz


def _spans(parameters: SpectrumParameters, band_hz: Limits) -> Limits:
    return 100, parameters.span_hz if parameters.measurement == "response" else band_hz[1] - band_hz[0]


PANEL = Panel(
    (
        Knob("centre_hz", "Centre", "Hz", _centres, start=lambda p: p.centre_hz),
        Knob("span_hz", "Span", "Hz", _spans, start=lambda p: p.span_hz),
        Knob("rbw_hz", "Resolution bandwidth", "Hz", lambda *_: (1, 1e7), start=lambda p: p.plan().rbw_hz),
        Knob(
            "vbw_hz",
            "Video bandwidth",
            "Hz",
            lambda *_: (1, 1e7),
            start=lambda p: p.vbw_hz or p.plan().rbw_hz,
        ),
        Knob(
            "sweep_time_s",
            "Sweep time (0 is automatic)",
            "s",
            lambda *_: (0, LONGEST_S),
            start=lambda p: min(p.sweep_time_s or 0, LONGEST_S),
        ),
        Knob("attenuation_db", "Attenuation", "dB", lambda *_: (0, 70), start=lambda p: p.attenuation_db),
        Knob(
            "rms_detector",
            "Detector (0 is peak, 1 is RMS)",
            "",
            lambda *_: (0, 1),
            turn=lambda _, value: round(value),
            start=lambda p: p.plan().detector == "rms",
        ),
        Knob(
            "power_dbm",
            "Tracking generator",
            "dBm",
            lambda p, _: (-60, p.power_dbm) if p.measurement == "response" else None,
            start=lambda p: p.power_dbm,
        ),
    ),
    _sweep,
    switches_on=False,
)
