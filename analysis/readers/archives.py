"""Compressed files and zip archives, unpacked in memory and within the limits."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any
from zipfile import BadZipFile, ZipFile

from analysis.errors import InputError
from analysis.readers import limits

ZIP = b"PK\x03\x04"
STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def is_archive(content: bytes) -> bool:
    return content.startswith((ZIP, *STREAMS))


def sizes(content: bytes) -> dict[str, int]:
    """The unpacked size of each file of a zip, past which `zipfile` reads nothing."""
    with _unpacking(), ZipFile(io.BytesIO(content)) as archive:
        entries = archive.infolist()
    limits.enforce(len(entries), limits.ARCHIVE_FILES, "files in an archive")
    found: dict[str, int] = {}
    for entry in entries:
        found[entry.filename] = found.get(entry.filename, 0) + entry.file_size
    return found


def members(content: bytes, room: int) -> dict[str, bytes]:
    """An archive's files by name, without the hidden ones, if they fit in `room` bytes."""
    unit = "bytes once unpacked"
    for magic, opener in STREAMS.items():
        if content.startswith(magic):
            with _unpacking(), opener(io.BytesIO(content)) as stream:
                unpacked = stream.read(room + 1)
            limits.enforce(len(unpacked), room, unit)
            return {"": unpacked}
    wanted = {
        name: size
        for name, size in sizes(content).items()
        if size and not PurePosixPath(name).name.startswith((".", "~$"))
    }
    limits.enforce(sum(wanted.values()), room, unit)
    with _unpacking(), ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.open(name).read(size) for name, size in wanted.items()}


@contextmanager
def _unpacking() -> Iterator[None]:
    damage = (BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, OverflowError)
    try:
        yield
    except (*damage, RuntimeError) as error:
        raise InputError("the archive is damaged, cut short or encrypted.") from error
