"""Shewhart charts of single values, with limits from a baseline, run rules and a trend."""

from dataclasses import dataclass

import numpy as np

from measurements.rf import Array

SHORTEST_BASELINE = 5


@dataclass(frozen=True)
class Chart:
    centre: float
    warning: float  # the distances from the centre that stand for 2σ and 3σ
    action: float
    alarms: list[str]  # for each point, the rule that it breaks
    intercept: float
    slope: float
    trending: bool  # whether the slope is significant at 1 %

    def crossing(self, limit: float) -> float | None:
        """When the trend reaches ±limit, on the scale of the times given."""
        return (np.copysign(limit, self.slope) - self.intercept) / self.slope if self.trending else None


def control_chart(times: Array, values: Array, baseline: int) -> Chart | None:
    """None until the baseline is complete.

    A short baseline knows σ poorly, so the limits are Student's prediction limits with the tail
    probabilities of 2σ and 3σ.
    """
    from scipy.special import ndtr, stdtrit  # slow to load

    if len(values) < max(baseline, SHORTEST_BASELINE):
        return None
    centre, spread = values[:baseline].mean(), values[:baseline].std(ddof=1) * np.sqrt(1 + 1 / baseline)
    warning, action = stdtrit(baseline - 1, ndtr([2, 3])) * max(spread, 1e-12)
    offset, alarms = values - centre, [""] * len(values)
    for i in range(baseline, len(values)):
        side = np.sign(offset[i]) * offset[baseline : i + 1]
        steps = np.diff(values[max(i - 5, 0) : i + 1])
        if side[-1] > action:
            alarms[i] = "beyond the control limit"
        elif side[-1] > warning and (side[-3:] > warning).sum() >= 2:
            alarms[i] = "two of three beyond the warning limit"
        elif len(side) >= 9 and (side[-9:] > 0).all():
            alarms[i] = "nine in a row on one side"
        elif (steps > 0).all() or (steps < 0).all():
            alarms[i] = "six in a row rising or falling"
    across = times - times.mean()
    slope = across @ offset / (across @ across) if np.ptp(times) else 0.0
    scatter = np.sqrt(((values - values.mean() - slope * across) ** 2).sum() / (len(values) - 2))
    trending = abs(slope) * np.linalg.norm(across) > stdtrit(len(values) - 2, 0.995) * max(scatter, 1e-12)
    return Chart(centre, warning, action, alarms, values.mean() - slope * times.mean(), slope, bool(trending))
