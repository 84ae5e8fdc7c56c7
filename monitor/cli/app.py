"""The commands and their flags. Each imports its work late, as start-up counts on a small board."""

import atexit
import gc
import os
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from monitor.gnss.errors import ConfigError, MonitorError

app = typer.Typer(
    help="Tells, every epoch, whether a GNSS position can be trusted and to how many metres.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Text = str | None
ConfigFile = Annotated[
    Path | None, Option("--config", metavar="FILE", help="A TOML configuration.")
]
Records = Annotated[
    Text,
    Option("--output", metavar="FILE|-", help="Write a record an epoch: JSON, or CSV to FILE.csv."),
]
Name = Annotated[
    Text, Option("--name", metavar="NAME", help="The receiver's name in records and topics.")
]
Profile = Annotated[
    Text,
    Option(
        "--profile",
        metavar="NAME",
        help="general, urban, maritime, en-route, terminal, npa or lpv-200.",
    ),
]
Method = Annotated[
    Text,
    Option(
        "--method",
        metavar="NAME",
        help="danish, danish-classic, huber, w-test, lad, lms, lts, student-t or lsq.",
    ),
]
Systems = Annotated[Text, Option("--systems", metavar="GRECJ", help="The systems to use.")]
Reference = Annotated[
    Text,
    Option("--reference", metavar="X,Y,Z|LAT,LON,HEIGHT", help="The surveyed antenna position."),
]
Static = Annotated[bool | None, Option("--static/--moving", help="Whether the antenna stays put.")]
Date = Annotated[
    Text,
    Option(
        "--date",
        metavar="YYYY-MM-DD",
        help="The first day of an RTCM or NMEA stream that has no date.",
    ),
]
Jobs = Annotated[int | None, Option(min=1, metavar="N", help="Processes. [default: one a core]")]
Scheduler = Annotated[
    Text, Option(metavar="ADDRESS", help="Send the work to this Dask cluster instead.")
]
Products = Annotated[
    list[Path],
    Argument(metavar="FILE...", help="RINEX navigation or UBX; SP3, clock RINEX, ANTEX; folders."),
]
Results = Annotated[Path, Option("--output", metavar="DIR", help="For the tables and the page.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("gnss-monitor", version("gnss-integrity-monitor"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    context: typer.Context,
    source: Annotated[
        Text,
        Argument(
            help="A serial device, tcp://HOST:PORT, gpsd://HOST, sim[:SCENARIO] or a log. "
            "Without it, a u-blox on USB is looked for."
        ),
    ] = None,
    config: ConfigFile = None,
    name: Name = None,
    output: Records = None,
    mqtt: Annotated[Text, Option(metavar="URL", help="Publish to mqtt://HOST[:PORT].")] = None,
    listen: Annotated[
        Text, Option(metavar="HOST:PORT|off", help="Where to serve the status page and /metrics.")
    ] = None,
    record: Annotated[Text, Option(metavar="DIR", help="Record the raw bytes here.")] = None,
    state: Annotated[
        Text, Option(metavar="DIR", help="Where ephemerides and the MQTT spool are kept.")
    ] = None,
    baud: Annotated[
        int | None, Option(metavar="N", help="The serial port's speed. [default: find it]")
    ] = None,
    configure: Annotated[
        bool | None, Option(" /--no-configure", help="Never write to the receiver.")
    ] = None,
    speed: Annotated[
        float | None, Option(metavar="N", help="Play a log or simulation N times as fast.")
    ] = None,
    profile: Profile = None,
    method: Method = None,
    systems: Systems = None,
    reference: Reference = None,
    static: Static = None,
    date: Date = None,
) -> None:
    """Monitor a receiver, live."""
    from monitor.cli.config import load_config
    from monitor.cli.run import run_live

    run_live(load_config(config, context.params))


@app.command()
def replay(
    context: typer.Context,
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...", help="UBX, RINEX, RTCM 3 or NMEA; folders; - for standard input."
        ),
    ],
    config: ConfigFile = None,
    name: Name = None,
    output: Records = None,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a self-contained report.")
    ] = None,
    truth: Annotated[
        Text,
        Option(
            metavar="FILE|LAT,LON,HEIGHT",
            help="Where the antenna really was. Only the report sees it, not the monitor.",
        ),
    ] = None,
    each: Annotated[
        bool,
        Option("--each", help="Judge each log by itself. --output and --report are then folders."),
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    profile: Profile = None,
    method: Method = None,
    systems: Systems = None,
    reference: Reference = None,
    static: Static = None,
    date: Date = None,
) -> None:
    """Judge recorded logs, as fast as possible."""
    from monitor.cli.config import load_config

    settings = load_config(config, context.params)
    if truth and not report:
        raise ConfigError("--truth is for the report. Add --report FILE.html")
    if each:
        from monitor.cli.each import replay_each
        from monitor.cli.workers import Workers

        replay_each(files, settings, report, truth, Workers(jobs, scheduler))
    elif jobs or scheduler:
        raise ConfigError("one log cannot be shared out. Add --each if the logs are independent")
    else:
        from monitor.cli.replay import replay_files

        replay_files(files, settings, report, truth)


