"""The live service: latency, idle cost, memory, and what a receiver costs a fleet."""

import asyncio
import os
import socket
import subprocess
import time
import tty
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import aiomqtt
import numpy as np

from benchmarks.measure import MONITOR
from drivers.simulator.measurements import Simulation
from drivers.simulator.receiver import ubx_chunks
from drivers.simulator.scenario import Antenna, Scenario

_RATE_HZ, _SECONDS, _IDLE_S = 10, 40, 15


def figures(folder: Path) -> Iterator[tuple[str, str]]:
    broker_port, http_port = _free_port(), _free_port()
    wire, device = os.openpty()
    tty.setraw(device)
    (link := folder / "u-blox").symlink_to(os.ttyname(device))
    options = ["--no-configure", "--state", str(folder), "--listen", f"127.0.0.1:{http_port}"]
    options += ["--mqtt", f"mqtt://127.0.0.1:{broker_port}"]
    (folder / "broker.conf").write_text(
        f"listener {broker_port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
    )
    with (
        _running("mosquitto", "-c", str(folder / "broker.conf")),
        _running(MONITOR, "run", str(link), *options) as pid,
    ):
        time.sleep(3)
        delays_s, satellites, record_bytes = asyncio.run(_play(wire, broker_port))
        median_ms, high_ms = np.percentile(delays_s, [50, 99]) * 1000
        yield (
            f"Last byte to MQTT, {_RATE_HZ} Hz, {satellites} satellites",
            f"median {median_ms:.1f} ms, 99% {high_ms:.1f} ms",
        )
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        scrape = direct.open(f"http://127.0.0.1:{http_port}/metrics").read().decode()
        series = [line for line in scrape.splitlines() if line.startswith("gnss_")]
        by_satellite = sum(line.startswith("gnss_satellite_") for line in series)
        yield "A record; a scrape", f"{record_bytes / 1e3:.1f} kB; {len(scrape) / 1e3:.0f} kB"
        yield "Series", f"{len(series)}, of which {by_satellite} by satellite"
        resident_kb = Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]
        yield "Resident, with MQTT and Prometheus", f"{int(resident_kb) / 1024:.0f} MB"

        link.unlink()
        os.close(wire)
        time.sleep(1)
        before_s = _cpu_s(pid)
        time.sleep(_IDLE_S)
        yield "CPU while unplugged", f"{(_cpu_s(pid) - before_s) / _IDLE_S:.2%}"


async def _play(wire: int, broker_port: int) -> tuple[list[float], int, int]:
    scenario = Scenario(
        duration_s=_SECONDS, rate_hz=_RATE_HZ, antenna=Antenna(lat_deg=22, lon_deg=114)
    )
    chunks, delays_s = list(ubx_chunks(Simulation(scenario))), []
    async with aiomqtt.Client("127.0.0.1", broker_port) as client:
        await client.subscribe("gnss/+/epoch", qos=1)
        for chunk, _ in chunks:
            while chunk:
                chunk = chunk[os.write(wire, chunk) :]
            sent_s = time.perf_counter()
            message = await asyncio.wait_for(anext(client.messages), 10)
            delays_s.append(time.perf_counter() - sent_s)
            await asyncio.sleep(1 / _RATE_HZ - delays_s[-1])
    return delays_s, len(chunks[-1][1].epoch.satellite), len(message.payload)


def _cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


@contextmanager
def _running(*command: str) -> Iterator[int]:
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    try:
        yield process.pid
    finally:
        process.terminate()
        process.wait()
