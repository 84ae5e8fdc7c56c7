"""Reading a station day."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import MONITOR, cost, rtklib_cost
from benchmarks.recordings import stations, unpacked


def figures(folder: Path) -> Iterator[tuple[str, str]]:
    observations, navigation = unpacked(stations()[0], folder / "day")
    peer = rtklib_cost(folder, observations, navigation)
    day = cost(MONITOR, "inspect", observations)
    both_s = cost(MONITOR, "inspect", folder / "day").cpu_s
    yield "RTKLIB's whole run on a station day", f"{peer.cpu_s:.2f} s"
    yield "Reading both files, with start-up", f"{both_s / peer.cpu_s:.2f} times RTKLIB's run"
    whole = cost(MONITOR, "replay", observations, navigation, "--output", folder / "day.jsonl")
    yield "The whole replay", f"{whole.cpu_s / peer.cpu_s:.2f} times, {whole.peak_mb:.0f} MB"

    with (folder / "long.obs").open("wb") as file:
        for _ in range(10):
            with observations.open("rb") as one:
                file.writelines(one)
    long = cost(MONITOR, "inspect", folder / "long.obs", repeats=1)
    yield "Memory to read ten days over one", f"{long.peak_mb / day.peak_mb:.2f}"
