"""The four-probe line: a slotted line with no moving part."""

import numpy as np

from measurements.methods.core.method import Diagram, Example
from measurements.methods.core.parameters import parameter
from measurements.methods.core.report import Report
from measurements.methods.six_port_reflectometer import Reflectometer, ReflectometerParameters
from measurements.rf import Array
from measurements.rf.six_port import probe_closed_form, probe_junction


class ProbeParameters(ReflectometerParameters):
    design_frequency_hz: float | None = parameter(
        None, "Design frequency", "Where the probes are Λ/8 apart. If empty, at every frequency.",
        unit="Hz", stage="bench", gt=0,
    )  # fmt: skip


class FourProbe(Reflectometer[ProbeParameters]):
    slug = "four-probe"
    title = "Four-probe line"
    summary = "Four fixed probes sample the standing wave. Differences of their powers give both parts of Γ."
    parameters = ProbeParameters
    centres_on_rim = True
    diagram = Diagram(
        {"Source": (0, 0), "Line with four probes": (1, 0), "Load switch": (2, 0), "Device or standard": (3, 0),
         "Detectors P3 to P6": (1, 1)},
        (("Source", "Line with four probes"), ("Line with four probes", "Load switch"),
         ("Load switch", "Device or standard"), ("Line with four probes", "Detectors P3 to P6")),
    )  # fmt: skip
    example = Example("four-probe-line", "vswr-2-0", {"start_hz": 1.2e9, "stop_hz": 1.8e9, "points": 5})

    def design(self, report: Report, parameters: ProbeParameters) -> Array:
        frequency_hz = report.frequency_hz
        if parameters.design_frequency_hz is None:
            say = report.warn if frequency_hz[-1] > 1.1 * frequency_hz[0] else report.note
            say(
                "The closed forms take the probes to be Λ/8 apart at every frequency. Set design_frequency_hz."
            )
        return probe_junction(frequency_hz / (parameters.design_frequency_hz or frequency_hz))

    def closed_forms(self, powers: Array, design: Array) -> dict[str, Array]:
        return {
            "closed_form": probe_closed_form(powers, probe_junction(np.array(1.0))),
            "followed": probe_closed_form(powers, design),
        }


METHOD = FourProbe()
