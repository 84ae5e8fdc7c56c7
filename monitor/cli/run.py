"""The `run` command: put a station together for each receiver, and start the daemon."""

import asyncio
import logging
import sys
from collections.abc import Callable
from pathlib import Path

from drivers import saved
from drivers.transports.link import Link
from drivers.transports.playback import Playback
from monitor.cli.config import Config
from monitor.cli.replay import print_warnings, refuse_to_overwrite
from monitor.cli.sources import open_source
from monitor.gnss.errors import InputError
from monitor.outputs.background import LiveRecordFile
from monitor.outputs.base import Output
from monitor.outputs.eventlog import EventLog
from monitor.outputs.files import STANDARD_OUTPUT
from monitor.outputs.metrics import FleetCollector, MetricsOutput
from monitor.outputs.recorder import Recorder
from monitor.outputs.status import StatusBoard
from monitor.service.daemon import serve
from monitor.service.keeper import Keeper
from monitor.service.station import Station

Gauges = dict[str, Callable[[], float]]

log = logging.getLogger(__name__)


def run_live(config: Config) -> None:
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")
    each, target = config.for_each_receiver(), config.output.file
    shared: list[Output] = []
    gauges: Gauges = {}
    if target:
        refuse_to_overwrite(target, [Path(one.receiver.source or "") for one in each])
        shared.append(records := LiveRecordFile(target))
        gauges["gnss_output_dropped_records_total"] = lambda: records.dropped
    if (
        len(each) == 1
        and sys.stderr.isatty()
        and not (target == STANDARD_OUTPUT and sys.stdout.isatty())
    ):
        from monitor.outputs.terminal import LiveView

        shared.append(LiveView(f"{each[0].receiver.name} ({each[0].receiver.source or 'u-blox'})"))
    else:
        shared.append(EventLog())
    boards = [StatusBoard(one.receiver.name) for one in each]
    parts = (_assemble(one, board, shared, gauges) for one, board in zip(each, boards, strict=True))
    stations, sources, metrics = zip(*parts, strict=True)

    if config.http.listen != "off" and (address := config.http.address()):
        from monitor.outputs.web import WebServer

        shared = [
            WebServer(*address, FleetCollector(metrics), boards, required=bool(config.http.listen)),
            *shared,
        ]
    asyncio.run(serve(stations, shared))
    for source in sources:
        print_warnings(source.tallies)


def _assemble(
    config: Config, board: StatusBoard, shared: list[Output], gauges: Gauges
) -> tuple[Station, Link | Playback, MetricsOutput]:
    name, storage, recorder = config.receiver.name, config.storage, None
    own: list[Output] = [board]
    if storage.record:
        sizes = round(storage.record_part_mb * 1e6), round(storage.record_quota_mb * 1e6)
        own.append(recorder := Recorder(Path(storage.record), name, *sizes))
        gauges = gauges | {"gnss_recording": lambda: not recorder.is_failing}
    source = open_source(config.receiver, recorder.record if recorder else lambda _: None)
    station = Station(
        source, config, own, shared, source.speed if isinstance(source, Playback) else 1.0
    )
    if isinstance(source, Link):
        own.append(_resume(station, storage.folder_for(name) / "navigation.json", recorder))
    if config.mqtt.url:
        from monitor.cli.broker import mqtt_output

        own.append(mqtt := mqtt_output(config.mqtt, name, storage.folder_for(name)))
        spool = mqtt.outbox.spool
        gauges = gauges | {
            "gnss_mqtt_connected": lambda: mqtt.connected,
            "gnss_mqtt_dropped_messages_total": lambda: mqtt.outbox.dropped,
            "gnss_mqtt_spool_bytes": lambda: spool.size_bytes,
            "gnss_mqtt_spool_limit_bytes": lambda: spool.limit_bytes,
        }

    def housekeeping() -> dict[str, float]:
        tallies = source.tallies.values()
        return {metric: read() for metric, read in gauges.items()} | {
            "gnss_input_bytes_total": sum(t.bytes_read for t in tallies),
            "gnss_input_skipped_bytes_total": sum(t.skipped_bytes for t in tallies),
            "gnss_input_damaged_frames_total": sum(t.damaged_frames for t in tallies),
            "gnss_input_damaged_subframes_total": sum(t.damaged_subframes for t in tallies),
            "gnss_ephemerides_rejected_total": station.monitor.store.rejected,
            "gnss_monitor_restarts_total": station.restarts,
        }

    own.append(metrics := MetricsOutput(name, housekeeping))
    return station, source, metrics


def _resume(station: Station, path: Path, recorder: Recorder | None) -> Keeper:
    """Start from the saved navigation data, and keep it fresh."""
    try:
        content = path.read_bytes()
        for message in saved.decode(content):
            station.monitor.feed(message)
        if recorder:
            recorder.record_start(content)
    except FileNotFoundError:
        pass
    except (OSError, InputError) as error:
        log.warning("%s: %s. Starting cold", path, error)
    return Keeper(
        path,
        lambda: station.monitor.store.revision,
        lambda: saved.encode(station.monitor.store.snapshot()),
    )
