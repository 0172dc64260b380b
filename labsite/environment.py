"""The data folder, and the settings that come from the environment."""

import json
import os
import secrets
import sys
from pathlib import Path
from typing import Any

from measurements.errors import LabError


def is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def data_dir() -> Path:
    if given := os.environ.get("SMITHLAB_DATA_DIR"):
        return Path(given).absolute()
    return default_data_dir()


def default_data_dir() -> Path:
    if is_root() and sys.platform == "linux":
        return Path("/var/lib/smithlab")  # root's home is closed to the account that PostgreSQL runs as
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "smithlab"


def write_private(path: Path, text: str) -> None:
    """Replace a file in one step, readable by its owner alone."""
    draft = path.with_name(f"{path.name}.{os.getpid()}")
    with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def read_json(path: Path) -> dict[str, Any]:
    """Empty if the file is missing or unreadable."""
    try:
        return dict(json.loads(path.read_text("utf-8")))
    except (OSError, ValueError):
        return {}


def service_url(variable: str) -> str:
    """DATABASE_URL or REDIS_URL, or else where `up` last ran its embedded server. Empty if neither."""
    return os.environ.get(variable) or read_json(data_dir() / "services.json").get(variable, "")


def secret_key(create: bool = False) -> str:
    """Empty if there is none yet and `create` is false."""
    if given := os.environ.get("SMITHLAB_SECRET_KEY"):
        return given
    path = data_dir() / "secret-key"
    try:
        if create and not path.exists():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_private(path, secrets.token_urlsafe(50))
        return path.read_text("utf-8").strip()
    except OSError as error:
        if create:
            raise LabError(
                f"Cannot keep a secret key in {path} ({error.strerror}). Set SMITHLAB_SECRET_KEY."
            ) from error
        return ""


def number(variable: str, default: float) -> float:
    text = os.environ.get(variable) or default
    try:
        if 0 <= float(text) < 1e9:
            return float(text)
    except ValueError:
        pass
    raise LabError(f"{variable} must be a number from 0 up, not “{text}”.")


def flag(variable: str) -> bool:
    return os.environ.get(variable, "").lower() in ("1", "true", "yes", "on")
