"""The calibrations that rest on lines: TRL and multiline TRL."""

import warnings

import numpy as np

from measurements.errors import AnalysisError, bad_parameter
from measurements.methods.core.report import describe_points
from measurements.methods.core.result import Plot, Trace
from measurements.methods.vna_two_port_readings import (
    DEFINITIONS,
    Model,
    Readings,
    Values,
    between_boxes,
    line_names,
    pair,
)
from measurements.rf import Array
from measurements.rf.inputs import complex_input, real_input
from measurements.rf.linear import columns
from measurements.rf.one_port import OnePortTerms
from measurements.rf.phase_tracking import follow_phase, reaches_zero, starting_phase
from measurements.rf.trl import (
    MARGIN_DEG,
    TrlSolution,
    follow_reflect,
    solve_trl,
    solve_weighted_trl,
    with_sign,
)
from measurements.rf.two_port import ErrorBoxes, TwelveTerms, matrix
from measurements.rf.waves import DB_PER_NEPER, SPEED_OF_LIGHT_M_S


def trl(readings: Readings) -> Model:
    names = line_names(readings.evidence.readings)[:1] or ["line"]
    readings.require("trl", "thru", "reflect", *names)
    return _calibrate(readings, names)


def multiline_trl(readings: Readings) -> Model:
    names = line_names(readings.evidence.readings)
    readings.require("multiline-trl", "thru", "reflect")
    if len(names) < 2:
        raise AnalysisError(
            "Multiline TRL needs two lines or more: “line”, “line-2” and so on. Or choose trl."
        )
    return _calibrate(readings, names)


def _calibrate(readings: Readings, names: list[str]) -> Model:
    report, inputs = readings.report, readings.inputs
    kind = -1.0 if readings.parameters.reflect_kind == "short" else 1.0
    _gather(readings, names)

    def standards(v: Values) -> tuple[Array, list[Array], tuple[Array, Array]]:
        reflect = v["reflect"][..., 0, 0], v["reflect"][..., 1, 1]
        return between_boxes(v, "thru"), [between_boxes(v, name) for name in names], reflect

    def solution(v: Values) -> TrlSolution:
        thru, lines, reflect = standards(v)
        if len(lines) == 1:
            return solve_trl(thru, lines[0], reflect, v["near"])
        return solve_weighted_trl(thru, lines, reflect, v["near"], v["rough"])

    thru, lines, reflect = standards(readings.values)
    singles = [solve_trl(thru, line, reflect, kind) for line in lines]
    for name, single in zip(names, singles, strict=True):
        if not (single.margin_deg > 0.5).mean() > 0.1:
            raise AnalysisError(
                f"“{name}” reads like “thru”. Was one sweep given twice? If not, use a longer line."
            )
    inputs["rough"] = np.nan_to_num(columns(*(single.lines[0] for single in singles)), nan=1)
    nominal = _choose_sign(readings, solution({**readings.values, "near": np.array(kind)}), kind)
    inputs["near"] = nominal.reflect

    lengths_m = _lengths(readings, names)
    inputs["wavenumber"] = wavenumber = 2 * np.pi * report.frequency_hz / SPEED_OF_LIGHT_M_S
    inputs["lag"] = lag = _lags(readings, nominal, wavenumber, lengths_m)
    report.plots.append(_lag_plot(report.frequency_hz, names, lag))
    if lengths_m is not None:
        _check_lengths(readings, lag / wavenumber[:, None] / lengths_m)
    if len(names) > 1:
        inputs["shift"] = _shift_to_scikit_rf(
            readings, [thru, *lines], reflect, nominal, lag / wavenumber[:, None]
        )

    def solve(v: Values) -> tuple[TwelveTerms, dict[str, Array]]:
        solved = solution(v)
        boxes = _unpack(_pack(solved.boxes) + v["shift"]) if "shift" in v else solved.boxes
        found = {"reflect": solved.reflect}
        if lengths_m is not None:
            gamma = _propagation(columns(*solved.lines), v["lag"], lengths_m)
            found["eps_eff"] = -((gamma / v["wavenumber"]) ** 2).real
            found["line_loss"] = DB_PER_NEPER * gamma.real
        # Reflects that differ by δ scale one port's reflections by 1 + δ/2Γ and the other's by its inverse.
        skew = 1 + v["asymmetry"] / (2 * solved.reflect)
        boxes = ErrorBoxes(
            _scaled(boxes.port1, skew), _scaled(boxes.port2, 1 / skew), boxes.forward, boxes.reverse
        )
        return boxes.terms(pair(v["switch"]), pair(v["isolation"])), found

    return Model(solve, findings={"reflect": "Γ of the reflect"})


