"""The six-port reflectometer: three circles and a reference detector."""

import numpy as np

from measurements.methods.core.method import Diagram, Example
from measurements.methods.core.report import Report
from measurements.methods.six_port_reflectometer import Reflectometer, ReflectometerParameters
from measurements.rf import Array
from measurements.rf.six_port import IDEAL_SIX_PORT, six_port_closed_form


class SixPort(Reflectometer[ReflectometerParameters]):
    slug = "six-port"
    title = "Six-port reflectometer"
    summary = "Four power readings and no phase detector: Γ lies where their circles meet."
    parameters = ReflectometerParameters
    diagram = Diagram(
        {"Source": (0, 0), "Six-port junction": (1, 0), "Load switch": (2, 0), "Device or standard": (3, 0),
         "Detectors P3 to P6": (1, 1)},
        (("Source", "Six-port junction"), ("Six-port junction", "Load switch"),
         ("Load switch", "Device or standard"), ("Six-port junction", "Detectors P3 to P6")),
    )  # fmt: skip
    example = Example("six-port", "vswr-2-0", {"start_hz": 1e9, "stop_hz": 2e9, "points": 5})

    def design(self, report: Report, parameters: ReflectometerParameters) -> Array:
        return np.tile(IDEAL_SIX_PORT, (len(report.frequency_hz), 1, 1))

    def closed_forms(self, powers: Array, design: Array) -> dict[str, Array]:
        return {"closed_form": six_port_closed_form(powers)}


METHOD = SixPort()
