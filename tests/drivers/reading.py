"""Read bytes as a file would be read."""

import dataclasses

import numpy as np

from drivers.files.inputs import Input
from monitor.gnss.messages import Epoch


def read(content, chunk_bytes=65_536, date_s=None):
    content = content.encode("latin-1") if isinstance(content, str) else content

    def chunks(tally):
        for at in range(0, len(content), chunk_bytes):
            tally.stored_bytes = at + chunk_bytes
            yield content[at : at + chunk_bytes]

    source = Input("sample", len(content), chunks)
    return list(source.messages(date_s)), source.tally


def comparable(messages):
    return [
        [
            np.asarray(value).tobytes() if isinstance(value, np.ndarray) else value
            for value in dataclasses.astuple(m)
        ]
        if isinstance(m, Epoch)
        else m
        for m in messages
    ]


def same(first, second):
    return comparable(read(first)[0]) == comparable(read(second)[0]) != []


def only(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def mutated(content, edits):
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for at, removed, added in edits:
        at %= len(content) + 1
        content[at : at + removed] = added
    return bytes(content)
