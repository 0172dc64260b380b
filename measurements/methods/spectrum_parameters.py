"""What a job on a spectrum analyser can set, and what the analysis may know of the analyser."""

from typing import Any, Literal

from instruments.roles.meters import TracePlan
from measurements.methods.core.parameters import Parameters, parameter

Measurement = Literal[
    "lines", "am", "fm", "pulse", "noise", "phase-noise", "harmonics", "two-tone", "response"
]
RMS_MEASUREMENTS = ("noise", "phase-noise", "response")
BANDWIDTHS_HZ = [digit * 10.0**power for power in range(7) for digit in (1, 3)]
COUPLING = 2.5  # analysers choose a sweep of about this many times span/(RBW·VBW)


def coupled_time_s(span_hz: float, rbw_hz: float, vbw_hz: float) -> float:
    return max(COUPLING * span_hz / (rbw_hz * min(rbw_hz, vbw_hz)), 1e-3)


def _setting(default: Any, title: str, description: str = "", **options: Any) -> Any:
    """A thru or a load serves only the settings with which it was swept."""
    return parameter(default, title, description, binds_calibration=True, **options)


def _bench(default: Any, title: str, description: str = "", **options: Any) -> Any:
    return parameter(default, title, description, stage="bench", **options)


class SpectrumParameters(Parameters):
    measurement: Measurement = _setting(
        "lines",
        "Measurement",
        "What to read from the trace. “Response” sweeps a two-port with the tracking generator.",
        stage="setup",
    )
    centre_hz: float = _setting(1e9, "Centre", unit="Hz", stage="acquire", gt=0)
    span_hz: float = _setting(1e6, "Span", unit="Hz", stage="acquire", ge=100)
    rbw_hz: float | None = _setting(
        None, "Resolution bandwidth", "Empty: about span/300.", unit="Hz", stage="setup", ge=1, le=1e7
    )
    vbw_hz: float | None = _setting(
        None,
        "Video bandwidth",
        "Empty: a tenth of the RBW, if time allows.",
        unit="Hz",
        stage="setup",
        ge=1,
        le=1e7,
    )
    sweep_time_s: float | None = parameter(
        None, "Sweep time", "Empty: slow enough for the filters.", unit="s", stage="setup", ge=1e-3, le=120
    )
    attenuation_db: float = _setting(10.0, "Input attenuation", unit="dB", stage="setup", ge=0, le=70)
    points: int = _setting(1001, "Points", stage="acquire", advanced=True, ge=101, le=4001)
    power_dbm: float = _setting(
        -10.0, "Level of the tracking generator", unit="dBm", stage="acquire", advanced=True, ge=-60, le=0
    )
    harmonics: int = parameter(3, "Highest harmonic", stage="setup", advanced=True, ge=2, le=10)
    offset_hz: float = parameter(100e3, "Offset for phase noise", unit="Hz", advanced=True, gt=0)
    device_reflection: float | None = parameter(
        None,
        "|Γ| of the two-port",
        "For the mismatch of a response. Empty: it reflects what it does not pass, as a filter does.",
        advanced=True,
        ge=0,
        le=1,
    )
    sweep_factor: float = _bench(1.0, "Sweep factor A", "A sweep needs span/(A·RBW²).", ge=1, le=2)
    noise_bandwidth: float = _bench(1.0645, "Noise bandwidth over RBW", ge=0.5, le=2)
    log_averaged: bool = _bench(False, "Noise is averaged in decibels", "It then reads 2.51 dB low.")
    noise_figure_db: float = _bench(24.0, "Noise figure, with no attenuation", unit="dB", ge=-30, le=100)
    third_intercept_dbm: float = _bench(
        15.0, "Third-order intercept of the mixer", unit="dBm", ge=-50, le=100
    )
    second_intercept_dbm: float = _bench(
        45.0, "Second-harmonic intercept of the mixer", unit="dBm", ge=-50, le=200
    )
    if_hz: float | None = _bench(None, "IF, if there is no preselector", unit="Hz", gt=0)
    port_reflection: float = _bench(0.05, "|Γ| of the input and of the source", ge=0, le=0.5)
    u_gain_db: float = _bench(0.15, "Uncertainty of the level at −10 dBm", unit="dB", ge=0, le=10)
    u_flatness_db: float = _bench(0.15, "Uncertainty of the flatness", unit="dB", ge=0, le=10)
    u_slope: float = _bench(0.003, "Uncertainty of the level scale", "In dB per dB.", ge=0, le=0.1)
    u_scatter_db: float = _bench(0.02, "Scatter of a point of the trace", unit="dB", ge=0, le=10)
    u_timebase: float = _bench(1e-7, "Relative uncertainty of the timebase", ge=0, le=0.01)
    u_span: float = _bench(1e-3, "Relative uncertainty of the span", ge=0, le=0.1)
    u_rbw: float = _bench(0.02, "Relative uncertainty of the RBW", ge=0, le=0.2)
    u_centring: float = _bench(0.01, "Uncertainty of the filter's centre, in RBW", ge=0, le=1)
    u_marker_db: float = _bench(0.1, "Uncertainty of a typed level", unit="dB", gt=0, le=10)
    u_marker_hz: float = _bench(300.0, "Uncertainty of a typed frequency", unit="Hz", gt=0, le=1e9)

    def plan(self, order: int = 1) -> TracePlan:
        """The sweep around that multiple of the centre frequency."""
        rbw_hz = self.rbw_hz or max(hz for hz in BANDWIDTHS_HZ if hz <= max(self.span_hz / 300, 10))
        brisk = (
            hz
            for hz in BANDWIDTHS_HZ
            if rbw_hz / 10 <= hz < rbw_hz and coupled_time_s(self.span_hz, rbw_hz, hz) < 3
        )
        # With a sweep time of the user's own, the video filter stays out of the way.
        vbw_hz = self.vbw_hz or (rbw_hz if self.sweep_time_s else next(brisk, rbw_hz))
        return TracePlan(
            order * self.centre_hz,
            self.span_hz,
            rbw_hz,
            vbw_hz,
            self.points,
            self.attenuation_db,
            self.sweep_time_s,
            "rms" if self.measurement in RMS_MEASUREMENTS else "peak",
        )
