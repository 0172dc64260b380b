"""A worker's hold on a job, and through it on a bench."""

import logging
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import Error, connection, transaction
from django.db.models import QuerySet
from django.db.models.functions import Now

from instruments.roles import InstrumentError
from labsite.database.prepared import prepared
from labsite.logs import current_job
from measurements import clock
from measurements.errors import LabError
from measurements.jobs.models import ON_BENCH, Job, Kind, State
from measurements.records import return_connection

log = logging.getLogger(__name__)
RENEW_EVERY_S = 0.5  # also how soon progress shows, and a cancellation is noticed
stopping = threading.Event()  # set when this worker is asked to shut down


class LeaseLost(Exception):
    """Another worker may own the job by now, so this one may neither write nor drive."""


class Cancelled(Exception):
    """The user asked for the job to end."""


@prepared
def _cancelled(pk: Any) -> QuerySet[Job]:
    return Job.objects.filter(pk=pk, cancel_requested=True).only("id")


class Lease:
    """Made in the transaction that has locked the job's row. Expiry goes by the database's clock.

    The worker keeps its own, earlier reckoning: it stops driving when two thirds of an unrenewed lease have
    passed, and uses the last third to make the bench safe.
    """

    def __init__(self, job: Job, time_limit_s: float, **changes: Any) -> None:
        self.job, self.token, self.length_s = job, uuid.uuid4(), float(settings.LEASE_S)
        self.time_limit_s = time_limit_s
        self._renewed = time.monotonic()
        self._deadline = self._renewed + time_limit_s
        self._cancelled, self._lost = job.cancel_requested, False
        self._ended = threading.Event()
        # Goes with the next renewal, so that reporting it never waits for a server.
        self.progress: dict[str, Any] = {}
        self.connected: Counter[str] = Counter()  # how often each device has been connected, by slug
        for name, value in changes.items():
            setattr(job, name, value)
        deadline = Now() + timedelta(seconds=time_limit_s)
        Job.objects.filter(pk=job.pk).update(
            lease=self.token, lease_expires_at=self._expiry(), deadline=deadline, **changes
        )

    def _expiry(self) -> Any:
        return Now() + timedelta(seconds=self.length_s)

    def _row(self) -> QuerySet[Job]:
        return Job.objects.filter(pk=self.job.pk, lease=self.token, lease_expires_at__gt=Now())

    def check_safe(self) -> None:
        """Raise unless this worker may still make the bench safe."""
        if self._lost or time.monotonic() - self._renewed > self.length_s:
            raise LeaseLost

    def check(self) -> None:
        """Raise unless this worker may go on. It asks no server, so it can precede every command."""
        now = time.monotonic()
        if self._lost or now - self._renewed > self.length_s * 2 / 3:
            raise LeaseLost
        if self._cancelled:
            raise Cancelled
        if now > self._deadline:
            raise LabError(
                f"The job reached its time limit of {self.time_limit_s:.0f} s. Ask for fewer points or repeats."
            )
        if stopping.is_set() and self.job.state in ON_BENCH:
            raise LabError("The worker was stopped during this job. Submit it again.")

    def sleep(self, seconds: float) -> None:
        """Wait, but no longer than the job may go on."""
        until = time.monotonic() + seconds
        while (left := until - time.monotonic()) > 0:
            time.sleep(min(left, 0.1))
            self.check()

    def update(self, **changes: Any) -> None:
        self.progress = {}
        if not self._row().update(**changes):
            self._lost = True
            raise LeaseLost

    def change(self, **changes: Any) -> None:
        """Update the row, and the job in memory with it."""
        self.update(**changes)
        for name, value in changes.items():
            setattr(self.job, name, value)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """A transaction in which the lease is certain to be held.

        A silent database can hold it up for a third of a lease, and time must then be left to switch off.
        """
        if time.monotonic() - self._renewed > self.length_s / 2:
            raise LeaseLost
        with transaction.atomic():
            if self._row().select_for_update(no_key=True).values_list("pk").first() is None:
                self._lost = True
                raise LeaseLost
            yield

    def release(self, state: State, **changes: Any) -> None:
        if self.job.state in ON_BENCH:
            changes["released_at"] = clock.now()
        if state in (State.SUCCEEDED, State.FAILED, State.CANCELLED):
            changes = {"finished_at": clock.now(), **self.progress, "step": "", "preview": None, **changes}
        self.update(state=state, lease=None, lease_expires_at=None, deadline=None, **changes)
        transaction.on_commit(lambda: log.info("job=%s %s %s", self.job.pk, state, changes.get("error", "")))

    @contextmanager
    def held(self) -> Iterator[None]:
        """Renew the lease during the block. If the block fails, end the job with the reason."""
        if not connection.in_atomic_block:  # another thread could not see a job that is not committed
            threading.Thread(target=self._keep_renewing, daemon=True).start()
        named = current_job.set(self.job.pk)
        try:
            try:
                yield
            except (LeaseLost, Error):
                raise
            except Cancelled:
                self.release(State.CANCELLED)
            except (LabError, InstrumentError) as error:
                self.release(State.FAILED, error=str(error).replace("\0", ""))
            except Exception:
                log.exception("job=%s met an unexpected error", self.job.pk)
                self.release(
                    State.FAILED, error="SmithLab met an unexpected error. The worker's log has the details."
                )
        except (LeaseLost, Error) as error:
            log.warning("job=%s is left to the next worker: %r", self.job.pk, error)
        finally:
            self._ended.set()
            current_job.reset(named)

    def _keep_renewing(self) -> None:
        pause_s = (
            self.length_s / 6 if self.job.kind == Kind.HAND else RENEW_EVERY_S
        )  # a whole class may sit at benches
        # A job that hangs past its time limit is no longer renewed, so another worker can clear it away.
        while not self._ended.wait(pause_s) and time.monotonic() < self._deadline + self.length_s:
            asked = time.monotonic()
            try:
                self.update(lease_expires_at=self._expiry(), **self.progress)
                self._renewed = asked
                self._cancelled = bool(_cancelled(self.job.pk))
            except LeaseLost:
                return
            except Error as error:
                log.warning("job=%s could not renew its lease: %s", self.job.pk, error)
            finally:
                return_connection()
