"""The queue before the broker. What is not delivered at once moves to the spool, so a healthy
link never writes to the disk."""

import asyncio
import logging
import sqlite3
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

from monitor.outputs.spool import Queued, Spool

T = TypeVar("T")
_EPOCH_GRACE_S, _EVENT_GRACE_S = 1.0, 0.05
_MOST_IN_MEMORY = 2000

log = logging.getLogger(__name__)


class Outbox:
    def __init__(self, spool: Spool) -> None:
        self.spool = spool
        self._memory: deque[Queued] = deque()
        self._number, self._dropped = spool.last_number, 0
        # One thread, so that the spool's operations happen in the order asked.
        self._disk = ThreadPoolExecutor(1)
        self._lock = asyncio.Lock()
        self._timers: dict[str, asyncio.TimerHandle] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._complaint = ""

    def __len__(self) -> int:
        return int(len(self._memory) + self.spool.count)

    @property
    def dropped(self) -> int:
        return self._dropped + self.spool.dropped

    def put(self, topic: str, payload: bytes) -> None:
        if len(self._memory) >= _MOST_IN_MEMORY:  # The disk is failing too.
            self._memory.remove(
                next((m for m in self._memory if m.topic == "epoch"), self._memory[0])
            )
            self._dropped += 1
        self._number += 1
        self._memory.append(Queued(self._number, topic, payload))
        if topic not in self._timers:
            grace_s = _EVENT_GRACE_S if topic == "event" else _EPOCH_GRACE_S
            self._timers[topic] = asyncio.get_running_loop().call_later(
                grace_s, self._overdue, topic, self._number
            )

    async def first(self, count: int) -> list[Queued]:
        async with self._lock:
            spooled = (
                await self._on_disk(lambda: self.spool.first(count)) if self.spool.count else None
            )
            return spooled or list(islice(self._memory, count))

    async def delivered(self, number: int) -> None:
        async with self._lock:
            self._forget_through(number)
            if self.spool.count:
                await self._on_disk(lambda: self.spool.remove_through(number))

    async def close(self) -> None:
        for timer in self._timers.values():
            timer.cancel()
        await self._persist()
        await self._on_disk(self.spool.close)
        self._disk.shutdown()

    def _overdue(self, topic: str, number: int) -> None:
        del self._timers[topic]
        if self._memory and self._memory[0].number <= number:
            self._tasks.add(task := asyncio.create_task(self._persist()))
            task.add_done_callback(self._tasks.discard)
        elif later := [message.number for message in self._memory if message.topic == topic]:
            self._timers[topic] = asyncio.get_running_loop().call_later(
                _EVENT_GRACE_S, self._overdue, topic, later[0]
            )

    async def _persist(self) -> None:
        def add() -> list[Queued]:
            self.spool.add(batch)
            return batch

        async with self._lock:
            if (batch := list(self._memory)) and await self._on_disk(add):
                self._forget_through(batch[-1].number)

    def _forget_through(self, number: int) -> None:
        while self._memory and self._memory[0].number <= number:
            self._memory.popleft()

    async def _on_disk(self, action: Callable[[], T]) -> T | None:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._disk, action)
        except sqlite3.Error as error:
            if str(error) != self._complaint:
                log.error("MQTT spool: %s. Messages wait in memory", error)
            self._complaint = str(error)
            return None
