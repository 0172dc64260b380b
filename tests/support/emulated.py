"""Simulated instruments behind emulators, as real ones would stand beside a lab computer."""

from contextlib import ExitStack, contextmanager
from pathlib import Path

from instruments.drivers import drivers
from instruments.emulators import EMULATORS
from instruments.emulators.tcp import on_loopback
from instruments.emulators.terminal import on_terminal
from instruments.simulators import catalogue
from instruments.simulators.bench import simulators
from instruments.simulators.devices import Reflection
from instruments.simulators.world import World
from measurements.methods import get_method
from measurements.simulation import simulate

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
UNKNOWN = Reflection(magnitude=0.3, phase_deg=70, delay_s=1e-10)
IDEAL = [Reflection(magnitude=1, phase_deg=180), Reflection(magnitude=1), Reflection(magnitude=0)]
MODELS = dict(zip(("short", "open", "load", "unknown"), [*IDEAL, UNKNOWN], strict=True))
MODELS["amplifier"] = next(each.model for each in catalogue.TWO_PORTS if "amplifier" in each.slug)


def simulated(slug, **settings):
    """The instruments of a simulator with no noise."""
    simulator = simulators()[slug]
    return simulator.open({**simulator.ideal, **settings}, World(MODELS, bench_seed=1, run_seed=1))


def served(emulator):
    return on_terminal(emulator) if emulator.serial else on_loopback(emulator)


@contextmanager
def driving(slug, instrument, *faults, prepare=lambda emulator: None, **options):
    """An opened driver, and its emulator."""
    emulator = EMULATORS[slug](instrument)
    prepare(emulator)
    with served(emulator) as address, drivers()[slug](address, emulator.driver_options() | options) as driver:
        emulator.faults += faults
        yield driver, emulator


class Room(ExitStack):
    """One of the documented examples, with emulators at its addresses."""

    def __init__(self, example, serve=served):
        super().__init__()
        self.text, self.emulators = (EXAMPLES / f"{example}.toml").read_text(), {}
        self.instruments = simulated("network-analyser" if example == "nanovna" else "quadrature-line")
        for role, driver, address in PLACES[example]:
            self.emulators[role] = emulator = EMULATORS[driver](self.instruments[role])
            self.text = self.text.replace(address, self.enter_context(serve(emulator)))
        self.text = self.text.replace("feed_mm_min = 600", "feed_mm_min = 600, status_every_s = 0")

    @property
    def radiates(self):
        return self.instruments["source"].power_w > 0

    def obey(self, instruction):
        """Do what an operator step asks."""
        name = next((name for name in ("short", "open", "load") if name in instruction), "unknown")
        self.instruments["switch"].select(name, int(instruction.rstrip(".")[-1]))


PLACES = {
    "nanovna": [("analyser", "nanovna", "/dev/ttyACM0")],
    "slotted-line": [
        ("source", "scpi-generator", "TCPIP::192.0.2.10::5025::SOCKET"),
        ("carriage", "grbl", "/dev/ttyUSB0"),
        ("detector", "scpi-voltmeter", "TCPIP::192.0.2.11::5025::SOCKET"),
        ("switch", "scpi-switch", "TCPIP::192.0.2.12::5025::SOCKET"),
    ],
}


def through_drivers(method, *arguments, **options):
    """`simulate`, with every role that a SCPI driver can fill reached through that driver and its emulator."""
    with ExitStack() as stack:

        def reach(instruments):
            reached = dict(instruments)
            for role in get_method(method).roles:
                fitting = [slug for slug, driver in drivers().items() if role.kind in driver.__mro__]
                if role.name in instruments and fitting and fitting[0].startswith("scpi-"):
                    reached[role.name] = stack.enter_context(driving(fitting[0], instruments[role.name]))[0]
            return reached

        return simulate(method, *arguments, reach=reach, **options)
