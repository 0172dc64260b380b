"""What can be set for an adapter pair, and the line that it describes."""

import numpy as np

from measurements.methods.core.parameters import parameter
from measurements.methods.core.swept import AnalyserParameters
from measurements.rf import Array
from measurements.rf.waves import propagation_per_m


class AdapterParameters(AnalyserParameters):
    first_length_m: float = parameter(0.02, "First line", unit="m", stage="setup", ge=0, le=10)
    second_length_m: float = parameter(
        0.038, "Second line", "Best a quarter wavelength longer than the first, and never a half.",
        unit="m", stage="setup", ge=0, le=10,
    )  # fmt: skip
    delay_s: float | None = parameter(
        None, "Rough delay of one adapter", "It settles the sign of S21 on a narrow sweep or in a waveguide.",
        unit="s", advanced=True, ge=0, le=1e-6,
    )  # fmt: skip
    shortest_m: float = parameter(0.01, "Telescopic line, closed", unit="m", stage="bench", ge=0, le=10)
    travel_m: float = parameter(0.15, "Travel of the telescopic line", unit="m", stage="bench", gt=0)
    eps_eff: float = parameter(1.0, "Permittivity in the line", stage="bench", ge=1, le=100)
    width_m: float | None = parameter(
        None, "Width of the waveguide", "Empty for a coaxial line.", unit="m", stage="bench", gt=0
    )
    loss_db_m: float = parameter(
        0.0, "Loss of the line", "In dB/m at 1 GHz; it grows as √f.", stage="bench", ge=0, le=100
    )
    u_length_m: float = parameter(1e-5, "Uncertainty of each length", unit="m", stage="bench", ge=0, le=0.01)
    u_line_match: float = parameter(
        5e-4, "Uncertainty of the line's impedance", "As a reflection: half the relative uncertainty.",
        stage="bench", ge=0, le=0.5,
    )  # fmt: skip
    u_difference: float = parameter(
        0.002,
        "Difference between the two adapters",
        "On each part of each S-parameter.",
        stage="bench",
        ge=0,
        le=0.5,
    )
    u_corrected: float = parameter(
        0.003, "Residual error of corrected sweeps", "On each part. It counts when no standards are given.",
        stage="bench", ge=0, le=0.5,
    )  # fmt: skip

    @property
    def lengths_m(self) -> tuple[float, float]:
        return self.first_length_m, self.second_length_m

    def gamma(self, frequency_hz: Array) -> Array:
        return propagation_per_m(frequency_hz, self.loss_db_m, self.eps_eff, self.width_m)

    def separation_deg(self, frequency_hz: Array) -> Array:
        """How far the lines' difference in phase is from a multiple of 180°."""
        turn = self.gamma(frequency_hz).imag * (self.second_length_m - self.first_length_m)
        return np.degrees(np.arcsin(np.abs(np.sin(turn))))
