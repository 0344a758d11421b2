"""Reads XML and GeoJSON a piece at a time, so that a file's size does not decide the memory."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax import ContentHandler, SAXParseException

from ...base.errors import GaugehouseError
from .raw_table import Row

_LONGEST_PIECE = 1_000_000  # characters of one tag, text or feature
_DEEPEST = 100
_MOST_TAGS = 10_000  # that differ; the parser keeps each name
_MOST_IDLE = 200_000  # elements between two samples
_BETWEEN = re.compile(r"[\s,]*")


class Element(NamedTuple):
    line: int
    tags: tuple[str, ...]  # from the root down to its own, without prefixes
    attributes: dict[str, str]
    text: str


class _Collector(ContentHandler):
    def __init__(self, path: Path, line: Callable[[], int]) -> None:
        super().__init__()
        self.ended: list[Element] = []
        self.unbroken = 0  # characters since the last tag
        self._path, self._line = path, line
        self._open = [Element(0, (), {}, "")]
        self._text: list[str] = []
        self._names: set[str] = set()

    def startElement(self, name: str, attrs: Any) -> None:
        self._names.update(attrs.keys(), (name,))
        if len(self._open) > _DEEPEST or len(self._names) > _MOST_TAGS:
            raise GaugehouseError(
                f"{self._path}: is XML of over {_DEEPEST} levels or {_MOST_TAGS:,} names"
            )
        tags = (*self._open[-1].tags, name.rpartition(":")[2])
        attributes = {key.rpartition(":")[2]: value for key, value in attrs.items()}
        self._open.append(Element(self._line(), tags, attributes, ""))
        self._text, self.unbroken = [], 0

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        line, tags, attributes, _ = self._open.pop()
        self.ended.append(Element(line, tags, attributes, "".join(self._text).strip()))
        self._text = []


def elements(path: Path, chunks: Iterator[str], sample_tag: str) -> Iterator[Element]:
    """Yield each element as it ends, so that children come before their parent."""
    idle = 0
    for element in _parsed(path, chunks):
        if (idle := 0 if element.tags[-1] == sample_tag else idle + 1) > _MOST_IDLE:
            raise GaugehouseError(f"{path}: has over {_MOST_IDLE:,} elements that are not data")
        yield element


def _parsed(path: Path, chunks: Iterator[str]) -> Iterator[Element]:
    from defusedxml import DefusedXmlException
    from defusedxml.expatreader import create_parser

    parser = create_parser(forbid_dtd=True)
    collector = _Collector(path, parser.getLineNumber)
    parser.setContentHandler(collector)
    try:
        for number, chunk in enumerate(chunks):
            collector.unbroken += len(chunk)
            if collector.unbroken > _LONGEST_PIECE:
                raise GaugehouseError(
                    f"{path}: has a tag or a text of over {_LONGEST_PIECE:,} characters"
                )
            parser.feed(chunk if number else chunk.lstrip())
            yield from collector.ended
            collector.ended.clear()
        parser.close()
        yield from collector.ended
    except DefusedXmlException:
        raise GaugehouseError(f"{path}: is XML or HTML with a DOCTYPE, which is not read") from None
    except SAXParseException as error:
        raise GaugehouseError(
            f"{path}, line {error.getLineNumber()}: the XML is damaged or cut off "
            f"({error.getMessage()})"
        ) from None


def _features(path: Path, chunks: Iterator[str]) -> Iterator[tuple[int, Any]]:
    text = next(chunks, "")
    if not (opening := re.search(r'"features"\s*:\s*\[', text)):
        return
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    line, counted, place = 1, 0, opening.end()
    while True:
        if len(text) - place < _LONGEST_PIECE and (more := next(chunks, "")):
            line += text.count("\n", counted, place)
            text, counted, place = text[place:] + more, 0, 0
            continue
        between = _BETWEEN.match(text, place)
        place = between.end() if between else place
        line, counted = line + text.count("\n", counted, place), place
        if text[place : place + 1] == "]":
            return
        try:
            feature, place = decoder.raw_decode(text, place)
            yield line, dict(feature["properties"])
        except (ValueError, RecursionError, TypeError, KeyError):
            raise GaugehouseError(
                f"{path}, line {line}: this feature is damaged, cut off, or over "
                f"{_LONGEST_PIECE:,} characters"
            ) from None


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(part for part in value if isinstance(part, str))
    return "" if value is None else str(value)


def feature_rows(path: Path, chunks: Iterator[str]) -> Iterator[Row]:
    """Yield a header of the first feature's properties, and a row for each feature."""
    names: list[str] = []
    for line, properties in _features(path, chunks):
        if not names:
            names = list(properties)
            yield 0, names
        yield line, [_cell(properties.get(name)) for name in names]
