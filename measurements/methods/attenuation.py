"""Attenuation by substitution: a standard attenuator takes the device's place at the same indicated level."""

from typing import Any

import numpy as np

from instruments.roles.attenuation import StandardKind
from measurements.errors import AnalysisError, bad_parameter
from measurements.formats.tables import Column, Columns
from measurements.formats.units import format_hz
from measurements.methods.attenuation_balance import INDICATOR, PATH, PISTON, SOURCE, STEPS, VANE, Balance
from measurements.methods.attenuation_figures import balance_table, law_plot, padding_plot
from measurements.methods.attenuation_standards import (
    DIALS,
    VANE_RANGE_DB,
    AttenuationParameters,
    law_db,
    mismatch_limits_db,
)
from measurements.methods.core.comparison import add_real_error_table
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.method import Band, Diagram, Example, Method, Slot
from measurements.methods.core.report import Report
from measurements.methods.core.result import RealQuantity, Result
from measurements.methods.core.session import SWITCH, Role, Session
from measurements.rf import Array
from measurements.rf.coverage import decibel_uncertainty
from measurements.rf.inputs import Input, real_input
from measurements.rf.stated import StatedValues
from measurements.rf.uncertainty import propagate
from measurements.rf.waves import DB_PER_NEPER, decibels

MISMATCH = "Mismatch"
LEAST_SNR_DB = 10.0
MOST_IMBALANCE_DB = 6.0  # steps of 10 dB leave up to 5


