"""What the drivers of SCPI instruments share: settings that are read back, and the error queue."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instruments.drivers.base import Driver, Gate, Identity, LinkError, printable
from instruments.drivers.visa_link import VisaLink
from instruments.roles import InstrumentError

NO_VALUE = 9e37  # SCPI's overload is 9.9E37, and its “not a number” 9.91E37
MOST_ERRORS = 50


@dataclass(frozen=True)
class Setting:
    label: str
    header: str
    value: float | bool
    unit: str = ""
    tolerance: float = 0.0

    @property
    def command(self) -> str:
        value = ("OFF", "ON")[self.value] if isinstance(self.value, bool) else f"{self.value:.15g}"
        return f"{self.header} {value}"


def hertz(label: str, header: str, value_hz: float) -> Setting:
    return Setting(label, header, value_hz, "Hz", max(1.0, 1e-10 * value_hz))


def level(header: str, power_dbm: float) -> Setting:
    return Setting("power", header, power_dbm, "dBm", 0.051)


class ScpiDriver(Driver):
    example_address = "TCPIP::192.0.2.10::5025::SOCKET"

    def __init__(
        self, address: str, options: Mapping[str, Any] | None = None, gate: Gate | None = None
    ) -> None:
        super().__init__(address, options, gate)
        self.name = f"The {self.title}"
        self.link = VisaLink(address, self.name, self.options.timeout_s, self.gate)

    @classmethod
    def check_address(cls, address: str) -> None:
        from pyvisa import rname

        try:
            parsed = rname.parse_resource_name(address)
            port = getattr(parsed, "port", "1")
            if not (port.isdecimal() and 0 < int(port) < 65_536):
                raise ValueError
        except (ValueError, IndexError):
            raise ValueError(f"Give a VISA address, such as {cls.example_address}.") from None

    def open(self) -> None:
        self.link.open()
        maker, model, serial, firmware = (part.strip() for part in self.link.identity.split(",", 3))
        self.identity = Identity(maker, model, "" if serial == "0" else serial, firmware)

    def close(self) -> None:
        self.link.close()

    def send(self, *commands: str) -> None:
        for command in commands:
            self.link.write(command)

    def apply(self, *settings: Setting) -> None:
        """Set them all, then read them all back, since one can move another."""
        self.send(*(each.command for each in settings))
        self.confirm(*settings)
        self.raise_errors()

    def confirm(self, *settings: Setting) -> None:
        for each in settings:
            found = self.number(f"{each.header}?")
            if not abs(found - each.value) <= each.tolerance:
                raise InstrumentError(
                    f"{self.name} set its {each.label} to {f'{found:.12g} {each.unit}'.strip()}, not "
                    f"{f'{each.value:.12g} {each.unit}'.strip()}. Ask for a value that it has."
                )

    def switch_off(self, header: str) -> None:
        """Old errors must not stand in the way of this, so it leaves the queue alone."""
        self.send(f"{header} OFF")
        if self.number(f"{header}?"):
            raise InstrumentError(f"{self.name} says that its RF output is still on.")

    def number(self, query: str, wait_s: float = 0.0) -> float:
        return float(self.numbers(query, 1, wait_s)[0])

    def numbers(self, query: str, count: int, wait_s: float = 0.0) -> NDArray[Any]:
        reply = self.link.query(query, wait_s)
        text = {"ON": "1", "TRUE": "1", "OFF": "0", "FALSE": "0"}.get(reply, reply)
        try:
            values = np.array(text.replace("[", "").replace("]", "").split(","), float)
        except ValueError:
            self.link.close()
            raise LinkError(f"{self.name} answered “{query}” with “{printable(reply, 40)}”.") from None
        return self._counted(values, count, query)

    def doubles(self, query: str, count: int) -> NDArray[Any]:
        """A block of little-endian 64-bit numbers."""
        content = self.link.query_block(query)
        if len(content) != 8 * count:
            self.link.close()
            raise LinkError(
                f"{self.name} answered “{query}” with {len(content)} bytes, not {count} numbers of 64 bits."
            )
        return self._counted(np.frombuffer(content, "<f8"), count, query)

    def _counted(self, values: NDArray[Any], count: int, query: str) -> NDArray[Any]:
        if len(values) != count:
            self.link.close()
            raise LinkError(f"{self.name} answered “{query}” with {len(values)} numbers, not {count}.")
        if not (np.abs(values) < NO_VALUE).all():
            raise InstrumentError(f"{self.name} has no valid reading: it is overloaded, or has no signal.")
        return values

    def finish(self, wait_s: float) -> None:
        """Wait until the instrument has done what it was told."""
        if self.number("*OPC?", max(wait_s, 1e-3)) != 1:
            self.link.close()
            raise LinkError(f"{self.name} did not confirm that it had finished.")

    def raise_errors(self) -> None:
        errors = []
        for _ in range(MOST_ERRORS):
            reply = self.link.query("SYST:ERR?")
            if reply.partition(",")[0].strip() in ("0", "+0") and "," in reply:
                break
            errors.append(printable(reply))
        if errors:
            raise InstrumentError(f"{self.name} reports: {'; '.join(dict.fromkeys(errors[:5]))}.")
