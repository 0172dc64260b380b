"""Child processes: started in order, restarted when they die, stopped in reverse."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import psutil

from labsite.environment import is_root, read_json, write_private
from measurements.errors import LabError

PR_SET_PDEATHSIG = 1
STOP_WITHIN_S = 10
MAX_LOG_BYTES = 20 * 2**20


class AlreadyRunning(LabError):
    """Another supervisor owns the data folder."""


class Stopped(Exception):
    """The user asked the lab to stop."""


def smithlab(*arguments: str) -> list[str]:
    """The command line that runs this same installation, whatever lies in the caller's folder."""
    return [sys.executable, "-P", "-m", "labsite", *arguments]


@dataclass
class Child:
    name: str
    command: list[str]
    stop_signal: int = signal.SIGTERM
    files: tuple[int, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)  # for Popen
    process: "subprocess.Popen[str] | None" = None
    started_at: float = 0.0
    pause_s: float = 0.0

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def spawn(self, **streams: Any) -> "subprocess.Popen[str]":
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        self.started_at = time.monotonic()
        self.process = subprocess.Popen(
            self.command,
            stdin=subprocess.DEVNULL,
            text=True,
            pass_fds=self.files,
            start_new_session=True,  # so that Ctrl-C reaches the supervisor alone, which stops things in order
            preexec_fn=(lambda: prctl(PR_SET_PDEATHSIG, int(self.stop_signal))) if prctl else None,
            **self.options,
            **streams,
        )
        return self.process

    def clear_away(self) -> None:
        """End the process, if it still runs, and whatever it left in its group."""
        if self.process is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None


class Supervisor:
    """Owns a data folder, and the processes that work in it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.logs = folder, folder / "logs"
        self.children: list[Child] = []
        self._asked_to_stop = False

    def __enter__(self) -> Self:
        import fcntl

        try:
            # Under root, PostgreSQL's account must pass through. Whatever lies inside is closed on its own.
            self.folder.mkdir(mode=0o711 if is_root() else 0o700, parents=True, exist_ok=True)
            self.logs.mkdir(mode=0o700, exist_ok=True)
            self._lock = os.open(self.folder / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            raise LabError(
                f"Cannot use the data folder {self.folder} ({error.strerror}). Choose another with --data-dir."
            ) from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._lock)
            raise AlreadyRunning(
                f"A lab is already running on {self.folder}. Stop it, or choose another folder with --data-dir."
            ) from None
        self._end_leftovers()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop(self.children)
        os.close(self._lock)

    def handle_signals(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup is honoured
                signal.signal(number, lambda *_: setattr(self, "_asked_to_stop", True))

    def start(self, child: Child) -> None:
        with (self.logs / f"{child.name}.log").open("a") as log:
            child.spawn(stdout=log, stderr=log)
        if child not in self.children:
            self.children.append(child)
        self._record()

    def run_once(self, child: Child) -> "subprocess.CompletedProcess[str]":
        """Run a child to its end, unless the user stops the lab first."""
        process = child.spawn(stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        try:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    output, errors = process.communicate(timeout=0.2)
                    return subprocess.CompletedProcess(child.command, process.returncode, output, errors)
                self._pause(0)
        finally:
            child.clear_away()

    def wait_until(self, ready: Callable[[], bool], what: str, timeout_s: float = 120) -> None:
        """Wait for a start. A child that keeps dying meanwhile will not get better, so that is an error."""
        deadline = time.monotonic() + timeout_s
        while not ready():
            self._pause(0.05)
            self._restart_the_dead(quietly=True)
            if failing := next((child for child in self.children if child.pause_s > 3), None):
                log = self.logs / f"{failing.name}.log"
                last = log.read_text(errors="replace").strip().splitlines()[-2:]
                raise LabError(f"{failing.name} does not start: {' '.join(last)} (from {log})")
            if time.monotonic() > deadline:
                raise LabError(
                    f"Gave up waiting for {what} after {timeout_s:.0f} s. See the logs in {self.logs}."
                )

    def watch(self) -> None:
        """Keep the children alive. Raises Stopped when the user has had enough."""
        while True:
            self._pause(0.2)
            self._restart_the_dead(quietly=False)
            for log in self.logs.glob("*.log"):
                if log.stat().st_size > MAX_LOG_BYTES:
                    log.with_suffix(".log.1").write_bytes(log.read_bytes())
                    os.truncate(log, 0)  # the child keeps it open, for appending

    def stop(self, children: list[Child]) -> None:
        """Stop these children together."""
        running = [(child, child.process) for child in children if child.process and child.running]
        for child, process in running:
            process.send_signal(child.stop_signal)
        deadline = time.monotonic() + STOP_WITHIN_S
        for _, process in running:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
        for child in list(children):
            child.clear_away()
            self.children.remove(child)
        self._record()

    def _pause(self, seconds: float) -> None:
        time.sleep(seconds)
        if self._asked_to_stop:
            raise Stopped

    def _restart_the_dead(self, quietly: bool) -> None:
        for child in self.children:
            if child.process is not None and not child.running:
                if not quietly:
                    with suppress(OSError):  # the terminal may be gone
                        print(
                            f"{child.name} ended with code {child.process.returncode}; restarting it.",
                            file=sys.stderr,
                        )
                child.clear_away()
                short_lived = time.monotonic() - child.started_at < 15
                child.pause_s = min(max(2 * child.pause_s, 0.25), 8) if short_lived else 0.0
                child.started_at = time.monotonic()
            if child.process is None and time.monotonic() - child.started_at >= child.pause_s:
                self.start(child)

    def _record(self) -> None:
        state = {}
        for child in self.children:
            if child.process is not None:
                with suppress(psutil.Error):
                    born = psutil.Process(child.process.pid).create_time()
                    state[child.name] = {
                        "pid": child.process.pid,
                        "born": born,
                        "signal": int(child.stop_signal),
                    }
        write_private(self.folder / "processes.json", json.dumps(state))

    def _end_leftovers(self) -> None:
        """End the children of a supervisor that was killed. The time of birth tells them from a reused id."""
        left = []
        for entry in read_json(self.folder / "processes.json").values():
            with suppress(psutil.Error):
                process = psutil.Process(entry["pid"])
                if (
                    abs(process.create_time() - entry["born"]) < 1
                    and process.status() != psutil.STATUS_ZOMBIE
                ):
                    left += [process, *process.children(recursive=True)]
                    process.send_signal(entry["signal"])
        for process in psutil.wait_procs(left, timeout=STOP_WITHIN_S)[1]:
            with suppress(psutil.Error):
                process.kill()