class Attenuation(Method[AttenuationParameters]):
    slug = "attenuation"
    version = 1
    title = "Attenuation by substitution"
    summary = (
        "A vane, piston or step attenuator replaces the device: in series, in a parallel channel or at IF."
    )
    topic = "Attenuation and phase shift"
    parameters = AttenuationParameters
    roles = (SOURCE, PATH, INDICATOR, SWITCH, VANE, PISTON, STEPS)
    device_ports = (2,)
    finds_reflection = False
    files = (Slot("dut", "The standard's settings with the thru and with the device", required=True),)
    columns = (
        *(column for dial in DIALS.values() for column in dial.columns),
        Column("imbalance_db", "dB", required=False),
        Column("snr_db", "dB", required=False),
        Column("mixer_dbm", "dBm", required=False),
    )
    diagram = Diagram(
        {
            "Source": (0, 0),
            "Pad, device, pad": (1, 0),
            "Standard in series": (2, 0),
            "Indicator": (3, 1),
            "Mixer, IF standard": (2, 1),
            "Standard in parallel": (2, 2),
        },
        (
            ("Source", "Pad, device, pad"),
            ("Pad, device, pad", "Standard in series"),
            ("Standard in series", "Indicator"),
            ("Pad, device, pad", "Mixer, IF standard"),
            ("Mixer, IF standard", "Indicator"),
            ("Source", "Standard in parallel"),
            ("Standard in parallel", "Indicator"),
        ),
    )
    example = Example("attenuation", "substitution-standard-10db", {"pad_db": 10})

    def roles_for(self, parameters: AttenuationParameters) -> tuple[Role[Any], ...]:
        return tuple(
            role for role in self.roles if role.name not in DIALS or role.name == parameters.standard
        )

    def frequencies(self, parameters: AttenuationParameters) -> Array:
        return np.array([parameters.frequency_hz])

    def suggest(self, band_hz: Band) -> dict[str, Any]:
        return {} if band_hz[0] <= 10e9 <= band_hz[1] else {"frequency_hz": sum(band_hz) / 2}

    def check(self, parameters: AttenuationParameters, band_hz: Band) -> None:
        super().check(parameters, band_hz)
        if problem := _unfit(parameters.standard, parameters):
            raise bad_parameter("standard", problem)

    def duration_s(self, parameters: AttenuationParameters) -> float:
        return 4 + parameters.repeats * (4.0 if parameters.scheme == "parallel" else 3.0)

    def measure(self, session: Session, parameters: AttenuationParameters, name: str) -> None:
        source = session[SOURCE]
        source.set_frequency(parameters.frequency_hz)
        balance = Balance(session, parameters)
        with session.recording(name) as recording, source.output(parameters.power_dbm):
            for repeat in session.each(range(parameters.repeats)):
                session.say(f"Balance {repeat + 1} of {parameters.repeats}")
                recording.add(**balance.once())

    def analyse(self, evidence: Evidence, parameters: AttenuationParameters) -> Result:
        table = evidence.need("dut")
        report = Report(self.slug, self.frequencies(parameters), parameters, evidence.z0_ohm(or_device=True))
        if report.z0_ohm != 50:
            report.note(f"The bench and its VSWRs are taken to be in the certificate's {report.z0_ohm:g} Ω.")
        kind, dials = _settings(table, parameters)
        imbalance_db = table.get("imbalance_db", np.zeros(len(dials)))
        _check_levels(table, imbalance_db, report)
        # In series the standard gives way to the device; in a parallel channel it follows it.
        sign = -1 if parameters.scheme == "parallel" else 1

        def substituted(dial: Array, radius: Array) -> Array:
            standard_db = law_db(kind, dial, parameters.standard_hz, radius)
            return sign * (standard_db[..., 0] - standard_db[..., 1])

        def attenuation(dial: Array, radius: Array, **errors: Array) -> dict[str, Array]:
            balances = substituted(dial, radius[..., None, None]) - imbalance_db
            total = balances.mean(axis=-1) + sum(error.sum(axis=-1) for error in errors.values())
            return {"attenuation": total, "transmission": 10 ** (-total / 20)}

        each_db = substituted(dials, np.array(parameters.radius_m)) - imbalance_db
        found_db = float(each_db.mean())
        if not -200 < found_db < parameters.isolation_db - 10:
            raise AnalysisError(
                f"{found_db:.4g} dB cannot be told from leakage at an isolation of {parameters.isolation_db:g} dB. "
                "Check the settings' units, or screen the bench better."
            )
        inputs = _standard(kind, dials, parameters, report) | _bench(table, each_db, parameters, report)
        inputs |= _scatter(table, each_db, kind, dials, parameters, report)
        estimates = report.propagate(attenuation, inputs)
        report.add("attenuation", "Attenuation", estimates["attenuation"], "dB", headline=True, budget=True)
        report.add("transmission", "|S21|", estimates["transmission"], headline=True)
        linear = (propagate(attenuation, inputs) if report.trials else estimates)["attenuation"]
        shares = {label: float(share[0]) for label, share in linear.budget.items()}
        if MISMATCH in shares and shares[MISMATCH] == max(shares.values()):
            remedy = (
                "Larger or better pads" if parameters.pad_db else "Pads of 10 dB on both sides of the device"
            )
            report.note(f"Mismatch leads the budget. {remedy} would lower it.")
        if found_db < -3 * linear.u[0]:
            report.warn(
                "The attenuation is negative, which no passive device gives. Are the two columns swapped, or is "
                f"the substitution not “{parameters.scheme}”?"
            )
        _add_reference(evidence, report)
        add_real_error_table(report, {"attenuation": "attenuation"})
        report.tables.append(balance_table(kind, dials, imbalance_db, each_db))
        u_rest_db = sum(share for label, share in shares.items() if label != MISMATCH) ** 0.5
        report.plots += [padding_plot(parameters, found_db, u_rest_db), law_plot(kind, dials, parameters)]
        return report.finish()


def _unfit(kind: StandardKind, parameters: AttenuationParameters) -> str | None:
    if kind == "vane" and parameters.scheme == "if":
        return "A rotary vane is a waveguide part, and does not work at IF. Choose the piston or the steps."
    if kind == "piston" and parameters.standard_hz > 0.9 * parameters.cut_off_hz:
        return (
            f"A piston attenuates only well below its tube's cut-off, {format_hz(round(parameters.cut_off_hz, -6))}. "
            "Use it at IF, lower the frequency, or check radius_m."
        )
    return None


