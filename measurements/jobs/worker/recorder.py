"""Where a worker puts what a session produces."""

import time
from typing import Any

from measurements.formats.packing import pack
from measurements.formats.tables import Columns
from measurements.jobs.models import Reading
from measurements.jobs.worker.lease import Lease
from measurements.methods.core.method import Method
from measurements.methods.core.parameters import Parameters
from measurements.methods.core.session import Session
from measurements.records import return_connection

REPORT_EVERY_S = 0.5


class Recorder:
    """Puts a session's readings and progress into the database."""

    def __init__(
        self, lease: Lease, method: Method[Any], parameters: Parameters, bench: dict[str, Any]
    ) -> None:
        self.lease, self.method, self.parameters, self.bench = lease, method, parameters, bench
        self.stored_bytes = 0
        self._reported = time.monotonic()

    def store(self, name: str, table: Columns, complete: bool) -> None:
        reading = Reading(job=self.lease.job, name=name, content=pack(table), complete=complete)
        reading.method_version, reading.snapshot = self.method.version, self.bench
        with self.lease.writing():
            reading.save()
        return_connection()
        self.stored_bytes += len(reading.content)

    def connected(self, device: str) -> None:
        self.lease.connected[device] += 1

    def report(self, session: Session) -> None:
        if time.monotonic() - self._reported < REPORT_EVERY_S:
            return
        changes: dict[str, Any] = {"step": session.step[:300], "progress": session.fraction}
        if session.current is not None and session.current.values:
            plot = self.method.preview(session.current.name, session.current.table(), self.parameters)
            changes["preview"] = plot.thinned(500).model_dump(mode="json")
        self.lease.progress = changes
        self._reported = time.monotonic()
