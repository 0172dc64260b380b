"""Jobs made from users' files."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from django.db import transaction
from django.db.models import Sum
from django.db.models.functions import Length

from labsite.accounts.models import User
from measurements.errors import FileError, InvalidInput, TooMany
from measurements.formats.definitions import read_definition
from measurements.formats.packing import checksum, pack
from measurements.formats.text import Upload, check_size
from measurements.inventory.models import Device
from measurements.jobs.models import ANALYSIS_LANE, DraftFile, Job, Kind, Reading, SourceFile
from measurements.jobs.operations import new_job
from measurements.jobs.queue import earlier_request, enqueue
from measurements.methods import get_method
from measurements.methods.core.files import DEFINITION, check_names
from measurements.methods.core.guessing import glance
from measurements.methods.core.method import Method
from measurements.methods.core.parameters import WITH_FILES

MAX_FILES = 100
MAX_TOTAL_BYTES = 320 * 2**20


def upload_of(file: Any) -> Upload:
    """A file of a request. One that is too large is refused unread."""
    check_size(file.name, file.size)
    return Upload("".join(filter(str.isprintable, file.name))[-200:], file.read())


def submit_files(
    user: User,
    *,
    method: str,
    files: Mapping[str, Upload],
    parameters: Mapping[str, Any] | None = None,
    device: str = "",
    label: str = "",
    idempotency_key: str = "",
) -> Job:
    """Queue the analysis of files, which are read now and kept as they came. `device` says what was measured."""
    request = [
        method,
        {name: checksum(file.content) for name, file in files.items()},
        parameters or {},
        device,
        label,
    ]
    job = new_job(
        user, idempotency_key, request, kind=Kind.UPLOAD, lane=ANALYSIS_LANE, method=method, label=label
    )
    if earlier := earlier_request(job):
        return earlier
    chosen = get_method(method)
    job.parameters = chosen.parameters.parse(parameters or {}, stages=WITH_FILES).model_dump(mode="json")
    check_names(chosen, files)
    if device:
        job.device = Device.objects.known_to(user).filter(slug=device).first()
        if job.device is None:
            raise InvalidInput({"device": f"There is no device “{device}”."})
    else:
        measured = (
            file.name for name, file in files.items() if name.startswith("dut") and DEFINITION not in name
        )
        job.label = label or next(measured, "")
    tables, problems = {}, {}
    for name, file in files.items():
        try:
            if name.endswith(DEFINITION):
                read_definition(file)
            else:
                tables[name] = chosen.read(name, file)
        except FileError as error:
            problems[f"files.{name}"] = str(error)
    if problems:
        raise InvalidInput(problems)
    # A simulated run that was downloaded and comes back is still simulated.
    job.simulated = any(file.is_simulated for file in files.values())
    snapshot = {"remarks": [note for file in files.values() for note in file.notes]}
    with transaction.atomic():
        if (queued := enqueue(job)) is job:
            for name, file in files.items():
                SourceFile.objects.create(job=job, name=name, filename=file.name, content=file.content)
            for name, table in tables.items():
                Reading.objects.create(
                    job=job, name=name, content=pack(table), method_version=chosen.version, snapshot=snapshot
                )
    return queued


def add_drafts(user: User, method: Method[Any], uploads: list[Upload]) -> None:
    """Hold files while the user says what each of them is. One of the same name is replaced."""
    with transaction.atomic():
        drafts_of(user, method).filter(filename__in=[upload.name for upload in uploads]).delete()
        held = DraftFile.objects.filter(owner=user)
        size = (held.aggregate(size=Sum(Length("content")))["size"] or 0) + sum(
            len(each.content) for each in uploads
        )
        if held.count() + len(uploads) > MAX_FILES or size > MAX_TOTAL_BYTES:
            raise TooMany(
                f"An upload may hold {MAX_FILES} files and {MAX_TOTAL_BYTES // 2**20} MiB. Start again with fewer."
            )
        for upload in uploads:
            seen = asdict(glance(method, upload))
            DraftFile.objects.create(
                owner=user, method=method.slug, filename=upload.name, content=upload.content, glance=seen
            )


def drafts_of(user: User, method: Method[Any]) -> Any:
    return DraftFile.objects.filter(owner=user, method=method.slug).defer("content")
