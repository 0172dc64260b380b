import subprocess
import sys

from tests.support.lab import ROOT


def test_finding_the_methods_does_not_load_scipy():
    """Every command and worker would wait for it, whichever method it runs."""
    script = "import sys, measurements.methods as m; m.all_methods(); sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0
