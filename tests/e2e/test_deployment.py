"""The other ways to run the lab: on servers of one's own, as Compose does, and installed."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
import requests
import yaml

from labsite.launcher.postgres import is_reachable, server_account
from tests.support.lab import (
    ROOT,
    SMITHLAB,
    Api,
    RunningLab,
    clean_environment,
    eventually,
    free_port,
    healthy,
    smithlab,
)
from tests.support.servers import running, system_servers

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def measures(api):
    return api.result(api.submit())["quantities"]["vswr"]["value"][0] == pytest.approx(1.4, abs=0.02)


def test_compose_has_health_checks_and_no_default_password():
    assert set(SERVICES) == {"postgres", "redis", "web", "worker", "scheduler"}
    for service in SERVICES.values():
        assert service["healthcheck"]["test"]
        assert service["volumes"]
        assert all(":?" in value for name, value in service["environment"].items() if name != "POSTGRES_USER")


def test_the_commands_of_compose_and_then_up_on_system_servers(tmp_path):
    port, parts = str(free_port()), [SERVICES[name] for name in ("worker", "scheduler", "web")]

    def here(words):
        return [
            {"8000": port, "0.0.0.0": "127.0.0.1"}.get(word, word)
            for word in words[words.index("smithlab") + 1 :]
        ]

    with system_servers() as urls:
        env = urls | {
            "SMITHLAB_SECRET_KEY": secrets.token_hex(),
            "SMITHLAB_DATA_DIR": tmp_path,
            "SMITHLAB_PACE": 0,
        }
        assert {smithlab(*here(part["healthcheck"]["test"]), env=env).returncode for part in parts} == {1}
        with ExitStack() as stack:
            for part in parts:
                stack.enter_context(
                    running([*SMITHLAB, *here(part["command"])], env=clean_environment(**env))
                )
            eventually(lambda: healthy(f"http://127.0.0.1:{port}"))
            assert smithlab("prepare", "--demo", env=env).returncode == 0
            token = json.loads((tmp_path / "demo-accounts.json").read_text())["student"]["token"]
            assert measures(Api(f"http://127.0.0.1:{port}", token))
            for part in parts:
                eventually(
                    lambda part=part: smithlab(*here(part["healthcheck"]["test"]), env=env).returncode == 0
                )
        with RunningLab(tmp_path, "--pace", "0", env=urls) as lab:
            assert len(lab.api().get("jobs/").json()["results"]) == 1
            assert measures(lab.api())
            assert not (tmp_path / "postgres").exists()


def link_or_copy(source, target):
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


@pytest.fixture(scope="module")
def outside():
    """A folder that an ordinary user can reach, with an environment that holds the dependencies alone."""
    pythons = (Path(sys.executable).resolve(), Path(f"/usr/bin/python{sysconfig.get_python_version()}"))
    python = next((each for each in pythons if each.exists() and is_reachable(each.parent)), None)
    if python is None:
        pytest.skip("no Python of this version is open to an ordinary user")
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        folder = Path(name)
        folder.chmod(0o755)
        subprocess.run([python, "-m", "venv", "--without-pip", folder / "venv"], check=True)
        unwanted = shutil.ignore_patterns("*smithlab*", "playwright", "mypy*")
        packages = next(folder.glob("venv/lib/*/site-packages"))
        shutil.copytree(
            sysconfig.get_path("purelib"),
            packages,
            ignore=unwanted,
            copy_function=link_or_copy,
            dirs_exist_ok=True,
        )
        yield folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_and_run_by_an_ordinary_user(outside, source, demo_folder):
    pip, offline = [outside / "venv/bin/python", "-m", "pip", "-q"], ["--no-deps", "--no-build-isolation"]
    if source == "wheel":
        subprocess.run([*pip, "wheel", *offline, "-w", outside, ROOT], check=True, cwd=outside)
        target = next(outside.glob("*.whl"))
    elif (ROOT / ".git").exists():
        target = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    subprocess.run([*pip, "install", *offline, "--force-reinstall", target], check=True, cwd=outside)
    home = outside / source
    home.mkdir()
    if source == "git":  # the wheel makes its demo itself
        demo_folder(home / "lab")
    if account := server_account():
        subprocess.run(["chown", "-R", f"{account['user']}:{account['group']}", home], check=True)
    command = [outside / "venv/bin/smithlab"]
    with RunningLab(
        home / "lab", "--demo", "--pace", "0", command=command, env={"HOME": home}, cwd=home, **account
    ) as lab:
        assert measures(lab.api())
        for path in ("accounts/login/", "static/lab/lab.css", "static/plotly/plotly.min.js"):
            assert requests.get(f"{lab.url}/{path}").ok
