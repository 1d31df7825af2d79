"""Reads a pack's zip file within limits. Nothing in it is ever unpacked under its own name."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from ....domain.errors import Refusal

MAX_PACK_BYTES = 16 * 2**30
"""Once expanded."""
MAX_MANIFEST_BYTES = 2**20

_READ_AT_ONCE = 2**20


class Container:
    def __init__(self, file: BinaryIO, name: str) -> None:
        self.name = name
        with self._reading():
            self._zip = ZipFile(file)
        members = [member for member in self._zip.infolist() if not member.filename.endswith("/")]
        self.names = [member.filename for member in members]
        if sum(member.file_size for member in members) > MAX_PACK_BYTES:
            raise Refusal(f"{name} is too large: an evidence pack expands to at most {MAX_PACK_BYTES >> 30} GiB.")
        if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in members):
            raise Refusal(f"{name} is damaged, or was packed again with a method other than deflate.")

    def parts(self, member: str) -> Iterator[bytes]:
        with self._reading(), self._zip.open(member) as file:
            while part := file.read(_READ_AT_ONCE):
                yield part

    def small(self, member: str) -> bytes:
        if member not in self.names or self._zip.getinfo(member).file_size > MAX_MANIFEST_BYTES:
            raise Refusal(f"{self.name} is not an evidence pack: it has no {member} of at most 1 MiB.")
        return b"".join(self.parts(member))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError) as error:
            raise Refusal(f"{self.name} is not a whole evidence pack ({error}). Copy or export it again.") from None
