"""A two-port from its reflections against a movable short: Γ = S11 + S21S12 Γs/(1 − S22 Γs)."""

from dataclasses import dataclass

import numpy as np

from measurements.errors import AnalysisError
from measurements.formats.tables import Columns
from measurements.rf import Array
from measurements.rf.linear import columns, least_squares
from measurements.rf.one_port import OnePortTerms, solve_one_port

MOST_POSITIONS = 101


@dataclass(frozen=True)
class Slide:
    """Readings of shape (frequencies, positions). A frequency with fewer is padded, at a weight of zero."""

    frequency_hz: Array
    position_m: Array
    raw: Array
    weight: Array
    rows: Array  # where each stands in its table


def arrange(table: Columns) -> Slide:
    order = np.lexsort((table["position_mm"], table["frequency_hz"]))
    frequency_hz, starts, counts = np.unique(
        table["frequency_hz"][order], return_index=True, return_counts=True
    )
    # The cost of the uncertainty grows as the square of the positions.
    most = min(MOST_POSITIONS, int(np.sqrt(3e6 / min(len(counts), 4096))))
    if counts.max() > most:
        raise AnalysisError(f"“dut” has {counts.max()} readings at one frequency. Keep at most {most}.")
    place = np.arange(counts.max())
    rows = order[starts[:, None] + np.minimum(place, counts[:, None] - 1)]
    raw = table["s11_re"][rows] + 1j * table["s11_im"][rows]
    return Slide(frequency_hz, table["position_mm"][rows] / 1e3, raw, 1.0 * (place < counts[:, None]), rows)


def weighted_mean(values: Array, weight: Array) -> Array:
    return (values * weight).sum(axis=-1) / weight.sum(axis=-1)


def fit_two_port(seen: Array, short: Array, weight: Array) -> OnePortTerms:
    """The two-port is an error box with the short as its standard, so the same three terms describe it."""
    centre = weighted_mean(seen, weight)
    moving = seen - centre[..., None]  # keeps the equations well conditioned when the circle is tiny
    design = columns(1, short * moving, short) * weight[..., None]
    s11, s22, rest = np.moveaxis(least_squares(design, moving * weight), -1, 0)
    return OnePortTerms(centre + s11, s22, rest + s11 * s22)


def two_port(
    *, raw: Array, weight: Array, position: Array, gamma: Array, zero: Array, magnitude: Array, contacts: Array,
    drift: Array, excess: Array, still: Array, unresolved: Array, root: Array,
    standards: Array | None = None, ideal: Array | None = None, standard_contacts: Array | float = 0.0,
) -> dict[str, Array]:  # fmt: skip
    """The measurement function. `root` is near the wanted S21; `still` marks readings that only scatter."""
    seen = raw * (1 + drift[..., None])
    if standards is not None and ideal is not None:
        terms = solve_one_port(standards, ideal + standard_contacts)
        seen = OnePortTerms(*(term[..., None] for term in vars(terms).values())).correct(seen)
    seen = seen + excess
    short = -magnitude[..., None] * np.exp(-2 * gamma[..., None] * (position + zero[..., None]))
    fit = fit_two_port(seen, short, weight)
    fitted = OnePortTerms(*(term[..., None] for term in vars(fit).values())).distort(short)
    return {
        "s11": np.where(still, weighted_mean(seen, weight) + unresolved, fit.directivity) - contacts[..., 0],
        "s22": fit.source_match - contacts[..., 1],
        "s21s12": fit.tracking,
        "s21": root * np.sqrt(fit.tracking / root**2),
        "seen": seen,
        "short": short,
        "misfit": (seen - fitted) * weight,
    }
