"""The worker's side of an operator step."""

import time
from collections.abc import Mapping
from datetime import timedelta

from django.db.models.functions import Now
from django.urls import reverse

from instruments.guard import Guarded
from labsite.accounts.notices import notify
from measurements.errors import LabError
from measurements.inventory.models import Bench, Device
from measurements.inventory.operations import keepers
from measurements.jobs.hand import listen
from measurements.jobs.models import OperatorStep, State
from measurements.jobs.worker.lease import Lease


def instruction(device: Device, port: int, flipped: bool) -> str:
    """An assignment's secret goes by its label, since the student reads this too."""
    name = f"the device labelled “{device.serial_number or device.pk}”" if device.concealed else f"“{device}”"
    if device.ports == 1:
        return f"Connect {name} to port {port}"
    return f"Connect {name} between the ports, with its port {1 + flipped} on port 1"


def ask(lease: Lease, bench: Bench, text: str, instruments: Mapping[str, Guarded]) -> None:
    """Wait for a person, with the RF off and nothing moving. What was on comes on again afterwards."""
    job, outputs = lease.job, {role: each.output_dbm for role, each in instruments.items()}
    for instrument in instruments.values():
        instrument.make_safe()
    with lease.writing():
        if job.owner.is_student and not bench.owner_operates and not job.operator_steps.exists():
            notify(keepers(), f"“{bench}” needs an operator", text, reverse("bench", args=[bench.slug]))
        expires_at = Now() + timedelta(seconds=bench.operator_timeout_s)
        step = OperatorStep.objects.create(job=job, text=text[:400], expires_at=expires_at)
        lease.change(state=State.WAITING, step=text[:300])
    deadline = time.monotonic() + bench.operator_timeout_s
    while True:
        late = time.monotonic() > deadline
        if OperatorStep.objects.filter(pk=step.pk, confirmed_at__isnull=False).exists():
            break
        if late:
            raise LabError(
                f"Nobody confirmed the step “{text}” within {bench.operator_timeout_s} s. "
                "Submit the job again when somebody is at the bench."
            )
        listen(f"step:{step.pk}")
        lease.check()
    lease.change(state=State.ACQUIRING, step="Going on")
    for role, power_dbm in outputs.items():
        if power_dbm is not None:
            instruments[role].switch_on(power_dbm)
