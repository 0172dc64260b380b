"""The adapter pair's measurement function."""

from collections.abc import Callable

import numpy as np

from measurements.rf import Array
from measurements.rf.two_port import TwelveTerms, matrix, root_near

PAIRS = ("dut", "dut.2")
STANDARDS = ("short", "open", "load", "thru")
Calibrate = Callable[[dict[str, Array]], TwelveTerms]


def solve_pair(rho: Array, tau: Array, line: Array) -> tuple[Array, Array, Array]:
    """S11, S22, and S21·S12 by each length, from the pair's ρ and τ and the line's e^(−γl) on a last axis.

    The pair's two equations combine to ρ = S11 + S22 τ e^(−γl), a straight line through two points.
    """
    across = tau * line
    s22 = (rho[..., 0] - rho[..., 1]) / (across[..., 0] - across[..., 1])
    s11 = (rho - s22[..., None] * across).mean(axis=-1)
    return s11, s22, tau * (1 - (s22[..., None] * line) ** 2) / line


def _ports(contact: Array) -> Array:
    return contact[..., None] * np.eye(2)


def _corrected(v: dict[str, Array], calibrate: Calibrate | None) -> list[Array]:
    if calibrate is None:
        return [v[name] + v["residual"] for name in PAIRS]
    # A connection's reflection arises at the reference plane, so it takes a first calibration to put it there.
    rough = calibrate(v)
    moved = {name: rough.distort(rough.correct(v[name]) + _ports(v[f"{name}:contact"])) for name in STANDARDS}
    terms = calibrate(v | moved)
    return [terms.correct(v[name] * (1 + v["drift"])) for name in PAIRS]


def adapter(calibrate: Calibrate | None, both_ways: bool, /, **v: Array) -> dict[str, Array]:
    """The adapter's matrix `s`; and `misfit` and `asymmetry`, which are zero if the model holds."""
    sweeps = [
        s + _ports(v[f"{name}:contact"]) for name, s in zip(PAIRS, _corrected(v, calibrate), strict=True)
    ]
    pair = np.stack(np.broadcast_arrays(*sweeps), axis=-3)
    rho, tau = pair[..., 0, 0], pair[..., 1, 0]
    if both_ways:
        rho, tau = (rho + pair[..., 1, 1]) / 2, (tau + pair[..., 0, 1]) / 2
    line = np.exp(-v["gamma"][..., None] * v["length"])
    s11, s22, products = solve_pair(rho + tau * line * v["joints"], tau, line)
    product = products.mean(axis=-1)
    # Both ways give the mean of the two adapters. One way gives S11 of the near one and S22 of the far one.
    own = v["difference"] * ([0.5, 0.5, 0.5] if both_ways else [0, 0.5, 1]) + v["excess"]
    step = v["line_match"]  # from the line's impedance to the reference, to first order
    s21 = root_near(product, v["root"]) * (1 + step * s22) + own[..., 1]
    return {
        "s": matrix(s11 + step * product + own[..., 0], s21, s21, s22 - step * (1 - s22**2) + own[..., 2]),
        "misfit": (products[..., 0] - products[..., 1]) / product,
        "asymmetry": (pair[..., 0, 0] - pair[..., 1, 1]) * both_ways,
    }
