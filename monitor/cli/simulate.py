"""The `simulate` command."""

import sys
from pathlib import Path

from msgspec.structs import replace

from drivers.simulator import truth
from drivers.simulator.measurements import Simulation
from drivers.simulator.receiver import ubx_chunks
from drivers.simulator.scenario import load_scenario
from monitor.cli.progress import progress_bar
from monitor.cli.replay import refuse_to_overwrite
from monitor.gnss.errors import ConfigError, MonitorError
from monitor.gnss.satellites import NAMES


def write_simulation(name: str, output: Path, seed: int | None) -> None:
    scenario = load_scenario(name)
    simulation = Simulation(scenario if seed is None else replace(scenario, seed=seed))
    if output.name in ("", "-"):
        raise ConfigError("--output: name a file, as the truth is written beside it")
    refuse_to_overwrite(str(output), [Path(name)])
    truth_path = output.with_suffix(".truth.csv")
    unseen, tracked = {fault.satellite for fault in scenario.faults}, set[int]()
    try:
        with (
            output.open("wb") as log,
            truth_path.open("w") as table,
            progress_bar("Simulating") as show,
        ):
            table.write(truth.HEADER)
            for chunk, step in ubx_chunks(simulation):
                log.write(chunk)
                table.write(truth.truth_row(step.truth))
                unseen -= set(step.truth.faulty)
                tracked.update(step.epoch.satellite.tolist())
                show(step.elapsed_s / scenario.duration_s)
    except OSError as error:
        place = error.filename or output
        raise MonitorError(
            f"{place}: {error.strerror}. Choose another place for --output"
        ) from None
    if unseen:
        print(
            f"warning: {name}: {', '.join(sorted(unseen))} not in view during the fault, which had "
            f"no effect. Choose from {' '.join(NAMES[satellite] for satellite in sorted(tracked))}",
            file=sys.stderr,
        )
    print(f"{len(simulation)} epochs in {output}, their truth in {truth_path}")
