import subprocess
import sys
from dataclasses import replace

import pytest

from instruments.simulators.devices import Reflection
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
