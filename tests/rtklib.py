"""Run RTKLIB, and read its files with none of our own code."""

import re
import subprocess
from datetime import datetime

import numpy as np

SYSTEM_BITS = {"G": 1, "R": 4, "E": 8, "J": 16, "C": 32}


def convert(log):
    files = log.with_suffix(".obs"), log.with_suffix(".nav")
    options = ["-r", "ubx", "-v", "3.04", "-od", "-os", "-oi", "-o", files[0], "-n", files[1]]
    subprocess.run(["convbin", *options, log], capture_output=True, check=True)
    return files


def solve(folder, files, systems="GRECJ"):
    """Rows of time of week, x, y, z and the number of satellites."""
    options, output = folder / "rtklib.conf", folder / "rtklib.pos"
    options.write_text(
        "pos1-posmode=single\npos1-elmask=10\npos1-ionoopt=brdc\npos1-tropopt=saas\n"
        f"pos1-navsys={sum(SYSTEM_BITS[letter] for letter in systems)}\n"
        "out-solformat=xyz\nout-timeform=tow\n"
    )
    subprocess.run(
        ["rnx2rtkp", "-k", options, "-o", output, *files], capture_output=True, check=True
    )
    return np.loadtxt(output, comments="%", usecols=(1, 2, 3, 4, 6), ndmin=2)


def numbers(text):
    return [float(n.replace("D", "E")) for n in re.findall(r"-?\d?\.\d+[DE][+-]\d\d", text)]


def navigation_records(path):
    """Satellite, seconds from 1980 on the system's own scale, and the record's numbers."""
    body = path.read_text().split("END OF HEADER")[1]
    for block in re.split(r"\n(?=[A-Z])", body)[1:]:
        stamp = datetime(*map(int, block[4:23].split()))
        yield block[:3], (stamp - datetime(1980, 1, 6)).total_seconds(), numbers(block[23:])


def header_numbers(path):
    head = path.read_text().split("END OF HEADER")[0]
    return {line[:4].strip(): numbers(line) for line in head.splitlines() if "CORR" in line}
