"""Run the benchmarks that are named, or all."""

import importlib
import sys
import tempfile
from pathlib import Path

NAMES = ("reading", "stations", "false_alarms", "service", "analysis")

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"No benchmark {name}: choose from {', '.join(NAMES)}")
    with tempfile.TemporaryDirectory() as folder:
        for what, figure in importlib.import_module(f"benchmarks.{name}").figures(Path(folder)):
            print(f"{what:<58}{figure}", flush=True)
