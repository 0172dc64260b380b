"""The demo's coaxial devices, which several benches share."""

from instruments.simulators.bench import DemoDevice
from instruments.simulators.devices import Reflection, SeriesCircuit
from instruments.simulators.networks import Amplifier, Attenuator, BandPass, Line, PatchAntenna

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

THRU = DemoDevice("thru", "Thru", "The two test ports joined.", Line(), certified_u=0.0)
ATTENUATOR = DemoDevice(
    "attenuator-20db",
    "20 dB attenuator standard",
    "A precision pad.",
    Attenuator(attenuation_db=20),
    certified_u=0.0003,
)
STEPPED_LINE = DemoDevice(
    "stepped-line",
    "Stepped line standard",
    "A Beatty standard: 50 mm of 25 Ω air line between two 50 Ω ends.",
    Line(sections=((50, 0.0125), (25, 0.05), (50, 0.0125)), loss_db_m=0.3),
    certified_u=0.001,
)
FILTER = DemoDevice(
    "band-pass", "Unknown filter", "Three resonators.", BandPass(centre_hz=2.45e9, bandwidth_hz=0.4e9)
)
AMPLIFIER = DemoDevice(
    "amplifier",
    "Unknown amplifier",
    "A gain block, so neither passive nor reciprocal.",
    Amplifier(gain_db=14, corner_hz=5e9),
)
PATCH = DemoDevice(
    "patch-antenna", "Unknown patch antenna", "On a short cable.", PatchAntenna(resonance_hz=2.44e9)
)

TWO_PORTS = (STEPPED_LINE, ATTENUATOR, FILTER, AMPLIFIER, THRU)
