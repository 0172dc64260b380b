"""The heterodyne paper's experiment: known arms, and nothing but additive noise."""

from instruments.simulators.benches.heterodyne_multiport import SIMULATOR
from instruments.simulators.devices import Reflection
from instruments.simulators.world import World
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.session import Session
from measurements.simulation import Notebook, simulate


class Experiment:
    def __init__(self, vswr, snr_db, seed=0, settings=None, **parameters):
        device = Reflection(magnitude=(vswr - 1) / (vswr + 1), phase_deg=50)
        self.truth = device.s(1.5e9).item()
        trial = simulate("heterodyne-multiport", device, parameters, ideal=True, seed=seed)
        standards = {name: table for name, table in trial.evidence.readings.items() if name != "dut"}
        self.calibration, self.parameters = Evidence(standards, trial.evidence.definitions), trial.parameters
        world = World({"dut": device}, bench_seed=seed, run_seed=seed)
        self.instruments = SIMULATOR.open(
            SIMULATOR.ideal | SIMULATOR.at_snr(snr_db) | (settings or {}), world
        )
        self.notebook = Notebook()
        self.session = Session(self.instruments, {"dut": "dut"}, self.notebook)

    def batch(self, method, count):
        return method.measure_many(self.session, self.calibration, self.parameters, count)

    def one(self, method):
        method.acquire(self.session, self.parameters)
        evidence = Evidence(self.calibration.readings | self.notebook.readings, self.calibration.definitions)
        return method.analyse(evidence, self.parameters).quantities["s11"].value[0]
