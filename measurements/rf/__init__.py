"""Mathematics and uncertainty, in broadcasting NumPy. No Django and no I/O.

The time factor is exp(+jωt). Frequency is the first axis of stored arrays.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
