"""The export format: every stored event, byte for byte, between a first line and a closing digest."""

import struct
from collections.abc import Iterator
from hashlib import sha256
from typing import BinaryIO
from uuid import UUID

from ..domain.errors import Refusal
from .codec import MAX_EVENT_BYTES
from .log import Stored

FIRST_LINE = b"indexledger-log 1\n"
MAX_TOPIC_BYTES = 200

_HEADER = struct.Struct(">16sQHI")
"""Stream id, version, and the lengths of the topic and the state. One of all zeros ends the events."""
_END = bytes(_HEADER.size)
_READ_AT_ONCE = 1 << 24


class ArchiveWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._digest = file, sha256()
        self._write(FIRST_LINE)

    def add(self, stored: Stored) -> None:
        topic = stored.topic.encode()
        self._write(_HEADER.pack(UUID(stored.stream_id).bytes, stored.version, len(topic), len(stored.state)) + topic)
        self._write(stored.state)

    def finish(self) -> None:
        self._write(_END)
        self._file.write(self._digest.digest())

    def _write(self, data: bytes) -> None:
        self._digest.update(data)
        self._file.write(data)


def read_archive(file: BinaryIO, name: str) -> Iterator[tuple[int, Stored]]:
    """The events, numbered from 1. The file is known to be whole only once they are exhausted."""
    first_line = file.read(len(FIRST_LINE))
    if first_line != FIRST_LINE:
        if first_line[:-2] == FIRST_LINE[:-2] and first_line[-2:-1] in b"23456789":
            raise Refusal(f"{name} was exported by a later release. Upgrade indexledger.")
        raise Refusal(f"{name} is not a log as `export` writes them. If it was compressed since, expand it first.")
    digest, number = sha256(first_line), 0

    def read(size: int) -> bytes:
        # In parts, so that a damaged length asks for no more memory than the file has bytes.
        data = b"".join(file.read(min(_READ_AT_ONCE, size - start)) for start in range(0, size, _READ_AT_ONCE))
        if len(data) < size:
            raise Refusal(f"{name} is cut short or damaged after event {number:,}. Copy or export it again.")
        digest.update(data)
        return data

    while (header := read(_HEADER.size)) != _END:
        stream, version, topic_bytes, state_bytes = _HEADER.unpack(header)
        if topic_bytes > MAX_TOPIC_BYTES or state_bytes > MAX_EVENT_BYTES:
            raise Refusal(f"{name} is damaged after event {number:,}: no event has over {MAX_EVENT_BYTES:,} bytes.")
        stored = Stored(str(UUID(bytes=stream)), version, read(topic_bytes).decode(errors="replace"), read(state_bytes))
        number += 1
        yield number, stored
    if file.read(digest.digest_size + 1) != digest.digest():
        raise Refusal(f"{name} does not end with its own digest, so it is damaged. Copy or export it again.")