@app.command()
def inspect(
    file: Annotated[Path, Argument(help="A log, an archive, a folder, or - for standard input.")],
    as_json: Annotated[bool, Option("--json", help="Answer in JSON.")] = False,
    date: Date = None,
) -> None:
    """Tell what a file holds, and whether the monitor can use it."""
    from monitor.cli.config import load_config
    from monitor.cli.inspect import inspect_file

    inspect_file(file, load_config(None, {"date": date}).receiver.date_s(), as_json)


@app.command()
def simulate(
    scenario: Annotated[str, Argument(help="A TOML file, or a built-in scenario such as demo.")],
    output: Annotated[Path, Option(metavar="FILE.ubx", help="The truth goes beside it.")],
    seed: Annotated[
        int | None, Option(min=0, metavar="N", help="Replaces the scenario's seed.")
    ] = None,
) -> None:
    """Write what a simulated receiver would send."""
    from monitor.cli.simulate import write_simulation

    write_simulation(scenario, output, seed)


@app.command()
def evaluate(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        Argument(
            metavar="[FILE...]", help="A clean log to add faults to. Else the simulator is used."
        ),
    ] = None,
    folder: Annotated[
        Path | None, Option("--output", metavar="DIR", help="Write CSV tables and plots here.")
    ] = None,
    methods: Annotated[
        Text, Option("--methods", "--method", metavar="NAME,...", help="[default: all]")
    ] = None,
    satellites: Annotated[str, Option(metavar="N,...", help="How many are in view.")] = "5,9,13",
    faults: Annotated[
        str, Option(metavar="N,...", help="How many are faulty at once.")
    ] = "0,1,2,3",
    sizes: Annotated[
        str, Option(metavar="SIZE,...", help="In metres, or in each range's sigmas.")
    ] = "3sigma,6sigma,30,1000",
    timings: Annotated[
        str, Option(metavar="NAME,...", help="When the faults are present.")
    ] = "start,middle,stretch",
    runs: Annotated[int, Option(min=1, metavar="N", help="Skies for each case.")] = 3,
    epochs: Annotated[int, Option(min=3, metavar="N", help="Epochs in a run.")] = 12,
    seed: Annotated[int, Option(min=0, metavar="N", help="Picks the skies, noise and faults.")] = 1,
    jobs: Jobs = None,
    config: ConfigFile = None,
    profile: Profile = None,
    systems: Systems = None,
    reference: Reference = None,
    date: Date = None,
) -> None:
    """Compare the exclusion methods on known faults."""
    from monitor.cli.config import load_config
    from monitor.cli.evaluate import evaluate_methods, read_plan

    plan = read_plan(methods, satellites, faults, sizes, timings, runs, epochs, seed)
    evaluate_methods(files or [], plan, load_config(config, context.params), folder, jobs)


@app.command()
def orbits(
    context: typer.Context,
    files: Products,
    folder: Results,
    systems: Systems = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
) -> None:
    """Compare broadcast orbits and clocks with precise products."""
    from monitor.cli.config import load_config
    from monitor.cli.orbits import assess_orbits
    from monitor.cli.workers import Workers

    letters = load_config(config, context.params).position.letters
    assess_orbits(files, folder, letters, Workers(jobs, scheduler))


@app.command()
def field(
    context: typer.Context,
    files: Products,
    folder: Results,
    region: Annotated[
        Text, Option(metavar="SOUTH,WEST,NORTH,EAST", help="In degrees. [default: the world]")
    ] = None,
    place: Annotated[
        Text, Option(metavar="LAT,LON[,HEIGHT]", help="One place over time, with RAIM.")
    ] = None,
    profile: Annotated[
        Text, Option(metavar="NAME", help="Predict RAIM availability for this profile.")
    ] = None,
    start: Annotated[
        Text, Option(metavar="DATE[THH:MM]", help="In UTC, up to 14 days after the ephemerides.")
    ] = None,
    hours: Annotated[
        float | None, Option(min=0.01, max=1e5, metavar="N", help="From the start. [default: 24]")
    ] = None,
    grid: Annotated[
        float | None,
        Option(
            min=0.001, max=90, metavar="DEG", help="[default: 2, or to suit the region and RAIM]"
        ),
    ] = None,
    step: Annotated[
        int, Option(min=30, max=86_400, metavar="SECONDS", help="Between epochs.")
    ] = 300,
    mask: Annotated[float, Option(min=0, max=80, metavar="DEG", help="For DOP and error.")] = 5,
    limit: Annotated[
        float, Option(min=0, metavar="METRES", help="The working zone's largest 3D error.")
    ] = 3,
    systems: Systems = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
) -> None:
    """Map error, geometry and availability, or predict them."""
    from monitor.cli.config import load_config
    from monitor.cli.field import Request, map_field
    from monitor.cli.workers import Workers

    settings = load_config(config, context.params)
    with_raim = bool(profile or place or settings.integrity.profile != "general")
    request = Request(region, place, grid, step, mask, limit, start, hours, with_raim)
    map_field(files, folder, request, settings, Workers(jobs, scheduler))


def _tune_process() -> None:
    # The matrices are tiny: more BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The last collection would only walk through every module.
    atexit.register(gc.freeze)


def main() -> None:
    _tune_process()
    try:
        app(prog_name="gnss-monitor")
    except MonitorError as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ConfigError) else 1)