def _gather(readings: Readings, names: list[str]) -> None:
    p = readings.parameters
    readings.two_port("dut")
    for name in ("thru", *names):
        readings.transmitting(name)
    readings.reflection("reflect", (0, 1))
    readings.isolation()
    readings.switch_terms()
    readings.inputs["asymmetry"] = complex_input(DEFINITIONS, 0, p.u_reflect)
    readings.inputs["line_match"] = real_input(DEFINITIONS, 0, p.u_line_match)
    readings.report.note(
        "The reference planes are at the thru's centre. The reference impedance is that of the lines, taken to be "
        f"{readings.report.z0_ohm:g} Ω{'' if p.u_line_match else ' exactly'}."
    )


def _scaled(port: OnePortTerms, factor: Array) -> OnePortTerms:
    return OnePortTerms(port.directivity, port.source_match * factor, port.tracking * factor)


def _judge(readings: Readings, nominal: TrlSolution) -> None:
    report, size = readings.report, np.abs(nominal.reflect)
    sound = nominal.margin_deg >= MARGIN_DEG
    if not (size > 0.1).mean() > 0.5:
        raise AnalysisError("“reflect” reflects next to nothing. Give a short or an open, at both ports.")
    what = "The line and the thru differ" if len(nominal.lines) == 1 else "All lines and the thru differ"
    report.warn(
        f"{what} by 0° or 180°, to within {MARGIN_DEG:g}°, {{where}}, so the calibration is ill-conditioned there. "
        "Add a line of another length.",
        ~sound,
    )
    report.warn(
        "The reflect comes out weak or with gain {where}. Check the standards.",
        sound & ((size < 0.3) | (size > 1.1)),
    )


def _choose_sign(readings: Readings, nearest: TrlSolution, kind: float) -> TrlSolution:
    report, name = readings.report, readings.parameters.reflect_kind
    _judge(readings, nearest)
    followed, miss_deg = follow_reflect(report.frequency_hz, nearest, kind)
    turned = (followed.reflect * kind).real < 0
    if readings.parameters.reflect_sign == "nearest":
        report.warn(
            "The reflect's phase has jumped by 180° {where}, and with it S11 and S22. If it is an "
            "offset one, set reflect_sign to continuous.",
            turned,
        )
        return nearest
    if miss_deg > 45:
        report.warn(
            f"The reflect starts {miss_deg:.0f}° from an ideal {name}, so the signs of S11 and S22 are in doubt. "
            "Check its phase among the error terms."
        )
    if turned.any():
        report.note(
            f"The reflect turns over 90° from an ideal {name} {describe_points(report.frequency_hz, turned)}. "
            "Tools that do not follow its phase give S11 and S22 the other sign there."
        )
    return followed


def _lengths(readings: Readings, names: list[str]) -> Array | None:
    given = readings.parameters.line_length_m
    if given is None:
        return None
    # A bench lists its whole kit, of which plain TRL takes the first line.
    if (len(names) > 1 and len(given) != len(names)) or not all(given):
        raise bad_parameter(
            "line_length_m",
            f"Give a length for each of {', '.join(names)}: less the thru's, and so not zero.",
        )
    return np.array(given[: len(names)])


def _lags(readings: Readings, nominal: TrlSolution, wavenumber: Array, lengths_m: Array | None) -> Array:
    """βl of each line in radians, whole turns included, of shape (frequencies, lines)."""
    frequency_hz, eps_eff = readings.report.frequency_hz, readings.parameters.eps_eff
    lags = []
    for i, z in enumerate(nominal.lines):
        lag = follow_phase(frequency_hz, 1 / z)
        if eps_eff and lengths_m is not None:
            start = starting_phase(
                frequency_hz, lag - wavenumber * np.sqrt(eps_eff) * lengths_m[i], at_zero=False
            )
        else:
            start = starting_phase(frequency_hz, lag)
        lags.append(lag - 2 * np.pi * np.round(start / (2 * np.pi)))
    if lengths_m is not None and not eps_eff and not reaches_zero(frequency_hz):
        readings.report.warn(
            "On so narrow a sweep the permittivity may be off by whole turns of phase. Give eps_eff."
        )
    return columns(*lags)


