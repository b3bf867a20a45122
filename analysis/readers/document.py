"""A file to be read, seen as bytes, text or XML."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self, TypeAlias
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from analysis.errors import InputError

Columns: TypeAlias = Mapping[str, str | int]

ROLES = ("lon", "lat", "intensity", "event")


@dataclass(frozen=True)
class Document:
    """A file's content, with the caller's choice of `event` and `columns`."""

    path: Path
    content: bytes
    event: str | int | None
    columns: Columns

    @classmethod
    def open(
        cls, path: Path, event: str | int | None = None, columns: Columns | None = None
    ) -> Self:
        if unknown := [role for role in columns or {} if role not in ROLES]:
            raise InputError(f"columns takes the keys {', '.join(ROLES)}, not {unknown[0]!r}.")
        try:
            content = path.expanduser().read_bytes()
        except OSError as error:
            raise InputError(f"the file cannot be read ({error.strerror}).") from error
        if not content.strip():
            raise InputError("the file is empty.")
        return cls(path.expanduser(), content, event, columns or {})

    @cached_property
    def text(self) -> str:
        """The content as UTF-16 if it is so marked, else as UTF-8, else as Windows-1252."""
        wide = self.content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            return self.content.decode("utf-16" if wide else "utf-8-sig")
        except UnicodeDecodeError:
            return self.content.decode("cp1252", errors="replace")

    @cached_property
    def first_line(self) -> str:
        """The first line that is not blank."""
        return next(iter(self.text.lstrip().splitlines()), "")

    @cached_property
    def xml(self) -> Element | None:
        """The root element, or None if this is not XML. Entities are refused, never expanded."""
        if not self.first_line.startswith("<"):
            return None
        try:
            return ElementTree.fromstring(self.content.lstrip())
        except DefusedXmlException as error:
            raise InputError("the XML declares entities, which are not expanded.") from error
        except (ParseError, LookupError, ValueError) as error:
            raise InputError(f"the XML is not well formed ({error}).") from error

    def refuse_table_options(self) -> None:
        """For formats with one event and fixed fields, where either option would be ignored."""
        if self.event is not None or self.columns:
            raise InputError("this format has one event and fixed fields: omit event and columns.")
