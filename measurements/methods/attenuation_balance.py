"""Balancing a standard attenuator against the device, from the indicator's readings."""

import math

import numpy as np

from instruments.roles import Carriage, Source
from instruments.roles.attenuation import RotaryVane, StepAttenuator, SubstitutionPath
from instruments.roles.meters import PowerMeter
from measurements.methods.attenuation_standards import DIALS, AttenuationParameters, dial_for, law_db
from measurements.methods.core.session import Role, Session

SOURCE = Role[Source]("source", Source)
PATH = Role[SubstitutionPath]("path", SubstitutionPath)
INDICATOR = Role[PowerMeter]("indicator", PowerMeter)
VANE = Role[RotaryVane]("vane", RotaryVane)
PISTON = Role[Carriage]("piston", Carriage)
STEPS = Role[StepAttenuator]("steps", StepAttenuator)
AVERAGES = 3
TURNS = 4  # each leaves only the indicator's error of scale, a per cent or so of the last imbalance


class Balance:
    def __init__(self, session: Session, parameters: AttenuationParameters) -> None:
        """Arrange the bench, and find the indicator's zero and noise. The RF must be off."""
        self.session, self.parameters = session, parameters
        self.path, self.indicator = session[PATH], session[INDICATOR]
        session.say("Zeroing the indicator")
        self.path.arrange(parameters.scheme, parameters.standard, parameters.pad_db)
        self.indicator.correct_for(parameters.standard_hz)
        self.indicator.zero()
        idle_w = np.std([self.indicator.read_power() for _ in range(40)], ddof=1)
        self.noise_w = max(float(idle_w) / math.sqrt(AVERAGES), 1e-30)

    def once(self) -> dict[str, float]:
        """One row of readings. The weaker path sets the mark, and the standard brings the other down to it."""
        parameters = self.parameters
        parallel = parameters.scheme == "parallel"
        self.path.bypass(parallel)
        start = self._set(0.0)
        mark_db, weakest_w = self._read()
        self.path.bypass(not parallel)
        dial = start
        level_db, level_w = self._read()
        for _ in range(TURNS):
            excess_db = mark_db - level_db if parallel else level_db - mark_db
            now_db = float(law_db(parameters.standard, dial, parameters.standard_hz, parameters.radius_m))
            dial = self._set(dial_for(now_db + excess_db, parameters))
            level_db, level_w = self._read()
        thru, device = (column.name for column in DIALS[parameters.standard].columns)
        row = {
            thru: start if parallel else dial,
            device: dial if parallel else start,
            "imbalance_db": level_db - mark_db if parallel else mark_db - level_db,
            "snr_db": 10 * math.log10(min(weakest_w, level_w) / self.noise_w),
        }
        if parameters.scheme == "if":
            row["mixer_dbm"] = parameters.power_dbm - 2 * parameters.pad_db
        return row

    def _set(self, dial: float) -> float:
        if self.parameters.standard == "vane":
            return self.session[VANE].turn_to(dial)
        if self.parameters.standard == "piston":
            return 1e3 * self.session[PISTON].move_to(min(dial / 1e3, self.parameters.travel_m))
        return self.session[STEPS].step_to(dial)

    def _level_w(self) -> float:
        return max(sum(self.indicator.read_power() for _ in range(AVERAGES)) / AVERAGES, self.noise_w)

    def _read(self) -> tuple[float, float]:
        """The level in dB, over that of the parallel channel if there is one, and the weaker power."""
        level_w = self._level_w()
        if self.parameters.scheme != "parallel":
            return 10 * math.log10(level_w), level_w
        self.path.watch_standard(True)
        other_w = self._level_w()
        self.path.watch_standard(False)
        return 10 * math.log10(level_w / other_w), min(level_w, other_w)
