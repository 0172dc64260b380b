"""Simulated instruments behind the protocols of real ones. They are written from the protocols, not the drivers."""

from instruments.emulators import analysers, channels, grbl, librevna, nanovna, signals
from instruments.emulators.base import Emulator

# By the slug of the driver that speaks to it. Each is made from the simulated instrument that it stands for.
EMULATORS: dict[str, type[Emulator]] = {
    "keysight-ena": analysers.Ena,
    "keysight-pna": analysers.Pna,
    "copper-mountain": analysers.CopperMountain,
    "librevna": librevna.LibreVna,
    "nanovna": nanovna.NanoVna,
    "grbl": grbl.Grbl,
    "scpi-generator": signals.Generator,
    "scpi-power-meter": signals.PowerMeter,
    "scpi-counter": signals.Counter,
    "scpi-spectrum-analyser": signals.SpectrumAnalyser,
    "scpi-voltmeter": channels.Voltmeter,
    "scpi-switch": channels.Switch,
}
