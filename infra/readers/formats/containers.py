"""Takes a file out of its packing and tells, from its content, what sort of file it is."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath
from typing import Any, Literal

from ....domain.errors import Refusal
from .. import limits
from ..quoting import listed, quoted
from ..report import Report

Format = Literal["text", "workbook", "parquet"]

_STREAMS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, OverflowError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_MOST_LAYERS = 3


def unpacked(content: bytes, report: Report) -> tuple[Format, bytes]:
    most_bytes = _most_from(len(content))
    check = partial(_check_size, most_bytes=most_bytes)
    for _ in range(_MOST_LAYERS + 1):
        if content.startswith(b"PAR1"):
            return "parquet", content
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            return "workbook", content
        packing = next((name for name, (magic, _) in _STREAMS.items() if re.match(magic, content)), None)
        try:
            if packing:
                report.note("container", packing)
                content = _unpacked_stream(packing, io.BytesIO(content), most_bytes)
            elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(content))
                if _is_workbook(archive, most_bytes):
                    return "workbook", content
                member = _member(archive, report)
                check(member.file_size)
                content = drained(archive.open(member), check)
            else:
                return "text", content
        except _DAMAGE as error:
            raise Refusal(f"The {packing or 'zip'} file is damaged or cut short. Fetch it again.") from error
    raise Refusal(f"It is packed more than {_MOST_LAYERS} times over, which is the limit. Unpack it first.")


def _most_from(packed_bytes: int) -> int:
    return min(limits.UNPACKED_BYTES, max(limits.SMALL_BYTES, limits.PACKING_RATIO * packed_bytes))


def _unpacked_stream(packing: str, source: io.BytesIO, most_bytes: int) -> bytes:
    """The ratio is held to all along, so that a bomb is stopped at its start."""
    stream = _STREAMS[packing][1](source)
    return drained(stream, lambda size: _check_size(size, min(most_bytes, _most_from(source.tell()))))


def _check_size(size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise Refusal(
            f"It unpacks to more than {most_bytes:,} bytes, the limit for a file of its size. "
            "If it does hold market data, send it as plain CSV."
        )


def drained(stream: Any, check_size: Callable[[int], None]) -> bytes:
    content = io.BytesIO()
    with stream:
        while piece := stream.read(4 * limits.MEBIBYTE):
            content.write(piece)
            check_size(content.tell())
    return content.getvalue()


def _is_workbook(archive: zipfile.ZipFile, most_bytes: int) -> bool:
    limits.check_limit(len(archive.infolist()), limits.ARCHIVE_MEMBERS, "members")
    if _WORKBOOK_MEMBERS.isdisjoint(archive.namelist()):
        return False
    size = sum(member.file_size for member in archive.infolist())
    _check_size(size, min(most_bytes, limits.UNPACKED_WORKBOOK_BYTES))
    return True


def _member(archive: zipfile.ZipFile, report: Report) -> zipfile.ZipInfo:
    paths = {
        member: PurePosixPath(member.filename) for member in archive.infolist() if not member.filename.endswith("/")
    }
    members = [member for member, path in paths.items() if not path.name.startswith(".")]
    if not members:
        raise Refusal("The zip file is empty.")
    wanted, chosen = report.options.sheet, members
    if len(members) > 1 and wanted:
        chosen = [member for member in members if wanted in (member.filename, paths[member].name, paths[member].stem)]
    elif len(members) > 1:
        chosen = [member for member in members if paths[member].stem.lower() == report.kind.name]
        chosen = chosen or [member for member in members if not _is_companion(paths[member])]
    if len(chosen) != 1:
        names = listed(member.filename for member in members)
        raise Refusal(f"The zip file holds {names}. Name the one to read with --sheet.")
    if chosen[0].flag_bits & 1:
        raise Refusal("The zip file has a password. Unpack it first.")
    report.note("container", f"zip, member {quoted(chosen[0].filename)}")
    return chosen[0]


def _is_companion(path: PurePosixPath) -> bool:
    described = re.match("read.?me|licen[cs]e|disclaimer|notes?$|metadata", path.stem, re.IGNORECASE)
    return bool(described) or path.suffix.lower() in (".pdf", ".md", ".html", ".json", ".xml", ".md5", ".sha256")