def _settings(table: Columns, parameters: AttenuationParameters) -> tuple[StandardKind, Array]:
    """The standard that the columns name, and its settings as rows of thru and device."""
    pairs = {kind: [column.name for column in dial.columns] for kind, dial in DIALS.items()}
    kinds = [kind for kind, names in pairs.items() if all(name in table for name in names)]
    if len(kinds) != 1:
        choices = "; ".join(",".join(names) for names in pairs.values())
        raise AnalysisError(
            f"Give the settings of one standard, as one of these pairs of columns: {choices}."
        )
    if not all(np.all(np.abs(values) < 1e3) for values in table.values()):
        raise AnalysisError(
            "A reading is missing, or too large for a dial or a level. Check the values and units."
        )
    kind, dials = kinds[0], np.stack([table[name] for name in pairs[kinds[0]]], axis=-1)
    if len(dials) > 200:
        raise AnalysisError("There are over 200 balances. Give one row for each, and not a sweep.")
    if problem := _unfit(kind, parameters):
        raise AnalysisError(problem)
    if kind == "vane" and np.abs(dials).max() >= 89.5:
        raise AnalysisError("The vane's law holds below 89.5°. Give its angle from the place of least loss.")
    return kind, dials


def _check_levels(table: Columns, imbalance_db: Array, report: Report) -> None:
    if "snr_db" in table:
        remedy = "Raise the source level, use smaller pads, or substitute at IF."
        if table["snr_db"].min() < LEAST_SNR_DB:
            raise AnalysisError(f"The signal through the device is lost in the indicator's noise. {remedy}")
        if table["snr_db"].min() < 2 * LEAST_SNR_DB:
            report.warn(f"The signal is only {table['snr_db'].min():.0f} dB above the noise. {remedy}")
    worst_db = float(np.abs(imbalance_db).max())
    if worst_db > MOST_IMBALANCE_DB:
        raise AnalysisError(
            f"There is no balance: the two levels differ by {worst_db:.1f} dB. The device has gain or more loss than "
            "the standard's range, or the standard is stuck. Try another standard."
        )
    if worst_db > 1.5:
        report.warn(
            f"{worst_db:.1f} dB rests on the indicator and not on the standard. Balance more closely."
        )


def _error(label: str, u_db: Array | float, shape: Any = "normal") -> Input:
    """Errors of mean zero that add to the attenuation."""
    return real_input(label, 0, np.reshape(u_db, (1, -1)), shape)


def _u_dial(kind: StandardKind, parameters: AttenuationParameters) -> float:
    return {"vane": parameters.u_angle_deg, "piston": 1e3 * parameters.u_position_m, "steps": 0.0}[kind]


def _standard(
    kind: StandardKind, dials: Array, parameters: AttenuationParameters, report: Report
) -> dict[str, Input]:
    inputs = {
        "dial": real_input("Setting of the standard", dials[None], _u_dial(kind, parameters)),
        "radius": real_input(
            "Radius of the piston", parameters.radius_m, parameters.u_radius_m * (kind == "piston")
        ),
    }
    if kind == "piston":
        return inputs
    settings_db = np.abs(law_db(kind, dials, parameters.standard_hz, parameters.radius_m)).mean(axis=0)
    if kind == "vane" and settings_db.max() > VANE_RANGE_DB + 0.01:
        report.warn(
            f"The vane is set beyond {VANE_RANGE_DB:g} dB, where its law fails. Use the piston or the steps."
        )
    fixed_db, percent = (
        (parameters.vane_limit_db, parameters.vane_limit_percent)
        if kind == "vane"
        else (parameters.steps_limit_db, parameters.steps_limit_percent)
    )
    # The limits are of the rise from zero, so a setting of zero has no error.
    limits_db = np.where(settings_db > 0, fixed_db + percent / 100 * settings_db, 0)
    return inputs | {"law": _error("Error of the standard", limits_db / np.sqrt(3), "rectangular")}


