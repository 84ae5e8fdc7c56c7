"""Whole processes beside RTKLIB's, and how they grow with the input."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import MONITOR, Command, race, rtklib, run
from benchmarks.recordings import stations, unpacked


def figures(folder: Path) -> Iterator[tuple[str, str]]:
    def replay(*files: Path) -> Command:
        return [MONITOR, "replay", *files, "--output", folder / "records.jsonl"]

    day, inspect = unpacked(stations()[0], folder / "day"), [MONITOR, "inspect", folder / "day"]
    ours, theirs, reading = race(replay(*day), rtklib(folder, *day), inspect)
    yield (
        "A station day: CPU",
        f"{ours.cpu_s / theirs.cpu_s:.2f} times rnx2rtkp's {theirs.cpu_s:.2f} s",
    )
    yield "A station day: CPU to read it", f"{reading.cpu_s / theirs.cpu_s:.2f} times"
    yield "A station day: peak memory", f"{ours.peak_mb:.0f} MB"
    # Spinning BLAS threads would raise this above 1.
    yield "A station day: CPU over wall time", f"{ours.cpu_s / ours.wall_s:.2f}"

    hour, rinex = _simulated(folder, 1), (folder / "hour.obs", folder / "hour.nav")
    convbin: Command = ["convbin", "-r", "ubx", "-v", "3.04", "-od", "-os", "-oi"]
    convbin += ["-o", rinex[0], "-n", rinex[1], hour]
    ours, *both = race(replay(hour), convbin, rtklib(folder, *rinex))
    both_s = sum(one.cpu_s for one in both)
    fixes = sum(line[0] != "%" for line in (folder / "rtklib.pos").read_text().splitlines())
    yield (
        "An hour of simulated UBX: CPU",
        f"{ours.cpu_s / both_s:.2f} times convbin's and rnx2rtkp's {both_s:.2f} s ({fixes} fixes)",
    )
    short, long = race(replay(hour), replay(_simulated(folder, 10)), repeats=3)
    yield (
        "Ten hours over one: CPU, peak memory",
        f"{long.cpu_s / short.cpu_s:.1f} times, {long.peak_mb / short.peak_mb:.2f} times",
    )
    helping, numpy = race([MONITOR, "--help"], [sys.executable, "-c", "import numpy"], repeats=15)
    yield (
        "--help: wall time",
        f"{helping.wall_s / numpy.wall_s:.2f} times importing numpy, {numpy.wall_s:.2f} s",
    )


def _simulated(folder: Path, hours: int) -> Path:
    scenario, log = folder / "scenario.toml", folder / f"{hours}-hours.ubx"
    scenario.write_text(f"duration_s = {3600 * hours}\n")
    run([MONITOR, "simulate", scenario, "--output", log])
    return log
