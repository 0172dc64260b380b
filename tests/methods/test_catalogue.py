import subprocess
import sys
from dataclasses import replace

import pytest

from instruments.simulators.devices import Reflection
from measurements.errors import AnalysisError
from measurements.rf.stated import StatedValues
from measurements.simulation import simulate
from tests.support.lab import ROOT


def test_finding_the_methods_does_not_load_scipy():
    """Every command and worker would wait for it, whichever method it runs."""
    script = "import sys, measurements.methods as m; m.all_methods(); sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0


@pytest.mark.parametrize(
    "slug", ["slotted-line", "polarisation-meter", "quadrature-line", "impedance-bridge"]
)
def test_the_definition_of_the_short_sets_the_reference_impedance(slug):
    trial = simulate(slug, Reflection(magnitude=1 / 3), ideal=True)
    definitions = {name: replace(each, z0_ohm=(75.0,)) for name, each in trial.evidence.definitions.items()}
    result = replace(trial, evidence=replace(trial.evidence, definitions=definitions)).analyse()
    assert result.z0_ohm == 75
    assert result.quantities["impedance"].value[0] == pytest.approx(150, abs=0.1)


RESPONSE = {"measurement": "response", "centre_hz": 2e9, "span_hz": 1e9, "points": 101}


def in_75_ohm(trial, names, **others):
    given = trial.evidence.definitions
    definitions = {name: replace(given[name], z0_ohm=(75.0,)) for name in names} | others
    return replace(trial, evidence=replace(trial.evidence, definitions=definitions)).analyse()


@pytest.mark.parametrize(
    ("slug", "parameters", "names", "quantity", "truth_db"),
    [
        ("attenuation", {}, ["dut"], "attenuation", 20),
        ("spectrum", RESPONSE, ["dut"], "gain", -20),
        ("spectrum", RESPONSE, ["dut", "thru"], "gain", -20),
        ("dual-six-port", {}, ["dut", "thru"], "gain", -20),
    ],
)
def test_a_75_ohm_pad_is_compared_with_its_certificate(slug, parameters, names, quantity, truth_db):
    result = in_75_ohm(simulate(slug, "attenuator-20db", parameters, ideal=True), names)
    assert result.z0_ohm == 75
    assert result.quantities[quantity].value == pytest.approx(truth_db, abs=0.05)
    assert result.references


@pytest.mark.parametrize(("slug", "parameters"), [("spectrum", RESPONSE), ("dual-six-port", {})])
def test_a_certificate_must_share_the_impedance_of_the_standards(slug, parameters):
    trial = simulate(slug, "attenuator-20db", parameters, ideal=True)
    with pytest.raises(AnalysisError, match="referred to 75 Ω, but the result to 50 Ω"):
        in_75_ohm(trial, ["dut"], thru=trial.evidence.definitions["thru"])
    assert in_75_ohm(trial, ["thru"], dut=StatedValues({"attenuation_db": (20, 0.01)})).z0_ohm == 75
