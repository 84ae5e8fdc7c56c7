"""Messages that wait for the broker, on disk. A stored format: SQLite, with a user_version."""

import logging
import sqlite3
from pathlib import Path
from typing import NamedTuple

VERSION = 1

log = logging.getLogger(__name__)


class Queued(NamedTuple):
    number: int
    topic: str
    payload: bytes


class Spool:
    """Its methods block, and belong in one thread at a time."""

    def __init__(self, path: Path, limit_bytes: int) -> None:
        self.limit_bytes, self.dropped = limit_bytes, 0
        try:
            self._database = _open_or_replace(path)
        except (OSError, sqlite3.Error) as error:
            log.warning("%s: %s. Undelivered MQTT messages will wait in memory only", path, error)
            self._database, self.limit_bytes = _open(":memory:"), min(limit_bytes, 10_000_000)
        query = "SELECT count(*), total(length(payload)), coalesce(max(number), 0) FROM queue"
        row = self._database.execute(query).fetchone()
        self.count, self.size_bytes, self.last_number = int(row[0]), int(row[1]), int(row[2])

    def add(self, messages: list[Queued]) -> None:
        with self._database as database:
            database.executemany("INSERT INTO queue VALUES (?, ?, ?)", messages)
        self.count += len(messages)
        self.size_bytes += sum(len(message.payload) for message in messages)
        for topic in ("epoch", "event"):  # Events go last.
            while self.size_bytes > self.limit_bytes:
                oldest = "number = (SELECT min(number) FROM queue WHERE topic = ?)"
                if not self._delete(oldest, topic):
                    break
                self.dropped += 1

    def first(self, count: int) -> list[Queued]:
        rows = self._database.execute("SELECT * FROM queue ORDER BY number LIMIT ?", [count])
        return [Queued(*row) for row in rows]

    def remove_through(self, number: int) -> None:
        self._delete("number <= ?", number)

    def close(self) -> None:
        self._database.close()

    def _delete(self, condition: str, value: object) -> bool:
        with self._database as database:
            query = f"SELECT count(*), total(length(payload)) FROM queue WHERE {condition}"
            count, size_bytes = database.execute(query, [value]).fetchone()
            database.execute(f"DELETE FROM queue WHERE {condition}", [value])
        self.count, self.size_bytes = self.count - count, self.size_bytes - int(size_bytes)
        return bool(count)


def _open_or_replace(path: Path) -> sqlite3.Connection:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        return _open(path)
    except sqlite3.OperationalError:  # Locked, full or not writable, and not damaged.
        raise
    except sqlite3.DatabaseError as error:
        log.warning(
            "%s: %s. Set aside as %s", path, error, path.replace(path.with_suffix(".damaged")).name
        )
        return _open(path)


def _open(path: Path | str) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=0.5, check_same_thread=False)
    try:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        if (found := database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
            raise sqlite3.OperationalError(f"version {found} is from a later release")
        database.executescript(
            f"""
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            PRAGMA user_version = {VERSION};
            CREATE TABLE IF NOT EXISTS queue (number INTEGER PRIMARY KEY, topic TEXT, payload BLOB);
            CREATE INDEX IF NOT EXISTS by_topic ON queue (topic, number);
            """
        )
        if database.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise sqlite3.DatabaseError("the file is damaged")
    except sqlite3.Error:
        database.close()
        raise
    return database
