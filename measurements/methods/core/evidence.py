"""What an analysis may know: raw readings and the definitions of standards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from measurements.errors import AnalysisError
from measurements.formats.tables import Columns
from measurements.methods.core.report import Report, describe_points
from measurements.methods.core.result import ComplexQuantity, RealQuantity
from measurements.rf.inputs import Input, complex_input
from measurements.rf.standard_model import Definition
from measurements.rf.stated import StatedValues
from measurements.rf.sweep import Sweep

IDEAL = {"short": [[-1]], "open": [[1]], "load": [[0]], "thru": [[0, 1], [1, 0]]}


@dataclass(frozen=True)
class Evidence:
    readings: Mapping[str, Columns]  # `dut` is the device under test
    definitions: Mapping[str, Definition] = field(
        default_factory=dict
    )  # that of `dut` serves only to compare with

    def need(self, name: str) -> Columns:
        if name not in self.readings:
            raise AnalysisError(f"The readings of “{name}” are missing.")
        return self.readings[name]

    def standards(self) -> list[str]:
        """The names of the readings whose true value is known: ideal by name, or defined."""
        return [
            name for name in self.readings if name != "dut" and (name in IDEAL or name in self.definitions)
        ]

    def z0_ohm(self, or_device: bool = False) -> float:
        """The reference impedance of a calibrated result, which is that of the standards' definitions.

        A ratio of levels is in whatever impedance the bench has. `or_device` lets the device's certificate
        name that, where no standard does.
        """
        stated = {
            name: float(np.ravel(each.z0_ohm)[0])
            for name, each in self.definitions.items()
            if not isinstance(each, StatedValues)
        }
        of_device = stated.pop("dut", 50.0)
        return next(iter(stated.values()), of_device if or_device else 50.0)

    def definition(self, name: str, report: Report, interpolate: bool = False) -> Sweep:
        """A standard's value at the report's frequencies. The report is told if it counts as exact."""
        frequency_hz = report.frequency_hz
        if name in self.definitions:
            sweep = self._resampled(name, report, interpolate)
            if (missing := np.isnan(sweep.s[:, 0, 0])).any():
                inside = np.isfinite(self._resampled(name, report, interpolate=True).s)
                remedy = (
                    "Give one on the same frequencies, or ask for interpolation."
                    if inside.all()
                    else "That is outside its band."
                )
                raise AnalysisError(
                    f"The definition of “{name}” has no value {describe_points(frequency_hz, missing)}. {remedy}"
                )
        elif name in IDEAL:
            sweep = Sweep(frequency_hz, np.tile(np.array(IDEAL[name], complex), (len(frequency_hz), 1, 1)))
        else:
            raise AnalysisError(f"The standard “{name}” has no definition. Add “{name}.definition”.")
        if sweep.cov is None:
            what = "defined without an uncertainty" if name in self.definitions else "taken as ideal"
            report.note(f"The standard “{name}” is {what} and counts as exact.")
        return sweep

    def reflections(self, names: Sequence[str], report: Report, interpolate: bool = False) -> Input:
        """The definitions of one-port standards as one input, of shape (frequencies, standards)."""
        sweeps = [self.definition(name, report, interpolate) for name in names]
        return complex_input(
            "Definitions of the standards",
            np.stack([sweep.s[:, 0, 0] for sweep in sweeps], axis=1),
            cov=np.stack([sweep.covariance[:, 0, 0] for sweep in sweeps], axis=1),
        )

    def add_references(self, report: Report, interpolate: bool = False) -> None:
        """If the device is a reference standard, give the report its values as `s11` and so on."""
        if "dut" not in self.definitions:
            return
        sweep = self._resampled("dut", report, interpolate)
        if np.isnan(sweep.s).all():
            report.warn("The reference shares no frequency with the measurement, so there is no error table.")
            return
        if sweep.cov is None:
            report.note("The reference is defined without an uncertainty and counts as exact.")
        for i, j in np.ndindex(sweep.ports, sweep.ports):
            value, cov = sweep.s[:, i, j], sweep.covariance[:, i, j]
            report.references[f"s{i + 1}{j + 1}"] = ComplexQuantity(
                label="Reference", re=value.real, im=value.imag, cov=cov
            )

    def stated(self, name: str, standard: str = "dut") -> tuple[float, float] | None:
        """A value that a standard's certificate states, and its standard uncertainty."""
        definition = self.definitions.get(standard)
        return definition.values.get(name) if isinstance(definition, StatedValues) else None

    def add_stated_references(self, report: Report, names: Mapping[str, str]) -> None:
        """Give the report what the device's certificate states. `names` leads from a quantity to the stated name."""
        for quantity, name in names.items():
            if quantity in report.quantities and (stated := self.stated(name)):
                value, u = (np.full(len(report.frequency_hz), each) for each in stated)
                unit = report.quantities[quantity].unit
                report.references[quantity] = RealQuantity(label="Reference", value=value, u=u, unit=unit)
        if "dut" in self.definitions and not names.keys() & report.references.keys():
            report.note(
                f"The device's certificate states none of {', '.join(names.values())}, so there is no error table."
            )

    def _resampled(self, name: str, report: Report, interpolate: bool) -> Sweep:
        sweep = self.definitions[name]
        if not isinstance(sweep, StatedValues) and not np.allclose(sweep.z0_ohm, report.z0_ohm):
            raise AnalysisError(
                f"The definition of “{name}” is referred to {np.ravel(sweep.z0_ohm)[0]:g} Ω, but the result to "
                f"{report.z0_ohm:g} Ω. Define all standards in one reference impedance."
            )
        if not isinstance(sweep, Sweep):
            return sweep.at(report.frequency_hz)
        return (sweep.interpolate if interpolate or sweep.smooth else sweep.select)(report.frequency_hz)
