"""Which calibration serves which job."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db import connection
from django.utils import timezone

from measurements import clock
from measurements.calibrations.models import Calibration
from measurements.errors import InvalidInput
from measurements.formats.packing import pack
from measurements.formats.units import format_hz
from measurements.inventory.assets import Condition
from measurements.inventory.models import Bench, Device
from measurements.jobs.models import Job, State
from measurements.methods.core.evidence import IDEAL
from measurements.methods.core.method import Method
from measurements.methods.core.parameters import Parameters, specs
from measurements.rf import Array
from measurements.rf.sweep import match_frequencies

SOUND = (State.ANALYSING, State.SUCCEEDED)


@dataclass(frozen=True)
class Need:
    """The calibration that a job needs."""

    bench: Bench
    method: Method[Any]
    frequency_hz: Array
    binding: dict[str, Any]
    standards: Mapping[str, Device]

    @classmethod
    def of(
        cls, bench: Bench, method: Method[Any], parameters: Parameters, kit: Mapping[str, Device]
    ) -> "Need":
        """Raises InvalidInput if the bench's kit cannot give it."""
        names, frequency_hz = method.standards(parameters, kit.keys()), method.frequencies(parameters)
        if lacking := [name for name in names if name not in kit]:
            raise InvalidInput({"bench": f"The bench's calibration kit has no {' and no '.join(lacking)}."})
        for name in names:
            _check_definition(name, kit[name], frequency_hz, method)
        binding = {name for name, spec in specs(type(parameters)).items() if spec.binds_calibration}
        values = parameters.model_dump(mode="json", include=binding)
        return cls(bench, method, frequency_hz, values, {name: kit[name] for name in names})

    @property
    def kit(self) -> dict[str, int]:
        return {name: device.pk for name, device in self.standards.items()}

    def objection(self, calibration: Calibration, at: datetime | None = None) -> str:
        """Why this calibration will not do, now or at a given time. Empty if it will."""
        if calibration.bench_id != self.bench.pk or calibration.method != self.method.slug:
            return (
                f"is for {calibration.method} on “{calibration.bench}”, not for {self.method.slug} "
                f"on “{self.bench}”."
            )
        if at is not None and at < calibration.created_at - (calibration.expires_at - calibration.created_at):
            return "was made too long after this run."
        if at is None and calibration.fingerprint != self.bench.fingerprint:
            return "was made before the bench's equipment was changed."
        for name, value in self.binding.items():
            if calibration.parameters.get(name) != value:
                return f"was made with {name} = {calibration.parameters.get(name)}, not {value}."
        if at is None and calibration.kit != self.kit:
            return "was made with other standards than this job needs."
        if (missing := match_frequencies(self.frequency_hz, calibration.frequency_hz()) < 0).any():
            return f"does not cover {format_hz(self.frequency_hz[missing][0])}."
        return ""

    def doubts(
        self, calibration: Calibration | None, at: datetime | None = None, verifies: bool = False
    ) -> list[str]:
        """What to mark a result with. Raises InvalidInput for a calibration that does not fit, and for any
        doubt if the bench's policy is to block. A verification is how doubts are settled, so it has none.
        """
        found = (
            {}
            if at or not self.bench.distrust
            else {"bench": f"{self.bench.distrust} Ask the metrology staff."}
        )
        if calibration is not None:
            unsound = "comes from a job that did not succeed." * (calibration.job.state not in SOUND)
            if objection := self.objection(calibration, at) or unsound:
                raise InvalidInput(
                    {"calibration": f"{calibration} {objection} Choose another, or calibrate again."}
                )
            if calibration.expires_at <= (at or clock.now()):
                found["calibration"] = (
                    f"{calibration} expired on {timezone.localtime(calibration.expires_at):%Y-%m-%d at %H:%M %Z}."
                )
            elif calibration.verifications.filter(current=True, verdict__endswith="fail").exists():
                found["calibration"] = f"{calibration} failed its verification."
        if found and not verifies and not self.bench.marks_doubtful_results:
            raise InvalidInput(found)
        return [] if verifies else list(found.values())

    def find(self) -> Calibration | None:
        """The newest stored calibration that will do."""
        candidates = self.bench.calibrations.filter(
            method=self.method.slug,
            expires_at__gt=clock.now(),
            parameters=self.binding,
            kit=self.kit,
            min_frequency_hz__lte=self.frequency_hz[0],
            max_frequency_hz__gte=self.frequency_hz[-1],
            points__gte=len(self.frequency_hz),
        )
        fitting = (each for each in candidates[:20] if not self.objection(each))
        return next((each for each in fitting if _is_sound(each)), None)

    def record(self, job: Job) -> Calibration:
        """Store the standards that this job has measured as a calibration."""
        made_at = job.started_at or clock.now()
        return Calibration.objects.create(
            kit=self.kit,
            job=job,
            bench=self.bench,
            method=self.method.slug,
            parameters=self.binding,
            conditions=self.bench.conditions,
            fingerprint=self.bench.fingerprint,
            content=pack({"frequency_hz": self.frequency_hz}),
            min_frequency_hz=self.frequency_hz[0],
            max_frequency_hz=self.frequency_hz[-1],
            points=len(self.frequency_hz),
            created_at=made_at,
            expires_at=made_at + timedelta(hours=self.bench.calibration_valid_hours),
        )


def _is_sound(calibration: Calibration) -> bool:
    """Its job did not fail, and neither did a verification. Every job asks this, so it skips the ORM."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT FROM jobs_job WHERE id = %s AND state IN ('analysing', 'succeeded') AND NOT EXISTS ("
            "SELECT FROM calibrations_verification WHERE calibration_id = %s AND current AND verdict LIKE '%%fail')",
            [calibration.job_id, calibration.pk],
        )
        return bool(cursor.rowcount)


def _check_definition(name: str, device: Device, frequency_hz: Array, method: Method[Any]) -> None:
    if device.status != Condition.IN_USE:
        raise InvalidInput(
            {
                "bench": f"The standard “{device}” is {device.get_status_display().lower()}. Tell the metrology staff."
            }
        )
    revision = device.revision_on(clock.lab_date())
    if revision is None:
        if device.history:
            raise InvalidInput(
                {
                    "bench": f"The standard “{device}” has no revision that is valid today. Tell the metrology staff."
                }
            )
        if name not in IDEAL and not any(slot.takes(name) for slot in method.files):
            raise InvalidInput(
                {"bench": f"The standard “{device}” has no values yet. Tell the metrology staff."}
            )
    elif not revision.covers(frequency_hz):
        low, high = format_hz(revision.min_frequency_hz), format_hz(revision.max_frequency_hz)
        field = method.frequency_parameters[int(frequency_hz[-1] > revision.max_frequency_hz)]
        raise InvalidInput(
            {f"parameters.{field}": f"The standard “{device}” is defined from {low} to {high} only."}
        )
