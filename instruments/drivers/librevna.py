"""The LibreVNA, through the SCPI server of LibreVNA-GUI."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from instruments.drivers.base import printable
from instruments.drivers.scpi import ScpiDriver, Setting, hertz, level
from instruments.drivers.sweeping import Segment, SweepingDriver, longest_sweep_s
from instruments.roles import InstrumentError
from instruments.roles.analyser import SweepPlan

STALE_S = 0.8  # version 1.4.0 could go on saying “finished” for 0.4 s after a trigger
FAILURES = 32 | 16  # the bits of the status register for a command error and an execution error


class LibreVna(ScpiDriver, SweepingDriver):
    slug, title = "librevna", "LibreVNA"
    example_address = "TCPIP::127.0.0.1::19542::SOCKET"

    def open(self) -> None:
        super().open()
        if (serial := self.link.query(":DEV:CONN?")) == "Not connected":
            self.send(":DEV:CONN")
            serial = self.link.query(":DEV:CONN?")
            self.link.identity = self.link.query("*IDN?")  # it now holds the serial number
        if serial == "Not connected":
            raise InstrumentError("LibreVNA-GUI is running, but finds no device. Check the USB cable.")
        self.identity = replace(self.identity, serial_number=printable(serial))
        self.send(":DEV:MODE VNA")  # in another mode it could be a generator, and would not know how to stop

    def prepare(self) -> None:
        self.number("*ESR?")  # reading clears it
        self.send(":VNA:SWEEP FREQUENCY", ":VNA:SWEEPTYPE LIN", ":VNA:CAL:RESET", ":VNA:DEEMB:CLEAR")
        self.apply(Setting("averaging", ":VNA:ACQ:AVG", 1))
        self._most_points = int(self.number(":DEV:INF:LIM:MAXP?"))

    def most_points(self) -> int:
        return min(super().most_points(), self._most_points)

    def raise_errors(self) -> None:
        if int(self.number("*ESR?")) & FAILURES:
            raise InstrumentError("LibreVNA-GUI refused a command. Use version 1.6 or newer.")

    def switch_on(self, power_dbm: float) -> None:
        self.apply(level(":VNA:STIM:LVL", power_dbm))  # the RF itself comes on with a sweep

    def shut_off(self) -> None:
        self.send(":VNA:ACQ:STOP")
        if self.number(":VNA:ACQ:RUN?"):
            raise InstrumentError("The LibreVNA says that it is still sweeping.")

    def sweep_segment(self, plan: SweepPlan, ratios: Sequence[str]) -> Segment:
        self.apply(
            hertz("start frequency", ":VNA:FREQ:START", round(plan.start_hz)),
            hertz("stop frequency", ":VNA:FREQ:STOP", round(plan.stop_hz)),
            Setting("number of points", ":VNA:ACQ:POINTS", plan.points),
            Setting("IF bandwidth", ":VNA:ACQ:IFBW", plan.if_bandwidth_hz, "Hz", 0.02 * plan.if_bandwidth_hz),
        )
        self.send(":VNA:ACQ:SINGLE TRUE")
        self._wait(longest_sweep_s(plan))
        traces = [self.numbers(f":VNA:TRAC:DATA? {each.upper()}", 3 * plan.points) for each in ratios]
        self.raise_errors()
        frequency_hz = traces[0][0::3]
        if round(plan.start_hz) == round(plan.stop_hz):  # a sweep of no span runs over seconds instead
            frequency_hz = np.full(plan.points, self.number(":VNA:FREQ:START?"))
        return frequency_hz, [trace[1::3] + 1j * trace[2::3] for trace in traces]

    def _wait(self, longest_s: float) -> None:
        """“Finished” counts only after “not finished”, or once it can no longer be left over from the last sweep."""
        began, running = time.monotonic(), False
        while (waited_s := time.monotonic() - began) < longest_s + self.options.timeout_s:
            if not self.number(":VNA:ACQ:FIN?"):
                running = True
            elif running or waited_s > STALE_S:
                return
            time.sleep(0.02)
        raise InstrumentError("The LibreVNA did not finish its sweep in time.")


DRIVERS = (LibreVna,)
