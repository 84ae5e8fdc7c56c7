"""Carry a source's messages through the monitor to the outputs, and notice when they stop."""

import asyncio
import signal
from collections import deque
from collections.abc import AsyncGenerator, Sequence
from contextlib import AsyncExitStack, aclosing
from typing import Protocol

from monitor.events import Event, EventDetector, Kind
from monitor.gnss.messages import Measured, Message
from monitor.outputs.base import Output, host_time
from monitor.pipeline import Monitor
from monitor.report import Report

SILENCE_S = 5.0


class Source(Protocol):
    def batches(self) -> AsyncGenerator[list[Message], None]: ...

    def trouble(self) -> str | None: ...


class Station:
    """One receiver, its monitor and its outputs."""

    def __init__(
        self, source: Source, monitor: Monitor, outputs: Sequence[Output], speed: float = 1
    ) -> None:
        self._source, self._monitor, self._outputs, self._speed = source, monitor, outputs, speed
        self._detector = EventDetector()
        self._intervals_s: deque[float] = deque(maxlen=3)
        self._last_time_s: float | None = None
        self._silent = False
        self._least_patience_s = min(SILENCE_S, monitor.settings.integrity.time_to_alert_s)

    async def run(self) -> None:
        """Until the source ends, or the task is cancelled."""
        async with AsyncExitStack() as stack:
            for output in self._outputs:
                await output.start()
                stack.push_async_callback(output.stop)
            self._watchdog = asyncio.get_running_loop().call_later(SILENCE_S, self._fall_silent)
            stack.callback(lambda: self._watchdog.cancel())
            async for batch in await stack.enter_async_context(aclosing(self._source.batches())):
                for message in batch:
                    if (report := self._monitor.feed(message)) and isinstance(message, Measured):
                        self._feed_watchdog(message.time_s)
                        self._publish(report)
                await asyncio.sleep(0)  # A backlog of input must not starve the outputs.

    def _publish(self, report: Report) -> None:
        if self._silent:
            self._silent = False
            self._announce("receiver_back", "the receiver is sending epochs")
        events = self._detector.events(report)
        for output in self._outputs:
            output.on_report(report)
            for event in events:
                output.on_event(event)

    def _feed_watchdog(self, time_s: float) -> None:
        if self._last_time_s is not None and time_s > self._last_time_s:
            self._intervals_s.append(time_s - self._last_time_s)
        self._last_time_s = time_s
        # The shortest recent interval is the receiver's own; a longer one was a gap.
        patience_s = max(
            self._least_patience_s, 1.5 * min(self._intervals_s, default=0.0) / self._speed
        )
        self._watchdog.cancel()
        self._watchdog = asyncio.get_running_loop().call_later(patience_s, self._fall_silent)

    def _fall_silent(self) -> None:
        self._silent = True
        for output in self._outputs:
            output.on_silence()
        cause = self._source.trouble() or "check the cable, the power and the baud rate"
        self._announce("receiver_lost", f"no epochs from the receiver: {cause}")

    def _announce(self, kind: Kind, message: str) -> None:
        name = self._monitor.settings.receiver.name
        for output in self._outputs:
            output.on_event(Event(receiver=name, time=host_time(), kind=kind, message=message))


async def serve(station: Station) -> None:
    """Run until SIGINT or SIGTERM, then stop cleanly."""
    loop, task = asyncio.get_running_loop(), asyncio.create_task(station.run())
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, lambda: task.cancelling() or task.cancel())
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()
