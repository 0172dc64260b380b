"""A bench as a TOML file: its settings, instruments, devices, kit and wiring."""

import tomllib
from typing import Any

import pydantic
import tomli_w
from django.db import transaction

from labsite.accounts.models import User
from measurements.errors import InvalidInput, NotAllowed
from measurements.formats.text import Upload
from measurements.inventory.copies import update_copies
from measurements.inventory.equipment import check_setup, note_equipment
from measurements.inventory.models import Bench, Device, Instrument, KitItem, SwitchPort
from measurements.inventory.models.devices import problems_of
from measurements.records import validate

FORMAT = 1
LARGEST_BYTES = 2**20


class Part(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", allow_inf_nan=False)


class InstrumentPart(Part):
    driver: str
    address: str
    serial_number: str = ""
    options: dict[str, pydantic.JsonValue] = {}


class DevicePart(Part):
    name: str
    ports: int = 1
    description: str = ""
    simulation: dict[str, pydantic.JsonValue] = {}


class PortPart(Part):
    device: str | None = None
    channels: list[int]
    port: int = 1
    flipped: bool = False


class Settings(Part):
    slug: str
    name: str
    description: str = ""
    methods: list[str] = pydantic.Field(min_length=1)
    min_frequency_hz: float
    max_frequency_hz: float
    max_power_dbm: float | None = None
    max_travel_m: float | None = None
    own_worker: bool = False
    owner_operates: bool = False
    operator_timeout_s: int = 600
    time_limit_s: int = 1800
    calibration_valid_hours: int = 24
    marks_doubtful_results: bool = False
    conditions: str = ""
    practice_copies: int = 0
    simulator: str = ""
    simulator_settings: dict[str, pydantic.JsonValue] = {}
    parameters: dict[str, pydantic.JsonValue] = {}


class BenchFile(Settings):
    format: int = pydantic.Field(FORMAT, ge=1, le=FORMAT)
    measures: list[str] = []
    kit: dict[str, str] = {}
    instruments: dict[str, InstrumentPart] = {}
    switch: list[PortPart] = []
    devices: dict[str, DevicePart] = {}  # made if the lab lacks them, and else left as they are


def require_administrator(user: User) -> None:
    if not user.is_administrator:
        raise NotAllowed("This is for administrators.")


def export_bench(user: User, bench: Bench) -> str:
    require_administrator(user)
    kit, ports = bench.kit.select_related("device"), bench.switch_ports.select_related("device")
    used = [
        *bench.devices.all(),
        *(each.device for each in kit),
        *(each.device for each in ports if each.device),
    ]
    file = BenchFile(
        **{name: getattr(bench, name) for name in Settings.model_fields},
        measures=[each.slug for each in bench.devices.all()],
        kit={each.name: each.device.slug for each in kit},
        instruments={
            each.role: InstrumentPart.model_validate(each, from_attributes=True)
            for each in bench.instruments.exclude(driver="")
        },
        switch=[
            PortPart(
                device=each.device.slug if each.device else None,
                channels=sorted(each.numbers),
                port=each.port,
                flipped=each.flipped,
            )
            for each in ports
        ],
        devices={each.slug: DevicePart.model_validate(each, from_attributes=True) for each in used},
    )
    return tomli_w.dumps({"format": FORMAT, **_without_nulls(file.model_dump(exclude_defaults=True))})


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(each) for key, each in value.items() if each is not None}
    return value


def read_bench_file(upload: Upload) -> BenchFile:
    if len(upload.content) > LARGEST_BYTES:
        raise upload.error("a bench's file is at most 1 MiB.")
    text = upload.text().replace("\u00a0", " ")
    if b"\0" not in upload.content and "\ufffd" in upload.content.decode(errors="replace"):
        raise upload.error("its letters are in an old code page. Save it as UTF-8.")
    try:
        return BenchFile.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        hint = " Use straight quotes." * any(each in text for each in "“”‘’")
        raise upload.error(f"this is not TOML. {error}.{hint}") from None
    except RecursionError:
        raise upload.error("its lists are nested too deeply.") from None
    except pydantic.ValidationError as error:
        raise upload.error(" ".join(problems_of(error)[:5])) from None


@transaction.atomic
def import_bench(user: User, upload: Upload, replace: bool = False) -> Bench:
    """Add the bench of a file, or with `replace` bring the one of its slug into line with it."""
    require_administrator(user)
    file = read_bench_file(upload)
    if "\\u0000" in file.model_dump_json():
        raise upload.error("its text holds a zero character.")
    bench = Bench.objects.filter(slug=file.slug, copy_of=None).first() or Bench()
    if bench.pk and not replace:
        raise upload.error(f"the bench “{file.slug}” exists. Ask to replace it, or change the slug.")
    try:
        _store(bench, file)
    except InvalidInput as error:
        raise upload.error(str(error)) from None
    return bench


def _store(bench: Bench, file: BenchFile) -> None:
    _save(bench, "", **file.model_dump(include=set(Settings.model_fields)))
    for slug, device in file.devices.items():
        if not Device.objects.filter(slug=slug).exists():
            _save(Device(slug=slug), f"devices.{slug}", **device.model_dump())
    bench.devices.set([_device(slug) for slug in file.measures])
    bench.kit.all().delete()
    for name, slug in file.kit.items():
        _save(KitItem(bench=bench), f"kit.{name}", name=name, device=_device(slug))
    bench.instruments.exclude(role__in=file.instruments).update(driver="", address="")
    for role, part in file.instruments.items():
        instrument = bench.instruments.filter(role=role).first() or Instrument(role=role)
        _save(instrument, f"instruments.{role}", bench=bench, **part.model_dump())
    bench.switch_ports.all().delete()
    for port in file.switch:
        wired = {
            "device": port.device and _device(port.device),
            "channels": ", ".join(map(str, port.channels)),
        }
        _save(SwitchPort(bench=bench), "switch", **port.model_dump() | wired)
    check_setup(bench)
    note_equipment(bench)
    update_copies(bench)


def _save(record: Any, where: str, **values: Any) -> None:
    for name, value in values.items():
        setattr(record, name, value)
    try:
        validate(record)
    except InvalidInput as error:
        raise InvalidInput(
            {f"{where}.{name}".strip("."): text for name, text in error.fields.items()}
        ) from None
    record.save()


def _device(slug: str) -> Device:
    if device := Device.objects.filter(slug=slug, personal=False).first():
        return device
    raise InvalidInput({"": f"There is no device “{slug}”. Describe it under [devices.{slug}]."})
