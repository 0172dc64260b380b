"""Keysight's ENA and PNA, and Copper Mountain's analysers."""

from collections.abc import Sequence

from instruments.drivers.scpi import ScpiDriver, Setting, hertz, level
from instruments.drivers.sweeping import Segment, SweepingDriver, longest_sweep_s, pairs
from instruments.roles.analyser import S_PARAMETERS, SWITCH_TERMS, SweepPlan


class ScpiAnalyser(ScpiDriver, SweepingDriver):
    bandwidth = "SENS1:BWID"
    correction = "SENS1:CORR:STAT"
    known_state: tuple[str, ...]

    def prepare(self) -> None:
        self.send("*CLS", "SENS1:SWE:TYPE LIN", *self.known_state)
        self.apply(Setting("correction", self.correction, False), Setting("averaging", "SENS1:AVER", False))

    def switch_on(self, power_dbm: float) -> None:
        self.apply(level("SOUR1:POW", power_dbm))
        self.apply(Setting("RF output", "OUTP", True))

    def shut_off(self) -> None:
        self.switch_off("OUTP")

    def set_sweep(self, plan: SweepPlan) -> None:
        self.apply(
            hertz("start frequency", "SENS1:FREQ:STAR", plan.start_hz),
            hertz("stop frequency", "SENS1:FREQ:STOP", plan.stop_hz),
            Setting("number of points", "SENS1:SWE:POIN", plan.points),
            Setting("IF bandwidth", self.bandwidth, plan.if_bandwidth_hz, "Hz", 0.02 * plan.if_bandwidth_hz),
        )

    def trigger_traces(self, plan: SweepPlan, names: Sequence[str]) -> None:
        """Sweep once with a numbered trace for each S-parameter."""
        self.send(f"CALC1:PAR:COUN {len(names)}")
        self.send(*(f"CALC1:PAR{number}:DEF {name}" for number, name in enumerate(names, 1)))
        self.set_sweep(plan)
        self.send("TRIG:SING")
        self.finish(longest_sweep_s(plan))


class KeysightEna(ScpiAnalyser):
    slug, title = "keysight-ena", "Keysight ENA"
    bandwidth = "SENS1:BAND"
    # Here REAL means 64 bits.
    known_state = ("SENS1:CORR:EXT OFF", "TRIG:SOUR BUS", "INIT1:CONT ON", "FORM:DATA REAL", "FORM:BORD SWAP")

    def sweep_segment(self, plan: SweepPlan, ratios: Sequence[str]) -> Segment:
        self.trigger_traces(plan, [each.upper() for each in ratios])
        frequency_hz, values = self.doubles("SENS1:FREQ:DATA?", plan.points), []
        for number in range(1, len(ratios) + 1):
            self.send(f"CALC1:PAR{number}:SEL")
            values.append(pairs(self.doubles("CALC1:DATA:SDAT?", 2 * plan.points)))
        self.raise_errors()
        return frequency_hz, values


class KeysightPna(ScpiAnalyser):
    slug, title = "keysight-pna", "Keysight PNA"
    two_port_ratios = (*S_PARAMETERS, *SWITCH_TERMS)
    correction = "SENS1:CORR"
    # A bare REAL would mean 32 bits. The correction's state belongs to a selected measurement.
    known_state = (
        "CALC:PAR:DEL:ALL", "CALC1:PAR:EXT 'm1',S11", "CALC1:PAR:SEL 'm1'",
        "TRIG:SOUR IMM", "FORM REAL,64", "FORM:BORD SWAP",
    )  # fmt: skip
    RECEIVERS = dict(zip(SWITCH_TERMS, ("'a2/b2,1'", "'a1/b1,2'"), strict=True))

    def sweep_segment(self, plan: SweepPlan, ratios: Sequence[str]) -> Segment:
        self.send("CALC:PAR:DEL:ALL")
        for number, ratio in enumerate(ratios, 1):
            self.send(f"CALC1:PAR:EXT 'm{number}',{self.RECEIVERS.get(ratio, ratio.upper())}")
        self.send("CALC1:PAR:SEL 'm1'")
        self.set_sweep(plan)
        self.send("SENS1:SWE:MODE SING")
        self.finish(longest_sweep_s(plan))
        frequency_hz, values = self.doubles("CALC1:X?", plan.points), []
        for number in range(1, len(ratios) + 1):
            self.send(f"CALC1:PAR:SEL 'm{number}'")
            values.append(pairs(self.doubles("CALC1:DATA? RDATA", 2 * plan.points)))
        self.raise_errors()
        return frequency_hz, values


class CopperMountain(ScpiAnalyser):
    """Text only: the maker allows binary data over HiSLIP alone, and some servers ignore `FORM:DATA`."""

    slug, title = "copper-mountain", "Copper Mountain analyser"
    example_address = "TCPIP::127.0.0.1::5025::SOCKET"
    two_port_ratios = (*S_PARAMETERS, *SWITCH_TERMS)
    known_state = ("TRIG:SOUR BUS", "INIT1:CONT ON")
    PATHS = dict(zip(SWITCH_TERMS, ("21", "12"), strict=True))  # the receiver's port, then the source's

    def sweep_segment(self, plan: SweepPlan, ratios: Sequence[str]) -> Segment:
        paths = [self.PATHS.get(ratio, ratio[1:]) for ratio in ratios]
        self.trigger_traces(plan, [f"S{path}" for path in dict.fromkeys(paths)])
        frequency_hz, values = self.numbers("SENS1:FREQ:DATA?", plan.points), []
        for ratio, path in zip(ratios, paths, strict=True):
            first, *second = (
                pairs(self.numbers(f"SENS1:DATA:RAWD? {kind}{path}", 2 * plan.points))
                for kind in ("RT" if ratio in SWITCH_TERMS else "S")
            )
            values.append(first / second[0] if second else first)
        self.raise_errors()
        return frequency_hz, values


DRIVERS = (KeysightEna, KeysightPna, CopperMountain)
