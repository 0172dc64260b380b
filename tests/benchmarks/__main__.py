"""`./lab benchmark [NAME…]`: speed and memory, as ratios within one run. Exits with 1 if a target is missed."""

import argparse
import importlib
import os
import platform
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
NAMES = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))

parser = argparse.ArgumentParser(prog="./lab benchmark", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; by default all")
chosen = parser.parse_args().names or NAMES
if unknown := set(chosen) - set(NAMES):
    parser.error(f"there is no benchmark {', '.join(unknown)}")
print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
missed = 0
for name in chosen:
    print(f"\n{name}", flush=True)
    for figure in importlib.import_module(f"tests.benchmarks.bench_{name}").run():
        print(f"  {figure}", flush=True)
        missed += not figure.met
sys.exit(f"\n{missed} targets missed" if missed else 0)
