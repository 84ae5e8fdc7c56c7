"""Run a process and measure it."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

MONITOR = str(Path(sys.executable).with_name("gnss-monitor"))
_RTKLIB_OPTIONS = {
    "posmode": "single",
    "elmask": 10,
    "ionoopt": "brdc",
    "tropopt": "saas",
    "posopt5": "on",  # RAIM
    "navsys": 61,  # All but SBAS
}


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float


def cost(*command: object, repeats: int = 3) -> Cost:
    """The best of a few runs, children included."""
    return min(_once([str(word) for word in command]) for _ in range(repeats))


def rtklib_cost(folder: Path, *files: Path) -> Cost:
    options = folder / "rtklib.conf"
    options.write_text("".join(f"pos1-{key}={value}\n" for key, value in _RTKLIB_OPTIONS.items()))
    return cost("rnx2rtkp", "-k", options, "-e", "-o", folder / "rtklib.pos", *files)


def _once(command: list[str]) -> Cost:
    # An installed package has its byte code.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=environment
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
