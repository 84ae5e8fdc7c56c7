"""The `run` command: choose the source and the outputs, and start the daemon."""

import asyncio
import logging
import sys
from pathlib import Path

from drivers.files.logs import Logs
from drivers.stream import StreamDecoder
from drivers.transports import Link, Playback, serial_link, tcp_link
from monitor.cli.config import Config, split_address
from monitor.cli.replay import print_warnings, refuse_to_overwrite
from monitor.gnss.errors import ConfigError
from monitor.outputs.base import Output
from monitor.outputs.eventlog import EventLog
from monitor.outputs.files import STANDARD_OUTPUT, RecordFile
from monitor.pipeline import Monitor
from monitor.service.daemon import Station, serve
from monitor.settings import ReceiverSettings

_DEFAULT_BAUD = 115_200
_SOURCES = "a serial device, tcp://HOST:PORT, sim[:SCENARIO] or a log"


def run_live(config: Config) -> None:
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")
    source, monitor = _source(config.receiver), Monitor(config)
    speed = source.speed if isinstance(source, Playback) else 1.0
    asyncio.run(serve(Station(source, monitor, _outputs(config, source, monitor), speed)))
    print_warnings(source.tallies)


def _source(receiver: ReceiverSettings) -> Link | Playback:
    name = receiver.source
    if not name:
        raise ConfigError(f"no source. Give {_SOURCES}; try `gnss-monitor run sim`")
    if name == "sim" or name.startswith("sim:"):
        return _simulator(name, receiver.speed)
    if "://" in name:
        if not (address := split_address(name, ("tcp",))):
            raise ConfigError(f"{name}: not a source. Give {_SOURCES}")
        return tcp_link(*address, receiver.date_s())
    path = Path(name)
    if path.is_char_device() or (name.startswith("/dev/") and not path.exists()):
        return serial_link(name, receiver.baud or _DEFAULT_BAUD, receiver.date_s())
    logs = Logs([path], receiver.date_s())
    return Playback(name, logs, receiver.speed, lambda: logs.tallies)


def _simulator(name: str, speed: float) -> Playback:
    from drivers.simulator.measurements import Simulation
    from drivers.simulator.receiver import ubx_chunks
    from drivers.simulator.scenario import load_scenario

    simulation, decoder = Simulation(load_scenario(name[4:] or "demo")), StreamDecoder()
    messages = (message for chunk, _ in ubx_chunks(simulation) for message in decoder.feed(chunk))
    return Playback(name, messages, speed, lambda: {name: decoder.tally})


def _outputs(config: Config, source: Link | Playback, monitor: Monitor) -> list[Output]:
    outputs: list[Output] = []
    name, target, mqtt = config.receiver.name, config.output.file, None
    if target:
        refuse_to_overwrite(target, [Path(source.name)])
        outputs.append(RecordFile(target, live=True))

    def housekeeping() -> dict[str, float]:
        tallies = source.tallies.values()
        return {
            "gnss_input_bytes_total": sum(t.bytes_read for t in tallies),
            "gnss_input_skipped_bytes_total": sum(t.skipped_bytes for t in tallies),
            "gnss_input_damaged_frames_total": sum(t.damaged_frames for t in tallies),
            "gnss_input_damaged_subframes_total": sum(t.damaged_subframes for t in tallies),
            "gnss_ephemerides_rejected_total": monitor.store.rejected,
        } | (
            {
                "gnss_mqtt_connected": mqtt.connected,
                "gnss_mqtt_dropped_messages_total": mqtt.dropped,
            }
            if mqtt
            else {}
        )

    if config.http.listen != "off" and (address := config.http.address()):
        from monitor.outputs.metrics import MetricsOutput
        from monitor.outputs.web import WebServer

        metrics = MetricsOutput(name, housekeeping)
        outputs += [metrics, WebServer(*address, [metrics], required=bool(config.http.listen))]
    if config.mqtt.url:
        from monitor.outputs.mqtt import MqttOutput

        outputs.append(mqtt := MqttOutput(config.mqtt.url, config.mqtt.topic_prefix, name))
    if sys.stderr.isatty() and not (target == STANDARD_OUTPUT and sys.stdout.isatty()):
        from monitor.outputs.terminal import LiveView

        return [*outputs, LiveView(f"{name} ({source.name})")]
    return [*outputs, EventLog()]
