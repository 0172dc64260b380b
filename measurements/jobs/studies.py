"""Accuracy studies as jobs. They have a queue and a worker of their own, and never hold a bench."""

from collections.abc import Mapping
from typing import Any

from instruments.simulators.bench import parse_device, simulators
from labsite.accounts.models import User
from measurements.errors import InvalidInput
from measurements.inventory.models import Bench
from measurements.jobs.models import STUDY_LANE, Job, Kind
from measurements.jobs.operations import find_bench, new_job
from measurements.jobs.queue import enqueue
from measurements.methods import get_method
from measurements.methods.core.method import Method
from measurements.studies import Study, StudyParameters


def study_on(bench: Bench, method: Method[Any]) -> Study:
    if not bench.simulated:
        raise InvalidInput({"bench": f"“{bench}” is real, so nobody knows the truth to study it against."})
    kit = {
        name: parse_device(device.simulation)
        for name, device in bench.standards().items()
        if device.simulation
    }
    presets = bench.presets(method)
    if lacking := set(method.standards(method.parameters.parse({}, presets), kit.keys())) - kit.keys():
        raise InvalidInput({"bench": f"The bench's kit has no simulated {', '.join(sorted(lacking))}."})
    return Study(method, simulators()[bench.simulator], bench.simulator_settings, presets, kit, bench.band_hz)


def submit_study(
    user: User,
    *,
    method: str,
    bench: str,
    parameters: Mapping[str, Any] | None = None,
    label: str = "",
    idempotency_key: str = "",
) -> Job:
    job = new_job(
        user,
        idempotency_key,
        [Kind.STUDY, method, bench, parameters or {}, label],
        method=method,
        label=label,
    )
    job.kind, job.lane, job.simulated = Kind.STUDY, STUDY_LANE, True
    job.bench = find_bench(bench, get_method(method))
    study = study_on(job.bench, get_method(method))
    plan = StudyParameters.parse(parameters or {}, study.suggest())
    study.points(plan)
    job.parameters = plan.model_dump(mode="json")
    return enqueue(job)