def _check_lengths(readings: Readings, index: Array) -> None:
    typical = np.nanmedian(index, axis=0)
    if typical.min() <= 0 or typical.max() > 1.25 * typical.min():
        readings.report.warn(
            "The lines' phases do not fit their lengths, so the permittivity is wrong; the S-parameters are not "
            "affected. Give line_length_m in the order of the lines, each less the thru's length."
        )


def _propagation(z: Array, lag: Array, lengths_m: Array) -> Array:
    """γ, as the slope of γl against l. The thru is the point (0, 0), and is as noisy as the others."""
    exponent = 1j * lag - np.log(z * np.exp(1j * lag))
    centred = np.append(lengths_m, 0) - lengths_m.sum() / (len(lengths_m) + 1)
    return (exponent * centred[:-1]).sum(axis=-1) / (centred @ centred)


def _lag_plot(frequency_hz: Array, names: list[str], lag: Array) -> Plot:
    return Plot(
        title="Phase of the lines against the thru",
        x_label="Hz",
        y_label="Lag, °",
        traces=[
            Trace(name=name, x=frequency_hz, y=np.degrees(lag[:, i]), colour=i)
            for i, name in enumerate(names)
        ],
        note=f"A line is of little use within {MARGIN_DEG:g}° of a multiple of 180°.",
    )


def _shift_to_scikit_rf(
    readings: Readings, lines: list[Array], reflect: tuple[Array, Array], nominal: TrlSolution, air_m: Array
) -> Array:
    """What moves the batched solution, which gives the sensitivities, onto scikit-rf's multiline TRL.

    scikit-rf carries γ from each point to the next, so a bad point can leave it on the wrong root. Wherever
    it is, the batched solution stays as it is.
    """
    from skrf import Frequency, Network  # slow to load
    from skrf.calibration import TUGMultilineTRL

    ours = _pack(nominal.boxes)
    theirs, use = np.full_like(ours, np.nan), np.isfinite(ours).all(axis=1) & np.isfinite(air_m).all(axis=1)
    grid = Frequency.from_f(readings.report.frequency_hz[use], unit="Hz")
    *measured, mirror = (
        Network(frequency=grid, s=s[use]) for s in (*lines, matrix(reflect[0], 0, 0, reflect[1]))
    )
    # Lengths only steer its choice of root, so the measured ones in air serve whether or not any were given.
    lengths_m = np.median(air_m[use], axis=0)
    index = np.median(air_m[use][:5] @ lengths_m) / (lengths_m @ lengths_m)
    with warnings.catch_warnings(action="ignore"):  # of switch terms, which are already removed
        try:
            found = TUGMultilineTRL(measured, [0, *lengths_m], index**2, [mirror], [1]).coefs
            port1, port2 = (
                OnePortTerms(
                    *(
                        found[f"{way} {term}"]
                        for term in ("directivity", "source match", "reflection tracking")
                    )
                )
                for way in ("forward", "reverse")
            )
            boxes = ErrorBoxes(port1, port2, found["k"] * port2.tracking, port1.tracking / found["k"])
            theirs[use] = _pack(
                with_sign(boxes, np.sign((port1.tracking / nominal.boxes.port1.tracking[use]).real))
            )
        except (np.linalg.LinAlgError, ValueError):
            pass  # every point is then reported below
    close = (
        np.abs(theirs - ours)[:, [1, 4]].max(axis=1) < 0.05
    )  # the source matches, which the wrong root inverts
    readings.report.warn(
        "scikit-rf's multiline solution fails {where}; the one that treats each frequency on its own stands in.",
        use & ~close,
    )
    return np.where(close[:, None], theirs - ours, 0)


def _pack(boxes: ErrorBoxes) -> Array:
    return columns(*vars(boxes.port1).values(), *vars(boxes.port2).values(), boxes.forward, boxes.reverse)


def _unpack(packed: Array) -> ErrorBoxes:
    terms = np.moveaxis(packed, -1, 0)
    return ErrorBoxes(OnePortTerms(*terms[:3]), OnePortTerms(*terms[3:6]), terms[6], terms[7])
