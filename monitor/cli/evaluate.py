"""The `evaluate` command: gather clean runs, score them in parallel, and write the results."""

import importlib.util
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TypeVar, get_args

import numpy as np
from msgspec.structs import replace

from drivers.files.logs import Logs
from drivers.simulator.measurements import Simulation
from drivers.simulator.scenario import Antenna, Scenario
from monitor.analysis import comparison
from monitor.analysis.efficiency import Efficiency, efficiency
from monitor.analysis.trials import TIMINGS, Plan, Run, Scores, Size, score_run, steady_satellites
from monitor.cli.replay import print_warnings
from monitor.cli.workers import Workers
from monitor.gnss.errors import ConfigError, InputError, MonitorError
from monitor.gnss.messages import Epoch, Message, NavigationData
from monitor.pipeline import Monitor
from monitor.settings import MethodName, Settings

T = TypeVar("T")
_MOST_ON_ONE_CLOCK, _MOST_SKIES = 13, 300
_EFFICIENCY_ORDERS = range(1, 7)


def read_plan(
    methods: str | None,
    satellites: str,
    faults: str,
    sizes: str,
    timings: str,
    runs: int,
    epochs: int,
    seed: int,
) -> Plan:
    names = get_args(MethodName)
    plan = Plan(
        _listed("--methods", methods or ",".join(names), _one_of(names), ", ".join(names)),
        _listed("--satellites", satellites, _one_of(range(4, 41)), "4 to 40"),
        _listed("--faults", faults, _one_of(range(40)), "0 to 39"),
        _listed("--sizes", sizes, _size, "sizes such as 6sigma and 1000m"),
        _listed("--timings", timings, _one_of(list(TIMINGS)), ", ".join(TIMINGS)),
        runs,
        epochs,
        seed,
    )
    if min(plan.faults) >= max(plan.satellites):
        raise ConfigError("--faults: give fewer faults than satellites")
    return plan


def evaluate_methods(
    files: Sequence[Path], plan: Plan, settings: Settings, folder: Path | None, jobs: int | None
) -> None:
    reference_m = settings.receiver.reference_m()
    # The reference is the truth here. The methods must not see it.
    blind = replace(settings, receiver=replace(settings.receiver, reference=None, static=False))
    if files:
        logged = _logged_runs(files, plan, blind)
        runs = [
            run._replace(truth_m=None if reference_m is None else [reference_m] * plan.epochs)
            for run in logged
        ]
        tasks = [
            (run, number, count) for count in plan.satellites for number, run in enumerate(runs)
        ]
    else:
        tasks = [
            (_simulated_run(plan, number, count, blind), number, count)
            for count in plan.satellites
            for number in range(plan.runs)
        ]
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        scores, efficiencies = _work(tasks, plan, blind, jobs)
        _report(scores, efficiencies, plan, folder)
    except OSError as error:
        raise MonitorError(f"{error.filename}: {error.strerror}. Choose another --output") from None


def _work(
    tasks: list[tuple[Run, int, int]], plan: Plan, settings: Settings, jobs: int | None
) -> tuple[Scores, list[Efficiency]]:
    workers = Workers(jobs, None)
    parts = list(workers.map("Evaluating", partial(_score, plan, settings), tasks))
    ratios = workers.map("Comparing", partial(efficiency, seed=plan.seed), _EFFICIENCY_ORDERS)
    return comparison.add_up(parts), list(ratios)


def _score(plan: Plan, settings: Settings, task: tuple[Run, int, int]) -> Scores:
    return score_run(*task, plan, settings)


def _report(
    scores: Scores, efficiencies: list[Efficiency], plan: Plan, folder: Path | None
) -> None:
    if lacking := sorted(set(plan.satellites) - {case.satellites for case, _ in scores}):
        problem = f"no run keeps {lacking[0]} satellites in use. Lower --satellites or --epochs"
        if not scores:
            raise InputError(problem)
        print(f"warning: {problem}", file=sys.stderr)
    pooled = comparison.rows(scores, pool_timings=True)
    print(comparison.as_text(pooled), "\nEfficiency of least squares against student-t", sep="\n")
    for row in efficiencies:
        print("{1:3} degrees of freedom: measured {2:.3f}, formula {3:.3f}".format(*row))
    if not folder:
        return
    comparison.write_csv(folder / "methods.csv", comparison.rows(scores))
    comparison.write_csv(
        folder / "efficiency.csv", [{"schema": 1, **row._asdict()} for row in efficiencies]
    )
    if importlib.util.find_spec("plotly"):
        from monitor.analysis.comparison_plots import page

        (folder / "methods.html").write_text(page(pooled, efficiencies), encoding="utf-8")
    else:
        print(
            "warning: no plots without the extra `plots`: pip install '.[plots]'", file=sys.stderr
        )


