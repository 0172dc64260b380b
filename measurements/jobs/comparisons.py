"""One device, measured at one frequency by every method and bench that can take it."""

from dataclasses import dataclass

import numpy as np
from django.db import transaction
from django.db.models import QuerySet

from labsite.accounts.models import User
from measurements.errors import InvalidInput, NotAllowed
from measurements.formats.units import format_hz
from measurements.inventory.models import Device
from measurements.jobs.evidence import latest_analysis
from measurements.jobs.models import Comparison, Job
from measurements.jobs.operations import submit_job
from measurements.methods.core.comparison import polar_columns
from measurements.methods.core.result import ComplexQuantity, Table, TableColumn
from measurements.rf import Array
from measurements.rf.coverage import normalised_error

SHARED = "En treats results as independent. Benches that share standards agree better than that implies."


def visible_comparisons(user: User) -> QuerySet[Comparison]:
    comparisons = Comparison.objects.select_related("device")
    return comparisons if user.keeps_standards else comparisons.filter(owner=user)


@transaction.atomic
def compare_methods(user: User, *, device: str, frequency_hz: float) -> Comparison:
    found = Device.objects.known_to(user).filter(slug=device).first()
    if found is None:
        raise InvalidInput({"device": f"There is no device “{device}”."})
    if not 0 < frequency_hz < 1e13:
        raise InvalidInput({"frequency_hz": "Give a frequency above zero and below 10 THz."})
    comparison = Comparison(owner=user, device=found, frequency_hz=frequency_hz)
    jobs = []
    for bench in found.benches.filter(copy_of=None):
        for method in bench.offered_methods:
            if found.ports in method.device_ports and method.finds_reflection:
                try:
                    parameters = method.at_frequency(frequency_hz)
                    jobs.append(
                        submit_job(
                            user, method=method.slug, bench=bench.slug, device=device, parameters=parameters
                        )
                    )
                except (InvalidInput, NotAllowed) as error:
                    reason = (
                        " ".join(error.fields.values()) if isinstance(error, InvalidInput) else str(error)
                    )
                    comparison.left_out.append(f"{method.title} on {bench}: {reason}")
    if not jobs:
        problem = f"No bench can measure “{found}” at {format_hz(frequency_hz)}."
        raise InvalidInput({"frequency_hz": " ".join([problem, *comparison.left_out[:2]])})
    comparison.save()
    comparison.jobs.set(jobs)
    return comparison


@dataclass(frozen=True)
class Findings:
    """The complex values that a comparison's jobs have found so far, and the standard's own if it has one."""

    symbol: str
    jobs: list[Job]
    value: Array
    cov: Array
    reference: ComplexQuantity | None
    z0_ohm: float

    @classmethod
    def of(cls, comparison: Comparison) -> "Findings":
        name, symbol = ("s11", "Γ") if comparison.device.ports == 1 else ("s21", "S21")
        found, reference, z0_ohm = {}, None, 50.0
        for job in comparison.jobs.select_related("bench").order_by("id"):
            result = analysis.result() if (analysis := latest_analysis(job)) else None
            if result and (quantity := result.complex(name)) and np.isfinite(quantity.value[0]):
                found[job], z0_ohm = quantity, result.z0_ohm
                reference = (
                    known if isinstance(known := result.references.get(name), ComplexQuantity) else reference
                )
        value, cov = (
            np.array([q.value[0] for q in found.values()], complex),
            np.array([q.cov[0] for q in found.values()]),
        )
        return cls(symbol, list(found), value, cov.reshape(-1, 3), reference, z0_ohm)

    @property
    def names(self) -> list[str]:
        return [f"{number}. {job.method_title}" for number, job in enumerate(self.jobs, 1)]

    def tables(self) -> list[Table]:
        methods = TableColumn(label="Method", text=self.names)
        columns = [methods, TableColumn(label="Bench", text=[str(job.bench) for job in self.jobs])]
        columns += polar_columns(self.value, self.cov, self.symbol)
        if self.reference is not None:
            en = normalised_error(self.value - self.reference.value[0], self.cov + self.reference.cov[0])
            columns.append(TableColumn(label="En against the standard", values=en, decimals=2))
        pairs = normalised_error(self.value[:, None] - self.value, self.cov[:, None] + self.cov)
        np.fill_diagonal(pairs, np.nan)
        across = [TableColumn(label=str(number), values=en, decimals=2) for number, en in enumerate(pairs, 1)]
        return [
            Table(
                title="What each method found", columns=columns, note="± is U at k = 2. En < 1 is agreement."
            ),
            Table(title="En between methods", columns=[methods, *across], note=SHARED),
        ]
