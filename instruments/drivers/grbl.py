"""A carriage on one axis of a GRBL 1.1 controller."""

import time
from typing import Literal

from pydantic import Field

from instruments.drivers.base import Identity, LinkError, Options, printable
from instruments.drivers.serial_link import SerialDriver
from instruments.roles import Carriage, InstrumentError

HOLD, RESET = b"!", b"\x18"
ALARMS = {
    "1": "a limit switch was hit",
    "2": "the move goes beyond the soft limits",
    "3": "it was reset while moving",
    "8": "the home switch did not clear",
    "9": "the home switch was not found",
}
AT_REST = ("Idle", "Alarm")


class GrblOptions(Options):
    axis: Literal["X", "Y", "Z"] = Field("X", description="The axis that moves the carriage.")
    zero_mm: float = Field(-1.0, description="The machine coordinate of the scale's zero, at the load's end.")
    direction: Literal[-1, 1] = Field(-1, description="The sign of a move away from the load.")
    feed_mm_min: float = Field(600.0, gt=0, le=1e6, description="The speed.")
    homing_s: float = Field(120.0, gt=0, le=1800, description="How long homing may take.")
    status_every_s: float = Field(0.2, ge=0, le=5, description="The least time between two status queries.")


class GrblCarriage(SerialDriver, Carriage):
    slug, title = "grbl", "GRBL carriage"
    example_address = "/dev/ttyUSB0"
    options_model = GrblOptions
    _asked = _offset = _position_mm = 0.0
    _offset_known = False

    def get_in_step(self) -> None:
        """Many boards restart when the port is opened. One that does not may be moving, and is held.

        After a limit alarm it answers nothing until it is reset.
        """
        self.write(HOLD)
        began, was_reset = time.monotonic(), False
        while (waited_s := time.monotonic() - began) < self.options.timeout_s:
            if waited_s > self.options.timeout_s / 2 and not was_reset:
                self.write(RESET)
                was_reset = True
            self.write(b"?")
            time.sleep(self.options.status_every_s)
            if b">" in self._receive():
                self.discard()
                return
        raise LinkError("The GRBL carriage does not answer.")

    def command(self, line: str, wait_s: float = 0.0) -> list[str]:
        """The lines before `ok`, which for a move means only that it is queued."""
        with self.exchange():
            self.write(f"{line}\n".encode())
            said: list[str] = []
            while (reply := self._line(line, wait_s)) != "ok":
                kind, _, code = reply.partition(":")
                if kind == "ALARM":
                    raise InstrumentError(
                        f"The carriage raised alarm {code}: {ALARMS.get(code, 'see its manual')}."
                    )
                if kind == "error" or reply.startswith("Grbl") or len(said) > 100:
                    raise InstrumentError(f"The carriage answered “{line}” with “{reply}”.")
                said.append(reply)
        return said

    def _line(self, awaited: str, wait_s: float = 0.0) -> str:
        return printable(self.read_until(b"\n", awaited, wait_s), 200)

    def status(self) -> tuple[str, dict[str, str]]:
        time.sleep(max(self._asked + self.options.status_every_s - time.monotonic(), 0))
        self._asked = time.monotonic()
        with self.exchange():
            self.write(b"?")
            while not (line := self._line("?")).startswith("<"):
                if time.monotonic() > self._asked + self.options.timeout_s:
                    raise LinkError("The GRBL carriage sends no status.")
        state, *fields = line.strip("<>").split("|")
        return state, {name: value for name, _, value in (each.partition(":") for each in fields)}

    def open(self) -> None:
        self.make_safe()  # it says what it is only at rest, and stopping harms no controller
        build = next((line for line in self.command("$I") if line.startswith("[VER:")), "[VER::]")
        version, _, name = build[5:-1].partition(":")
        self.identity = Identity("", "GRBL", name, version)

    def shut_off(self) -> None:
        """A reset after a completed hold empties the queue of moves, and keeps the position."""
        deadline = time.monotonic() + 2 * self.options.timeout_s
        while (state := self.status()[0]) not in AT_REST:
            if time.monotonic() > deadline:
                raise InstrumentError(f"The carriage does not come to rest. Its state is {state}.")
            if state in ("Hold:0", "Home", "Check", "Sleep") or state.startswith("Door"):
                self._reset()
            else:
                with self.exchange():
                    self.write(HOLD)

    def _reset(self) -> None:
        with self.exchange():
            self.write(RESET)
            self.read_until(b"for help]", "reset")
            self.discard()

    def prepare(self) -> None:
        """Homes for every job, since the controller counts steps and does not notice lost ones."""
        self._reset()
        settings = dict(line.partition("=")[::2] for line in self.command("$$"))
        try:
            self._unit_mm = 25.4 if float(settings["$13"]) else 1.0
            self._step_mm = 1 / float(settings[f"$10{'XYZ'.index(self.options.axis)}"])
        except (KeyError, ValueError, ZeroDivisionError):
            raise InstrumentError("The carriage does not list the settings of GRBL 1.1.") from None
        if settings.get("$22") != "1":
            raise InstrumentError("The carriage cannot home. Fit a home switch, and set $22=1.")
        self.command("$H", self.options.homing_s)
        self._position_mm = self._rest_position_mm()  # a failed homing can still end with “ok”
        self.command("G21 G90")

    def move_to(self, position_m: float) -> float:
        options = self.options
        if position_m < 0:
            raise InstrumentError("The carriage's scale begins at 0 mm.")
        target_mm = options.zero_mm + options.direction * 1e3 * position_m
        self.command(f"G53 G1 {options.axis}{target_mm:.4f} F{options.feed_mm_min:.0f}")
        self.command("G4 P0.01", 2 + 120 * abs(target_mm - self._position_mm) / options.feed_mm_min)
        self._position_mm = self._rest_position_mm()
        if abs(self._position_mm - target_mm) > self._step_mm + 0.003:
            raise InstrumentError(
                f"The carriage stopped at {self._position_mm:.3f} mm, not at {target_mm:.3f} mm."
            )
        return float(options.direction * (self._position_mm - options.zero_mm) / 1e3)

    def _rest_position_mm(self) -> float:
        """The machine coordinate. A controller that reports work coordinates sends their offset only now and then."""
        for _ in range(35):
            state, fields = self.status()
            if state != "Idle":
                raise InstrumentError(f"The carriage is in the state {state}, where it should be at rest.")
            if "WCO" in fields:
                self._offset, self._offset_known = self._coordinate(fields["WCO"]), True
            if "MPos" in fields:
                return self._coordinate(fields["MPos"])
            if "WPos" in fields and self._offset_known:
                return self._coordinate(fields["WPos"]) + self._offset
        raise InstrumentError("The carriage does not report its position.")

    def _coordinate(self, field: str) -> float:
        try:
            return self._unit_mm * float(field.split(",")["XYZ".index(self.options.axis)])
        except (ValueError, IndexError):
            raise InstrumentError(f"The carriage gave its position as “{field}”.") from None


DRIVERS = (GrblCarriage,)
