"""The server and a lab computer as two hosts, with a link between them that can be cut."""

import ctypes
import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

from instruments.emulators.base import Fault
from tests.support.emulated import Room
from tests.support.lab import RunningLab, eventually
from tests.support.servers import system_servers

SERVER, BENCH = (f"smithlab-{os.getpid()}-{name}" for name in ("server", "bench"))
ADDRESSES = {SERVER: "192.0.2.1", BENCH: "192.0.2.2"}  # the namespaces reach nothing but each other


def ip(*words):
    subprocess.run(["ip", *words], check=True, capture_output=True)


@pytest.fixture
def hosts():
    with ExitStack() as stack:
        try:
            if not shutil.which("ip"):
                pytest.skip("iproute2 is not installed")
            for host in ADDRESSES:
                ip("netns", "add", host)
                stack.callback(ip, "netns", "delete", host)
            ip("link", "add", "wire", "netns", SERVER, "type", "veth", "peer", "name", "wire", "netns", BENCH)
        except subprocess.CalledProcessError:
            pytest.skip("network namespaces cannot be made here")
        for host, address in ADDRESSES.items():
            ip("-n", host, "address", "add", f"{address}/24", "dev", "wire")
            ip("-n", host, "link", "set", "wire", "up")
            ip("-n", host, "link", "set", "lo", "up")
        yield


@contextmanager
def on(host):
    """Moves this thread to the host, with every socket, thread and process that it makes meanwhile."""
    with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{host}") as there:
        assert ctypes.CDLL(None).setns(there.fileno(), 0) == 0
        try:
            yield
        finally:
            assert ctypes.CDLL(None).setns(home.fileno(), 0) == 0


@contextmanager
def placed(host, context):
    with ExitStack() as stack:
        stack.enter_context(on(host))
        entered = stack.enter_context(context())
        with on(SERVER):
            yield entered


def test_a_link_that_is_cut_in_a_job(hosts, tmp_path):
    scan = {"bench": "motorised-line", "device": "line-unknown", "parameters": {"points": 21}}
    with (
        on(SERVER),
        system_servers(ADDRESSES[SERVER]) as urls,
        RunningLab(tmp_path, env=urls | {"SMITHLAB_LEASE_S": 5}) as lab,
        placed(BENCH, lambda: Room("slotted-line")) as room,
    ):
        lab.add_administrator()
        lab.import_bench(room.text)
        api, detector, source = lab.api("admin"), room.emulators["detector"], room.emulators["source"]
        with placed(BENCH, lambda: lab.worker("--bench", "motorised-line")):
            assert api.result(api.submit(**scan))
            detector.faults.append(Fault("slow", "READ", times=10**6, delay_s=0.5))
            cut_off, waiting = api.submit(**scan), api.submit(**scan)
            eventually(lambda: room.radiates)
            ip("-n", SERVER, "link", "set", "wire", "down")

            eventually(lambda: not room.radiates)  # the lab computer switches off by itself
            detector.faults.clear()
            assert "lab computer was lost" in api.wait(cut_off)["error"]
            assert (api.status("motorised-line"), api.job(waiting)["state"]) == ("out of service", "queued")
            assert api.get(f"jobs/{cut_off}/result/").status_code == 409

            ip("-n", SERVER, "link", "set", "wire", "up")
            assert api.post("benches/motorised-line/return-to-service/").ok
            assert api.wait(waiting, timeout_s=180)["state"] == "succeeded"
            assert api.job(cut_off)["state"] == "failed"
        assert not room.radiates
        assert len({number for number, line in source.log if line == "OUTP:STAT ON"}) == 3