def _simulated_run(plan: Plan, number: int, count: int, settings: Settings) -> Run:
    """GPS and QZSS over the western Pacific show 13 satellites on one clock, as was published."""
    random = np.random.default_rng([plan.seed, number])
    systems = settings.position.letters & (
        set("GJ") if count <= _MOST_ON_ONE_CLOCK else set("GRECJ")
    )
    for _ in range(_MOST_SKIES):
        scenario = Scenario(
            seed=int(random.integers(2**31)),
            start=Scenario().start + timedelta(seconds=int(random.integers(30 * 86_400))),
            duration_s=plan.epochs,
            systems="".join(sorted(systems or settings.position.letters)),
            frequencies=1,
            antenna=Antenna(lat_deg=random.uniform(-40, 40), lon_deg=random.uniform(110, 160)),
        )
        if (
            len(
                steady_satellites(
                    list(Monitor(settings).process(next(Simulation(scenario).messages())[0]))
                )
            )
            >= count
        ):
            batches = list(Simulation(scenario).messages())
            run = Run(
                [message for batch, _ in batches for message in batch],
                [truth.position_m for _, truth in batches],
            )
            if len(steady_satellites(list(Monitor(settings).process(run.messages)))) >= count:
                return run
    raise ConfigError(
        f"--satellites: the simulated sky never shows {count}. Give fewer, or more --systems"
    )


def _logged_runs(files: Sequence[Path], plan: Plan, settings: Settings) -> list[Run]:
    """A seeded sample of the log's stretches, drawn in one pass so that it may be of any length."""
    logs, random = Logs(files, settings.receiver.date_s()), np.random.default_rng(plan.seed)
    sample: list[tuple[float, Run]] = []
    for run in _stretches(logs, plan.epochs, Monitor(settings)):
        sample = sorted([*sample, (random.random(), run)], key=lambda drawn: drawn[0])[: plan.runs]
    print_warnings(logs.tallies)
    if not sample:
        raise InputError(f"{files[0]}: no {plan.epochs} usable epochs in a row. Lower --epochs")
    return [run for _, run in sample]


def _stretches(logs: Logs, epochs: int, monitor: Monitor) -> Iterator[Run]:
    latest: dict[object, NavigationData] = {}
    stretch: list[Message] = []
    for message in logs:
        stretch = stretch or [*latest.values()]
        stretch.append(message)
        report = monitor.feed(message)
        if isinstance(message, NavigationData):
            # The last two records of each satellite: the newer may not be valid yet.
            key = (
                type(message),
                *(getattr(message, name, None) for name in ("satellite", "message", "system")),
            )
            if key in latest and getattr(latest[key], "toe_s", 0) != getattr(message, "toe_s", 0):
                latest[key, "before"] = latest.pop(key)
            latest[key] = message
        elif report and report.state != "ok":
            stretch = []
        elif sum(isinstance(m, Epoch) for m in stretch) == epochs:
            yield Run(stretch, None)
            stretch = []


def _listed(flag: str, text: str, read: Callable[[str], T], cure: str) -> list[T]:
    try:
        return list(dict.fromkeys(read(part.strip().lower()) for part in text.split(",")))
    except ValueError:
        raise ConfigError(
            f"{flag}: cannot use {text!r}. With commas between, give any of {cure}"
        ) from None


def _one_of(choices: Sequence[T]) -> Callable[[str], T]:
    return lambda text: choices[[str(choice) for choice in choices].index(text)]


def _size(text: str) -> Size:
    found = re.fullmatch(r"([\d.e]+)\s*(m|sigmas?|\N{GREEK SMALL LETTER SIGMA})?", text)
    if not found or not 0 < float(found[1]) <= 1e6:
        raise ValueError(text)
    return Size(found[2] in (None, "m"), float(found[1]))
