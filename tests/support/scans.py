"""Slotted-line scans written straight from the field equation, with no code of the product."""

import numpy as np

FREQUENCY_HZ = 1.5e9
WAVELENGTH_MM = 299_792_458e3 / FREQUENCY_HZ


def scan(
    reflection,
    points=101,
    wavelengths=1.0,
    start_mm=13.0,
    gain=0.23 + 0.19j,
    wavelength_mm=WAVELENGTH_MM,
):
    position_mm = start_mm + np.linspace(0, wavelengths * wavelength_mm, points)
    angle = 2 * np.pi * (position_mm + 31.7) / wavelength_mm  # the scale's zero is not at the load
    output = gain * np.conj(np.exp(1j * angle) * (1 + reflection * np.exp(-2j * angle)))
    return {"position_mm": position_mm, "i_v": output.real, "q_v": output.imag}


def as_csv(table):
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return "\n".join([",".join(table), *(",".join(map(repr, row)) for row in rows)]) + "\n"
