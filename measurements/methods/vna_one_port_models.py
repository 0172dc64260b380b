"""The measurement functions of the one-port calibrations.

The last axis of `raw` and `scatter` holds the device, then the standards. A connection's `contact` adds to
the reflection of what it connects.
"""

from dataclasses import replace

import numpy as np

from measurements.rf import Array
from measurements.rf.circles import Circle, fit_circle
from measurements.rf.linear import columns
from measurements.rf.one_port import OnePortTerms, solve_one_port, solve_sliding_load


def _device(terms: OnePortTerms, raw: Array, contact: Array, drift: Array) -> Array:
    return replace(terms, tracking=terms.tracking * (1 + drift)).correct(raw[..., 0]) - contact[..., 0]


def by_response(
    *,
    raw: Array,
    scatter: Array,
    contact: Array,
    drift: Array,
    ideal: Array,
    directivity: Array,
    match: Array,
) -> dict[str, Array]:
    """One standard gives the tracking. The directivity, relative to it, and the match are only bounded."""
    raw, known = raw + scatter, ideal[..., 0] + contact[..., 1]
    tracking = raw[..., 1] / (directivity + known / (1 - match * known))
    terms = OnePortTerms(directivity * tracking, match, tracking)
    return {"s11": _device(terms, raw, contact, drift), "tracking": tracking}


def by_standards(
    *, raw: Array, scatter: Array, contact: Array, drift: Array, ideal: Array, misfit: Array
) -> dict[str, Array]:
    raw = raw + scatter
    terms = solve_one_port(raw[..., 1:], ideal + contact[..., 1:] + misfit)
    return {"s11": _device(terms, raw, contact, drift), **vars(terms)}


def by_sliding_load(
    *, raw: Array, scatter: Array, contact: Array, drift: Array, ideal: Array, misfit: Array,
    positions: Array, position_scatter: Array, position_contact: Array, position_misfit: Array,
    air_line: Array, slides: Array, has_load: bool,
) -> dict[str, Array]:  # fmt: skip
    """If there is a fixed load it is the last standard, and serves where `slides` is false."""
    raw = raw + scatter
    circle = fit_circle(positions + position_scatter + position_contact + position_misfit)
    known = ideal + contact[..., 1:] + misfit
    terms = sliding_terms(raw[..., 1:], known, circle, air_line, slides, has_load)
    return {"s11": _device(terms, raw, contact, drift), **vars(terms)}


def sliding_terms(
    measured: Array, ideal: Array, circle: Circle, air_line: Array, slides: Array, has_load: bool
) -> OnePortTerms:
    if has_load:
        # A fixed load is a circle of no radius.
        circle = Circle(
            np.where(slides, circle.centre, measured[..., -1]), np.where(slides, circle.radius, 0)
        )
        air_line = np.where(slides, air_line, ideal[..., -1])
        measured, ideal = measured[..., :-1], ideal[..., :-1]
    return solve_sliding_load(measured, with_last(ideal, air_line), circle)


def with_last(values: Array, last: Array) -> Array:
    """One more element on the last axis."""
    return columns(*np.moveaxis(values, -1, 0), last)
