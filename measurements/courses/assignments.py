"""Setting assignments, giving each student a device, and measuring for one."""

import secrets
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import Q

from instruments.simulators.bench import parse_device
from instruments.simulators.devices import Reflection
from labsite.accounts.models import User
from labsite.accounts.notices import notice_time, notify
from measurements.clock import lab_date
from measurements.courses.access import is_staff, require_instructor
from measurements.courses.models import Assignment, Part, Place, Source
from measurements.courses.questions import QUANTITIES
from measurements.errors import InvalidInput
from measurements.inventory.models import Device, KitItem
from measurements.jobs.hand import free_copy, start_by_hand
from measurements.jobs.models import DefinitionUsed, Job
from measurements.jobs.operations import Placement, submit_job
from measurements.methods import get_method
from measurements.records import validate
from measurements.rf.stated import StatedValues

FIXED_ONCE_BEGUN = (
    "method",
    "bench",
    "frequency_hz",
    "source",
    "min_magnitude",
    "max_magnitude",
    "min_phase_deg",
    "max_phase_deg",
)


@transaction.atomic
def save_assignment(
    user: User, assignment: Assignment, *, devices: Sequence[Device] | None = None, **values: Any
) -> Assignment:
    require_instructor(user, assignment.course_id)
    before = list(assignment.devices.all()) if assignment.pk else []
    devices = before if devices is None else list(devices)
    if assignment.pk:
        _check_changes(assignment, values, set(before) - set(devices))
    for name, value in values.items():
        setattr(assignment, name, value)
    validate(assignment)
    _check_bench(assignment)
    _check_devices(assignment, devices)
    assignment.save()
    assignment.devices.set([] if assignment.source == Source.RANGE else devices)
    conceal([*before, *devices])
    if assignment.released_at is None:
        assignment.jobs.filter(owner__in=students_of(assignment)).update(withheld=assignment.hide_result)
    return assignment


def students_of(assignment: Assignment) -> Any:
    return User.objects.filter(memberships__course=assignment.course_id, memberships__role=Part.STUDENT)


def _check_changes(assignment: Assignment, values: dict[str, Any], dropped: set[Device]) -> None:
    if assignment.places.exclude(device=None).exists():
        changed = [
            name
            for name in FIXED_ONCE_BEGUN
            if values.get(name, getattr(assignment, name)) != getattr(assignment, name)
        ]
        if changed or assignment.places.filter(device__in=dropped).exists():
            raise InvalidInput(
                dict.fromkeys(
                    changed or ["devices"], "This cannot change, because people have begun measuring."
                )
            )
    if assignment.submissions.exclude(handed_in_at=None).exists():
        for name in ("questions", "rubric"):
            if values.get(name, getattr(assignment, name)) != getattr(assignment, name):
                raise InvalidInput({name: "These cannot change, because work has been handed in."})


def _check_bench(assignment: Assignment) -> None:
    method, bench = get_method(assignment.method), assignment.bench
    if method.slug not in bench.methods:
        offered = ", ".join(f"“{each.title}”" for each in bench.offered_methods)
        raise InvalidInput({"method": f"The bench “{bench}” offers {offered}."})
    for hz in [
        assignment.frequency_hz,
        *(each["frequency_hz"] for each in assignment.questions if each["frequency_hz"]),
    ]:
        try:
            method.check(
                method.parameters.parse(method.at_frequency(hz), bench.presets(method)), bench.band_hz
            )
        except InvalidInput as error:
            raise InvalidInput({"frequency_hz": " ".join(error.fields.values())}) from None


def _check_devices(assignment: Assignment, devices: list[Device]) -> None:
    ports = get_method(assignment.method).device_ports
    asked = {QUANTITIES[each["quantity"]].parameter for each in assignment.questions}
    needs_two = "s21" in asked
    if assignment.source == Source.RANGE:
        if not assignment.bench.simulated or 1 not in ports or asked - {"s11"}:
            raise InvalidInput(
                {"source": "A range gives one-ports on a simulated bench. Use a pool instead."}
            )
        if not 0 <= assignment.min_magnitude <= assignment.max_magnitude <= 1:
            raise InvalidInput({"max_magnitude": "The magnitudes must rise, between 0 and 1."})
        if not -360 <= assignment.min_phase_deg <= assignment.max_phase_deg <= 360:
            raise InvalidInput({"max_phase_deg": "The phases must rise, between −360° and 360°."})
        return
    if not devices or (assignment.source == Source.SAME and len(devices) > 1):
        raise InvalidInput({"devices": "Choose one device, or for a pool one or more."})
    for device in devices:
        problem = ""
        if (
            not assignment.bench.devices.filter(pk=device.pk).exists()
            or device.ports not in ports
            or (needs_two and device.ports < 2)
        ):
            problem = "does not suit this bench, method and questions"
        elif any(truth_of(assignment, device, each, assignment.frequency_hz) is None for each in asked):
            problem = "has no known values at this frequency to check answers by"
        elif assignment.source == Source.POOL and not device.concealed and _is_known(device):
            problem = "is in a calibration kit, or students have already been shown its values"
        if problem:
            raise InvalidInput({"devices": f"“{device}” {problem}."})


