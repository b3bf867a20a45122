"""A file to be read, seen as bytes, text, XML or JSON."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from analysis.errors import InputError
from analysis.readers import limits
from analysis.readers.decoding import decode
from analysis.readers.options import Options


@dataclass(frozen=True)
class Document:
    """A file's content with the caller's options. Only a file on disk has a `path`."""

    content: bytes
    options: Options
    path: Path | None = None

    @classmethod
    def open(cls, path: Path, options: Options) -> Self:
        try:
            with path.expanduser().open("rb") as file:
                content = file.read(limits.FILE_BYTES + 1)
        except (OSError, ValueError, RuntimeError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"the file cannot be read ({cause}).") from error
        limits.enforce(len(content), limits.FILE_BYTES, "bytes")
        return cls(content, options, path.expanduser())

    @cached_property
    def decoded(self) -> tuple[str, str, list[str]]:
        """The text, its encoding and any warning about that."""
        return decode(self.content, self.options.encoding)

    @property
    def text(self) -> str:
        return self.decoded[0]

    @cached_property
    def xml(self) -> Element | None:
        """The root element, without namespaces, or None if this is not XML."""
        if not re.match(r"\s*<[?!A-Za-z]", self.text):
            return None
        limits.enforce(self.text.count("<"), limits.CELLS, "XML tags")
        parser = DefusedXMLParser(target=_Builder())
        try:
            parser.feed(self.text.lstrip())
            return parser.close()
        except DefusedXmlException as error:
            raise InputError("the XML declares entities, which are not expanded.") from error
        except ParseError as error:
            raise InputError(f"the XML is not well formed ({error}).") from error

    @cached_property
    def json(self) -> Any:
        """The parsed content, with numbers left as written, or None if this is not JSON."""
        if not re.match(r'\s*((//|```).*\n)?(\{|\[\s*[\[{\]"])', self.text[:1000]):
            return None
        limits.enforce(sum(map(self.text.count, ",[{")), limits.CELLS, "JSON values")
        try:
            parsed = json.loads(self.text, parse_float=str, parse_int=str, parse_constant=str)
            depth = _depth(parsed)
        except RecursionError:
            depth = limits.NESTING + 1
        except ValueError as error:
            raise InputError(f"the JSON is not well formed ({error}).") from error
        limits.enforce(depth, limits.NESTING, "levels of nesting")
        return parsed


class _Builder(TreeBuilder):
    """Drops namespaces, which differ between versions of a format, and watches the depth."""

    depth = 0

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:  # type: ignore[override]
        self.depth += 1
        limits.enforce(self.depth, limits.NESTING, "levels of nesting")
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level := [item for item in level if isinstance(item, dict | list)]:
        depth += 1
        level = [x for item in level for x in (item.values() if isinstance(item, dict) else item)]
    return depth
