"""Keep a small file up to date, in a way that survives a power cut."""

import asyncio
import logging
import os
from collections.abc import Callable
from pathlib import Path

from monitor.outputs.base import Output

_CHECK_S = 5.0

log = logging.getLogger(__name__)


class Keeper(Output):
    def __init__(
        self, path: Path, revision: Callable[[], object], content: Callable[[], bytes]
    ) -> None:
        """The file is written only when `revision` has changed, to spare an SD card."""
        self._path, self._revision, self._content = path, revision, content
        self._kept, self._complained = revision(), False
        self._stopping = asyncio.Event()

    async def start(self) -> None:
        self._task = asyncio.create_task(self._keep())

    async def stop(self) -> None:
        self._stopping.set()
        await self._task

    async def _keep(self) -> None:
        stop = asyncio.create_task(self._stopping.wait())
        while not stop.done():
            await asyncio.wait([stop], timeout=_CHECK_S)
            if (revision := self._revision()) == self._kept:
                continue
            try:
                await asyncio.to_thread(self._replace, self._content())
                self._kept = revision
            except OSError as error:
                if not self._complained:
                    log.warning(
                        "%s: %s. A restart will have to wait for ephemerides",
                        self._path,
                        error.strerror,
                    )
                self._complained = True

    def _replace(self, content: bytes) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        draft = self._path.with_suffix(".new")
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