def _is_known(device: Device) -> bool:
    shown = DefinitionUsed.objects.filter(revision__device=device, analysis__job__owner__role="student")
    return shown.exists() or KitItem.objects.filter(device=device).exists()


def conceal(devices: Sequence[Device]) -> None:
    """A pool's devices are hidden from students until every assignment that uses them has released its marks."""
    chosen = Device.objects.filter(pk__in=[each.pk for each in devices])
    secret = chosen.filter(assignments__source=Source.POOL, assignments__released_at=None).values("pk")
    chosen.filter(pk__in=secret).update(concealed=True)
    chosen.exclude(pk__in=secret).update(concealed=False)


def truth_of(assignment: Assignment, device: Device, parameter: str, frequency_hz: float) -> complex | None:
    at = np.array([frequency_hz])
    is_stated = parameter not in ("s11", "s21")
    if assignment.bench.simulated and device.simulation:
        model = parse_device(device.simulation)
        if is_stated:
            return getattr(model, parameter, None)
        s = model.s(at)
    elif revision := device.revision_on(lab_date()):
        if is_stated:
            known = revision.definition()
            return known.values.get(parameter, (None,))[0] if isinstance(known, StatedValues) else None
        s = revision.at(at).s
    else:
        return None
    value = s[0, int(parameter[1]) - 1, 0]
    return complex(value) if np.isfinite(value) else None


@transaction.atomic
def device_for(assignment: Assignment, user: User) -> Device:
    """The user's device, chosen at first need and kept."""
    Assignment.objects.select_for_update(no_key=True).only("pk").get(pk=assignment.pk)
    place, _ = Place.objects.get_or_create(assignment=assignment, user=user)
    if place.device is None:
        rng = np.random.default_rng([assignment.seed, user.pk])
        if assignment.source == Source.RANGE:
            magnitude = rng.uniform(assignment.min_magnitude, assignment.max_magnitude)
            model = Reflection(
                magnitude=magnitude, phase_deg=rng.uniform(assignment.min_phase_deg, assignment.max_phase_deg)
            )
            place.device = Device.objects.create(
                slug=f"unknown-{secrets.token_hex(6)}", name="Unknown device", simulation=model.model_dump(mode="json"),
                concealed=True, personal=True,
            )  # fmt: skip
        else:
            uses = Counter(assignment.places.values_list("device", flat=True))
            place.device = min(assignment.devices.all(), key=lambda device: (uses[device.pk], rng.random()))
        place.save()
    return place.device


def due_for(assignment: Assignment, user: User) -> datetime:
    return assignment.places.filter(user=user).values_list("due_at", flat=True).first() or assignment.due_at


def grant_extension(user: User, assignment: Assignment, *, username: str, due_at: datetime) -> None:
    require_instructor(user, assignment.course_id)
    student = students_of(assignment).filter(Q(username__iexact=username) | Q(email=username.lower())).first()
    if student is None:
        raise InvalidInput({"username": f"“{username}” is not a student of this course."})
    if due_at < assignment.due_at:
        raise InvalidInput({"due_at": "An extension must end after the assignment is due."})
    Place.objects.update_or_create(assignment=assignment, user=student, defaults={"due_at": due_at})
    notify(
        [student],
        f"“{assignment}” is now due on {notice_time(student, due_at)}",
        path=f"/assignments/{assignment.pk}/",
    )


@transaction.atomic
def measure_for(
    user: User, assignment: Assignment, *, parameters: dict[str, Any] | None = None, by_hand: bool = False,
    practice: bool = False, **options: Any,
) -> Job:  # fmt: skip
    """Queue a run of the user's own device, on the assignment's bench or a practice copy of it."""
    method, device = get_method(assignment.method), device_for(assignment, user)
    withheld = (
        assignment.hide_result and assignment.released_at is None and not is_staff(user, assignment.course_id)
    )
    request = {
        **options,
        "method": method.slug,
        "bench": (free_copy(assignment.bench) if practice else assignment.bench).slug,
        "device": Placement(device, assignment.pk, withheld),
        "parameters": parameters
        if parameters and parameters.keys() & set(method.frequency_parameters)
        else {**method.at_frequency(assignment.frequency_hz), **(parameters or {})},
        "label": options.get("label") or assignment.title,
    }
    return start_by_hand(user, **request) if by_hand else submit_job(user, **request)
