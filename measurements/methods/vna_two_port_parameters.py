"""What can be set for a two-port calibration."""

from typing import Annotated, Literal

from pydantic import Field

from measurements.methods.core.parameters import parameter
from measurements.methods.core.swept import AnalyserParameters

Kind = Literal["response", "one-path", "solt", "unknown-thru", "trl", "multiline-trl"]

TITLES: dict[Kind, str] = {
    "response": "response",
    "one-path": "one-path",
    "solt": "SOLT",
    "unknown-thru": "unknown-thru",
    "trl": "TRL",
    "multiline-trl": "multiline TRL",
}


class TwoPortParameters(AnalyserParameters):
    calibration: Kind | None = parameter(
        None, "Calibration", "Automatic is SOLT on a bench; with files, whichever they leave no doubt of.",
        stage="setup", binds_calibration=True,
    )  # fmt: skip
    isolation: bool = parameter(
        False, "Subtract the leakage read with the loads", "It adds noise, so it pays only above the noise floor.",
        stage="setup", advanced=True,
    )  # fmt: skip
    reflect_kind: Literal["short", "open"] = parameter(
        "short", "Reflect", "For TRL: what the reflect is like at low frequencies."
    )
    reflect_sign: Literal["continuous", "nearest"] = parameter(
        "nearest", "Sign of the reflect",
        "Keep every point within 90° of its kind, as other tools do, or follow its phase along the sweep.",
        advanced=True,
    )  # fmt: skip
    line_length_m: list[Annotated[float, Field(ge=-100, le=100)]] | None = parameter(
        None, "Lengths of the lines", "For TRL, less the thru's, in order. They give the permittivity.",
        unit="m", stage="setup", min_length=1, max_length=30,
    )  # fmt: skip
    eps_eff: float | None = parameter(
        None, "Rough permittivity of the lines", "It counts the whole turns of their phase on a narrow sweep.",
        advanced=True, gt=0, le=1000,
    )  # fmt: skip
    thru_delay_s: float | None = parameter(
        None, "Rough delay of an unknown thru", "Needed on a narrow sweep, unless the thru has a definition.",
        unit="s", advanced=True, ge=0, le=1e-3,
    )  # fmt: skip
    raw_directivity: float = parameter(
        0.0316,
        "Directivity before calibration",
        "What a response calibration leaves.",
        stage="bench",
        ge=0,
        le=1,
    )
    raw_source_match: float = parameter(0.08, "Source match before calibration", stage="bench", ge=0, le=1)
    raw_load_match: float = parameter(0.1, "Load match before calibration", stage="bench", ge=0, le=1)
    raw_leakage: float = parameter(
        2e-5, "Leakage between the ports", "As a raw ratio. It counts unless isolation is measured.",
        stage="bench", ge=0, le=1,
    )  # fmt: skip
    u_line_match: float = parameter(
        0.0, "Uncertainty of the lines' impedance", "For TRL, as a reflection: half the relative uncertainty.",
        stage="bench", ge=0, le=0.5,
    )  # fmt: skip
    u_reflect: float = parameter(
        0.0, "Difference between the two reflects", "For TRL, on each part, besides their connections.",
        stage="bench", ge=0, le=0.5,
    )  # fmt: skip
