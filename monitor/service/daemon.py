"""Run the stations side by side, until they end or a signal comes."""

import asyncio
import signal
from collections.abc import Sequence
from contextlib import AsyncExitStack

from monitor.gnss.errors import MonitorError
from monitor.outputs.base import Output
from monitor.service import systemd
from monitor.service.station import Station


async def serve(stations: Sequence[Station], shared: Sequence[Output]) -> None:
    loop, task = asyncio.get_running_loop(), asyncio.create_task(_run(stations, shared))
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, lambda: task.cancelling() or task.cancel())
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()


async def _run(stations: Sequence[Station], shared: Sequence[Output]) -> None:
    async with AsyncExitStack() as stack:
        for output in shared:
            await output.start()
            stack.push_async_callback(output.stop)
        stack.callback(asyncio.create_task(systemd.keep_alive()).cancel)
        # One station's end, good or bad, leaves the others running.
        outcomes = await asyncio.gather(
            *(station.run() for station in stations), return_exceptions=True
        )
    if failures := [outcome for outcome in outcomes if outcome]:
        if all(isinstance(failure, MonitorError) for failure in failures):
            raise type(failures[0])("\n".join(map(str, failures)))
        raise failures[0]
