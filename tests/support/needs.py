"""What some tests need of the machine. They skip without it, but never in CI."""

import os
import shutil
from pathlib import Path

import pytest


def need(found, reason):
    if not found:
        (pytest.fail if os.environ.get("SMITHLAB_TEST_ALL") else pytest.skip)(reason)
    return found


def chromium():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return need(
        next(filter(None, map(shutil.which, names)), None), "Chromium is not on PATH; or set CHROMIUM"
    )


def reference_data(folder):
    root = os.environ.get("SMITHLAB_REFERENCE_DATA", "")
    need(
        root and (Path(root) / folder).is_dir(),
        f"SMITHLAB_REFERENCE_DATA names no folder that holds {folder}",
    )
    return Path(root) / folder
