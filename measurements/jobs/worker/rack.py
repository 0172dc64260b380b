"""The drivers of a bench, connected and told apart from other instruments."""

from contextlib import ExitStack
from typing import Any

from instruments.drivers import drivers
from instruments.drivers.base import Driver, Gate
from instruments.emulators import EMULATORS
from instruments.emulators.tcp import on_loopback
from instruments.roles import InstrumentError
from measurements.inventory.models import EMULATOR, Instrument
from measurements.jobs.worker.lease import Lease


class Rack(ExitStack):
    """Closes every link at its end. `unsafe` holds the roles that may radiate or move, with the reason."""

    def __init__(self, lease: Lease, simulated: dict[str, Any]) -> None:
        super().__init__()
        self.lease, self.simulated = lease, simulated
        self.drivers: dict[str, Driver] = {}
        self.unsafe: dict[str, str] = {}

    def connect(self, instrument: Instrument) -> Driver:
        """Open it, check that it is the registered one, and make it safe."""
        hazardous = True
        try:
            driver = self._make(instrument)
            hazardous = driver.hazardous
            self.callback(driver.close)
            with driver.gate.making_safe():
                driver.open()
            told, registered = driver.identity.serial_number, instrument.serial_number.strip()
            if told and registered and told.casefold() != registered.casefold():
                raise InstrumentError(
                    f"The {instrument.role} has the serial number {told}, but {registered} is registered. "
                    "Correct its address, or the register."
                )
            driver.make_safe()
        except InstrumentError as error:
            if hazardous:
                self.unsafe[instrument.role] = str(error)
            raise
        self.drivers[instrument.role] = driver
        return driver

    def _make(self, instrument: Instrument) -> Driver:
        if instrument.driver not in drivers():
            raise InstrumentError(
                f"The driver “{instrument.driver}” is not installed on this bench's worker."
            )
        address, options = instrument.address, instrument.options
        if address == EMULATOR:
            if instrument.driver not in EMULATORS or instrument.role not in self.simulated:
                raise InstrumentError(f"There is no emulator for the {instrument.role}. Change its address.")
            emulator = EMULATORS[instrument.driver](self.simulated[instrument.role])
            address, options = self.enter_context(on_loopback(emulator)), options | emulator.driver_options()
        return drivers()[instrument.driver](address, options, Gate(self.lease.check, self.lease.check_safe))

    def make_safe(self) -> None:
        """Try every one, even if another fails."""
        self.lease.check_safe()
        for role, instrument in (self.simulated | self.drivers).items():
            try:
                instrument.make_safe()
            except InstrumentError as error:
                self.unsafe[role] = str(error)
