"""Check standards: measuring them, judging them, and following their drift."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from django.db import transaction
from django.urls import reverse

from labsite.accounts.models import User
from labsite.accounts.notices import notify
from measurements import clock
from measurements.calibrations.models import Check, Verification
from measurements.errors import InvalidInput
from measurements.formats.units import format_hz
from measurements.inventory.models import Bench
from measurements.inventory.operations import keepers, require_keeper
from measurements.jobs.models import Analysis, Job
from measurements.jobs.operations import plan_job
from measurements.jobs.queue import enqueue
from measurements.methods.core.conformity import JUDGED, judge, parse_limits, worst
from measurements.methods.core.result import ComplexQuantity, Result
from measurements.records import validate
from measurements.rf.control_chart import Chart, control_chart
from measurements.rf.limits import RULES

FAILING = ("conditional fail", "fail")
DAY_S = 86_400


@transaction.atomic
def save_check(user: User, check: Check, **values: Any) -> Check:
    require_keeper(user)
    for name, value in values.items():
        if (
            name in ("bench", "method", "device", "parameters")
            and check.pk
            and check.verifications.exists()
            and value != getattr(check, name)
        ):
            raise InvalidInput(
                {name: "Its history would no longer be of one thing. Make a new check instead."}
            )
        setattr(check, name, value)
    check.owner = user
    if check.rule not in RULES:
        raise InvalidInput({"rule": f"Choose from {', '.join(RULES)}."})
    if not (limits := parse_limits(check.limits)):
        raise InvalidInput({"limits": "Give at least one limit."})
    if check.device.revision_on(clock.lab_date()) is None or check.device.concealed:
        raise InvalidInput(
            {
                "device": "A check standard needs values that are valid today, and must not be in an assignment's pool."
            }
        )
    if check.device.ports == 1 and any(JUDGED[name][2] == "s21" for name in limits):
        raise InvalidInput({"limits": "A one-port has no transmission to set a limit on."})
    validate(check)
    if check.active:
        _plan(user, check)
    check.next_at = (
        (check.next_at or clock.now() + timedelta(days=check.every_days)) if check.every_days else None
    )
    check.save()
    _update_trust(check.bench)
    return check


def _plan(user: User, check: Check, **options: Any) -> Job:
    request = {
        "method": check.method,
        "bench": check.bench.slug,
        "device": check.device.slug,
        "parameters": check.parameters,
    }
    job = plan_job(user, **request, label=f"Verification: {check.device}"[:200], verifies=True, **options)
    job.plan = check
    return job


def verify(user: User, check: Check, *, calibration: int | None = None, recalibrate: bool = False) -> Job:
    """Queue a run of the check standard, against that calibration, a valid one, or a new one."""
    require_keeper(user)
    return enqueue(_plan(user, check, calibration=calibration, recalibrate=recalibrate), capped=False)


def with_verdict(check: Check, result: Result) -> Result:
    return result.model_copy(
        update={
            "tables": [*(each.table() for each in judge(result, check.limits, check.rule)), *result.tables]
        }
    )


def record(check: Check, analysis: Analysis, result: Result) -> None:
    """Store the verdict on a new result, and draw the consequences for its check and bench."""
    judgements = judge(result, check.limits, check.rule)
    watched: list[list[Any]] = []
    for each in judgements:
        middle, (label, unit, _) = len(each.error) // 2, JUDGED[each.name]
        name = f"Error of {label} at {format_hz(each.frequency_hz[middle])}{f', {unit}' * bool(unit)}"
        watched.append([name, float(each.error[middle]), float(each.limit[middle])])
    middle = len(result.frequency_hz) // 2
    for term in result.terms.values():
        size = abs(term.value[middle]) if isinstance(term, ComplexQuantity) else term.value[middle]
        watched.append([f"{term.label} at {format_hz(result.frequency_hz[middle])}", float(size), None])
    en = np.concatenate([each.en for each in judgements])
    Verification.objects.filter(analysis__job=analysis.job_id, current=True).update(current=False)
    made = Verification.objects.create(
        plan=check,
        analysis=analysis,
        calibration=analysis.calibration,
        measured_at=analysis.job.started_at or clock.now(),
        rule=check.rule,
        limits=check.limits,
        verdict=worst(judgements),
        largest_en=float(en[np.isfinite(en)].max()) if np.isfinite(en).any() else None,
        watched=[row for row in watched if np.isfinite([row[1], row[2] or 0]).all()],
    )
    check = Check.objects.select_for_update(no_key=True).get(pk=check.pk)
    before = check.verdict, check.drift
    check.verdict = (check.verifications.filter(current=True).last() or made).verdict
    check.drift = next((f"{each.label}: {each.alarm}"[:300] for each in series_of(check) if each.alarm), "")
    check.save(update_fields=["verdict", "drift"])
    _update_trust(check.bench)
    path = reverse("check", args=[check.pk])
    if check.verdict in FAILING and before[0] not in FAILING:
        notify(keepers(), f"“{check.bench}” failed its verification", f"With {check.device}.", path)
    elif check.drift and not before[1]:
        notify(keepers(), f"“{check.bench}” is drifting", check.drift, path)


def _update_trust(bench: Bench) -> None:
    failed = bench.checks.filter(active=True, verdict__in=FAILING).first()
    Bench.objects.filter(pk=bench.pk).update(
        distrust=f"“{bench}” failed its last verification, with “{failed.device}”." if failed else ""
    )


@dataclass(frozen=True)
class Series:
    """One figure over the history of a check."""

    label: str
    times: list[datetime]
    values: list[float]
    limit: float | None  # the tolerance; error terms have none
    chart: Chart | None

    @property
    def alarm(self) -> str:
        """The run rule that the newest point breaks."""
        return self.chart.alarms[-1] if self.chart else ""

    @property
    def crosses_at(self) -> datetime | None:
        day = self.chart.crossing(self.limit) if self.chart and self.limit is not None else None
        return datetime.fromtimestamp(day * DAY_S, UTC) if day is not None and 0 < day < 80_000 else None


def series_of(check: Check) -> list[Series]:
    """An error term counts once for each calibration, however often that was verified."""
    rows: dict[str, dict[Any, tuple[datetime, float, float | None]]] = {}
    for number, calibration, at, watched in check.verifications.filter(current=True).values_list(
        "pk", "calibration", "measured_at", "watched"
    ):
        for label, value, limit in watched:
            rows.setdefault(label, {}).setdefault(
                number if limit is not None else calibration or -number, (at, value, limit)
            )
    found = []
    for label, points in rows.items():
        times, values, limits = map(list, zip(*points.values(), strict=True))
        days = np.array([each.timestamp() for each in times]) / DAY_S
        found.append(
            Series(label, times, values, limits[-1], control_chart(days, np.array(values), check.baseline))
        )
    return found
