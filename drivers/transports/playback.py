"""A log or a simulation, at the pace of its epochs."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Iterable
from dataclasses import dataclass

from drivers.tally import Tally
from monitor.gnss.messages import Measured, Message

_LONGEST_GAP_S = 60.0


@dataclass
class Playback:
    name: str
    messages: Iterable[Message]
    speed: float
    get_tallies: Callable[[], dict[str, Tally]]

    @property
    def tallies(self) -> dict[str, Tally]:
        return self.get_tallies()

    def trouble(self) -> str | None:
        return None

    async def batches(self) -> AsyncGenerator[list[Message], None]:
        clock = asyncio.get_running_loop().time
        batch: list[Message] = []
        due_s, last_s = clock(), None
        for message in self.messages:
            batch.append(message)
            if isinstance(message, Measured):
                step_s = (
                    0.0
                    if last_s is None
                    else min(max(message.time_s - last_s, 0.0), _LONGEST_GAP_S)
                )
                due_s, last_s = max(due_s + step_s / self.speed, clock() - 1), message.time_s
                await asyncio.sleep(max(due_s - clock(), 0.0))
                yield batch
                batch = []
