"""A sweep through the driver, against the same dialogue in bare PyVISA."""

import multiprocessing
import socket

import numpy as np
import pyvisa

from instruments.drivers import drivers
from instruments.emulators import EMULATORS
from instruments.emulators.tcp import on_loopback
from instruments.roles.analyser import S_PARAMETERS, SweepPlan
from tests.benchmarks.measuring import medians, ratio
from tests.support.emulated import driving, simulated

PLAN = SweepPlan(1e9, 8e9, 1601)


def serve(slug, pipe):
    with on_loopback(EMULATORS[slug](simulated("network-analyser")["analyser"])) as address:
        pipe.send(address)
        pipe.recv()


def compare(slug):
    with driving(slug, simulated("network-analyser")["analyser"]) as (driver, emulator):
        emulator.log.clear()
        driver.sweep(PLAN, S_PARAMETERS)
        dialogue = [command for _, command in emulator.log]
    ours, theirs = multiprocessing.Pipe()
    multiprocessing.Process(target=serve, args=(slug, theirs), daemon=True).start()
    address = ours.recv()
    bare = pyvisa.ResourceManager("@py").open_resource(address, read_termination="\n", write_termination="\n")
    # As the driver does; without it the bare dialogue would be far slower.
    bare.visalib.sessions[bare.session].interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def replay():
        for command in dialogue:
            if "DATA" in command or command.endswith("X?"):
                bare.query_binary_values(command, "d", container=np.array)
            else:
                (bare.query if command.endswith("?") else bare.write)(command)

    with drivers()[slug](address) as driver, driver.output(-10):
        times = medians(lambda: driver.sweep(PLAN, S_PARAMETERS), replay, rounds=40)
    ours.send(None)
    return ratio(f"{slug}: 1,601 points, two ports, against bare PyVISA", *times, at_most=1.5)


def run():
    yield from map(compare, ("keysight-ena", "keysight-pna"))
