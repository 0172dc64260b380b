"""Standards that are known by something other than S-parameters, such as a source's power or frequency."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from measurements.rf import Array
from measurements.rf.sweep import Sweep


@dataclass(frozen=True)
class StatedValues:
    """Values that hold at every frequency, each with its standard uncertainty. A name ends in its unit."""

    values: Mapping[str, tuple[float, float]]
    kind = "values"

    def at(self, frequency_hz: Array) -> Sweep:
        """It says nothing of S-parameters."""
        return Sweep(frequency_hz, np.full((len(frequency_hz), 1, 1), np.nan, complex))