def _bench(
    table: Columns, each_db: Array, parameters: AttenuationParameters, report: Report
) -> dict[str, Input]:
    found_db = float(each_db.mean())
    leak_db = DB_PER_NEPER * 10 ** ((found_db - parameters.isolation_db) / 20)
    imbalance_db = abs(float(np.mean(table.get("imbalance_db", 0.0))))
    ripples_db = mismatch_limits_db(parameters, parameters.pad_db, max(found_db, 0))
    inputs = {
        "mismatch": _error(MISMATCH, ripples_db / np.sqrt(2), "arcsine"),
        "leakage": _error("Leakage", leak_db / np.sqrt(2), "arcsine"),
        "indicator": _error("Scale of the indicator", imbalance_db * parameters.u_indicator_percent / 100),
    }
    if parameters.scheme == "if" and "mixer_dbm" not in table:
        report.note("There is no column mixer_dbm, so the mixer counts as linear.")
    elif parameters.scheme == "if":
        most_db = 10 ** ((float(table["mixer_dbm"].max()) - parameters.mixer_p1db_dbm) / 10)
        remedy = "Lower the source level, or add pads."
        if most_db > 1:
            raise AnalysisError(f"The thru overloads the mixer. {remedy}")
        if most_db > 0.1:
            report.warn(
                f"The thru may compress the mixer by {most_db:.2f} dB, which reads as less loss. {remedy}"
            )
        inputs["mixer"] = _error("Compression of the mixer", most_db / np.sqrt(3), "rectangular")
    return inputs


def _scatter(
    table: Columns,
    each_db: Array,
    kind: StandardKind,
    dials: Array,
    parameters: AttenuationParameters,
    report: Report,
) -> dict[str, Input]:
    """What changes from one balance to the next. A few balances can only check the stated figures."""
    count = len(each_db)
    noise = np.sqrt(2 * np.mean(10 ** (-table["snr_db"] / 5))) if "snr_db" in table else 0.0
    stated_db = {
        "Noise of the indicator": DB_PER_NEPER / 2 * float(noise),
        "Repeatability of connections": parameters.u_connection_db,
        "Drift of the source": 0.0 if parameters.scheme == "parallel" else parameters.u_drift_db,
    }
    moved_db, set_db = (
        law_db(kind, dials.mean(axis=0) + step, parameters.standard_hz, parameters.radius_m)
        for step in (1e-4, 0)
    )
    from_dial_db = (moved_db - set_db) / 1e-4 * _u_dial(kind, parameters)
    expected = sum(u**2 for u in stated_db.values()) + float(np.sum(from_dial_db**2))
    seen = float(np.var(each_db, ddof=1)) if count > 1 else 0.0
    # Chance alone exceeds this about once in a thousand.
    if count > 1 and seen > expected * (1 + 4.4 / np.sqrt(count - 1) + 5.5 / (count - 1)) + 1e-12:
        stated_db["Scatter of the balances"] = (seen - expected) ** 0.5
        report.warn(
            f"The balances scatter by {seen**0.5:.2g} dB, more than the bench should; the uncertainty is raised to "
            "match. Look for a mistyped row or a loose connector."
        )
    return {
        f"scatter{i}": _error(label, u / np.sqrt(count)) for i, (label, u) in enumerate(stated_db.items())
    }


def _add_reference(evidence: Evidence, report: Report) -> None:
    """The device's certificate states either its attenuation or its S-parameters."""
    if isinstance(evidence.definitions.get("dut"), StatedValues):
        evidence.add_stated_references(report, {"attenuation": "attenuation_db"})
        return
    evidence.add_references(report, interpolate=True)
    known, report.references = report.references, {}
    if (s21 := known.get("s21")) is None or isinstance(s21, RealQuantity) or not s21.value.all():
        if known:
            report.note("The device's certificate gives no transmission, so there is no error table.")
        return
    report.references["attenuation"] = RealQuantity(
        label="Reference", value=-decibels(s21.value), u=decibel_uncertainty(s21.value, s21.cov), unit="dB"
    )


METHOD = Attenuation()
