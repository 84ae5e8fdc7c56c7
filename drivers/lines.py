"""The lines of a text file, whatever ends them, without loading the file."""

import re
from collections.abc import Callable, Iterator

from monitor.gnss.errors import InputError

MAX_LINE_BYTES = 4096

_PREAMBLE = re.compile(rb"(?:\xef\xbb\xbf)?(?:(?:#[^\r\n]*|[ \t]*)[\r\n]+)*(?:\xef\xbb\xbf)?")


def without_preamble(head: bytes) -> bytes:
    """Without a byte-order mark, blank lines, and the comments that gpsd's logs start with."""
    return _PREAMBLE.sub(b"", head, count=1)


class Lines:
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.number = 0
        """Of the last line taken."""
        self._chunks = chunks
        self._lines: list[bytes] = []
        self._at = 0
        self._rest = b""
        self._unterminated = False

    @property
    def may_be_cut(self) -> bool:
        """The last line taken is the file's last, and nothing ends it."""
        return self._unterminated and self._at == len(self._lines)

    def peek(self) -> bytes | None:
        return self._lines[self._at] if self._fill(1) else None

    def take(self, count: int) -> list[bytes]:
        """Fewer than `count` only at the end of the file."""
        self._fill(count)
        taken = self._lines[self._at : self._at + count]
        self._at += len(taken)
        self.number += len(taken)
        return taken

    def until(self, stops: Callable[[bytes], bool]) -> Iterator[tuple[int, bytes]]:
        """Take the lines before the one that `stops`, each with its number."""
        while self._fill(1):
            for line in self._lines[self._at :]:
                if stops(line):
                    return
                self._at += 1
                self.number += 1
                yield self.number, line

    def put_back(self, count: int) -> None:
        """Undo the end of the last `take`."""
        self._at -= count
        self.number -= count

    def blocks(self) -> Iterator[bytes]:
        """The rest of the text, with plain line feeds."""
        while lines := self.take(1000):
            yield b"\n".join(lines) + (b"" if self.may_be_cut else b"\n")

    def _fill(self, count: int) -> bool:
        while len(self._lines) - self._at < count:
            chunk = next(self._chunks, None)
            if chunk is None and not self._rest:
                return False
            text = self._rest + (chunk or b"")
            if chunk is None:
                text = text.rstrip(b"\x1a\0")
                self._unterminated, self._rest = bool(text) and not text.endswith(b"\r"), b""
            else:  # A carriage return at the very end may have its line feed in the next chunk.
                end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
                text, self._rest = text[:end], text[end:]
            self._lines, self._at = self._lines[self._at :] + _split(text), 0
            rest_bytes = len(self._rest.rstrip(b"\0"))
            if max(max(map(len, self._lines), default=0), rest_bytes) > MAX_LINE_BYTES:
                lengths = [*map(len, self._lines), rest_bytes]
                offset = next(i for i, length in enumerate(lengths, 1) if length > MAX_LINE_BYTES)
                raise InputError(
                    f"line {self.number + offset} is longer than {MAX_LINE_BYTES} characters, "
                    "so the file is damaged there. Cut that line out"
                )
            self._rest = self._rest[: 2 * MAX_LINE_BYTES]
        return True


def _split(text: bytes) -> list[bytes]:
    """As `splitlines`, which is three times slower."""
    if b"\r" in text or not text.endswith(b"\n"):
        return text.splitlines()
    return text.split(b"\n")[:-1]
