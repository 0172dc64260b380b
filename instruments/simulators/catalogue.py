"""The demo's coaxial one-ports, which several benches share."""

from instruments.simulators.bench import DemoDevice
from instruments.simulators.devices import Reflection, SeriesCircuit

SHORT = DemoDevice(
    "short", "Short", "A flush short circuit.", Reflection(magnitude=1, phase_deg=180), certified_u=0.0003
)
OPEN = DemoDevice(
    "open", "Open", "A shielded open circuit.", Reflection(magnitude=1, delay_s=2e-12), certified_u=0.0005
)
LOAD = DemoDevice("load", "Matched load", "A 50 Ω termination.", Reflection(magnitude=0), certified_u=0.0005)
OFFSET_SHORT = DemoDevice(
    "offset-short",
    "Offset short",
    "A short circuit behind 24 mm of air line.",
    Reflection(magnitude=1, phase_deg=180, delay_s=80e-12),
    certified_u=0.0005,
)
VSWR_1_4 = DemoDevice(
    "vswr-1-4",
    "VSWR 1.4 standard",
    "Gimpilevich and Zebek's first standard: 0.167 ∠109° at 1.5 GHz.",
    Reflection(magnitude=0.167, phase_deg=109, at_hz=1.5e9, delay_s=65.7e-12),
    certified_u=0.001,
)
VSWR_2_0 = DemoDevice(
    "vswr-2-0",
    "VSWR 2.0 standard",
    "Gimpilevich and Zebek's second standard: 0.333 ∠107.5° at 1.5 GHz.",
    Reflection(magnitude=0.333, phase_deg=107.5, at_hz=1.5e9, delay_s=67.1e-12),
    certified_u=0.001,
)
ANTENNA = DemoDevice(
    "antenna",
    "Unknown antenna",
    "A monopole with one resonance between 1 and 2.5 GHz. Find it.",
    SeriesCircuit(resistance_ohm=38, inductance_h=22e-9, capacitance_f=0.44e-12, delay_s=110e-12),
)
CAPACITOR = DemoDevice(
    "lossy-capacitor",
    "Unknown capacitor",
    "It reflects almost everything, so the minima are sharp.",
    SeriesCircuit(resistance_ohm=2.2, inductance_h=0.4e-9, capacitance_f=1.8e-12),
)
WORN_LOAD = DemoDevice(
    "worn-load",
    "Unknown termination",
    "Nearly matched. Is the bench good enough to tell its phase?",
    SeriesCircuit(resistance_ohm=51.1, inductance_h=0.09e-9, delay_s=35e-12),
)

ONE_PORTS = (VSWR_1_4, VSWR_2_0, ANTENNA, CAPACITOR, WORN_LOAD, SHORT, OPEN, LOAD, OFFSET_SHORT)
