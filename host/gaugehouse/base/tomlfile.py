"""Strict reading of the TOML files that people edit."""

import difflib
import math
import re
import tomllib
from collections.abc import Iterable
from datetime import date, tzinfo
from typing import Any, NoReturn

from .errors import GaugehouseError
from .times import is_date, parse_duration, parse_time, to_seconds

_LARGEST = 1e15
# The parser's time and memory grow as the square of a key's parts.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){50}""")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text.replace("\xa0", " ")):
        raise GaugehouseError(f"{source}: has a key of over 50 dotted parts")
    try:
        return tomllib.loads(text.replace("\xa0", " "))  # word processors leave no-break spaces
    except (ValueError, RecursionError) as error:
        raise GaugehouseError(
            f"{source}: is not valid TOML: {error}.{_hint(text, error)}"
        ) from None


def _hint(text: str, error: Exception) -> str:
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search("[“”‘’„]", line):
        return ' Use straight quotes: ".'
    if re.search("password|@", line):  # a message may be pasted anywhere
        return ""
    if re.search(r"=\s*-?\d+,\d", line):
        return " Write decimals with a point."
    return f" The line reads: {line.strip()[:80]}" if line.strip() else ""


def suggestion(word: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"The choices are: {', '.join(choices)}."


class Section:
    """A TOML table whose values are checked as they are taken. Errors say where they are."""

    def __init__(self, values: dict[str, Any], place: str, text: str = "") -> None:
        self._values = values
        self._text = text
        self.place = place

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def keys(self) -> list[str]:
        return list(self._values)

    def with_defaults(self, defaults: dict[str, Any]) -> "Section":
        return Section(defaults | self._values, self.place, self._text)

    def allow(self, *keys: str) -> "Section":
        for key in self._values:
            if key not in keys:
                found = re.search(rf"^[^#\n=]*\b{re.escape(key)}\b\s*[=\]]", self._text, re.M)
                line = f" on line {self._text.count(chr(10), 0, found.end()) + 1}" if found else ""
                self.fail(f"unknown key {key!r}{line}. {suggestion(key, keys)}")
        return self

    def fail(self, problem: str) -> NoReturn:
        raise GaugehouseError(f"{self.place}: {problem}")

    def require(self, condition: object, problem: str) -> None:
        if not condition:
            self.fail(problem)

    def require_format(self, known: int) -> None:
        self.require("format" in self, "lacks its first line, `format = 1`")
        found = self.whole("format")
        self.require(
            1 <= found <= known,
            f"has format {found}, and this release reads format {known}. Upgrade Gaugehouse.",
        )

    def _take(self, key: str, default: Any = None) -> Any:
        self.require(key in self or default is not None, f"{key!r} is missing")
        return self._values.get(key, default)

    def _as_number(self, key: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            self.fail(f"{key!r} must be a number, without quotes, not {value!r}")
        self.require(abs(value) < _LARGEST, f"{key!r} must be a finite number of ordinary size")
        return float(value)

    def number(
        self,
        key: str,
        default: float | None = None,
        least: float = -math.inf,
        most: float = math.inf,
    ) -> float:
        value = self._as_number(key, self._take(key, default))
        if key in self:
            self.require(value >= least, f"{key!r} must be at least {least:g}, not {value:g}")
            self.require(value <= most, f"{key!r} must be at most {most:g}, not {value:g}")
        return value

    def positive(self, key: str, default: float | None = None) -> float:
        value = self.number(key, default)
        self.require(value > 0, f"{key!r} must be above zero, not {value:g}")
        return value

    def whole(
        self, key: str, default: int | None = None, least: float = 0, most: float = math.inf
    ) -> int:
        value = self.number(key, default, least, most)
        self.require(value.is_integer(), f"{key!r} must be a whole number")
        return int(value)

    def text(self, key: str, default: str | None = None, longest: int = 2000) -> str:
        value = self._take(key, default)
        self.require(isinstance(value, str), f"{key!r} must be text in quotes")
        self.require(len(value) <= longest, f"{key!r} is longer than {longest} characters")
        return str(value)

    def choice(self, key: str, choices: Iterable[str], default: str | None = None) -> str:
        value = self.text(key, default).lower()
        self.require(value in choices, f"{key!r} cannot be {value!r}. {suggestion(value, choices)}")
        return value

    def switch(self, key: str, default: bool) -> bool:
        value = self._take(key, default)
        self.require(isinstance(value, bool), f"{key!r} must be true or false")
        return bool(value)

    def time(self, key: str, zone: tzinfo) -> int | None:
        if key not in self:
            return None
        value = self._values[key]
        self.require(isinstance(value, date | str), f"{key!r} must be a date or a time")
        try:
            return parse_time(value, zone) if isinstance(value, str) else to_seconds(value, zone)
        except GaugehouseError as error:
            self.fail(f"{key!r}: {error}")

    def as_written(self, key: str) -> str:
        return str(self._take(key))

    def is_date(self, key: str) -> bool:
        """Tell whether a time was given with no time of day."""
        return is_date(self.as_written(key))

    def seconds(self, key: str, default: float | None, least: float, most: float) -> float:
        """Take a duration: seconds, or text such as "15 min"."""
        value = self._take(key, default)
        if isinstance(value, str):
            try:
                value = parse_duration(value)
            except GaugehouseError as error:
                self.fail(f"{key!r}: {error}")
        seconds = self._as_number(key, value)
        self.require(least <= seconds <= most, f"{key!r} must be from {least:g} s to {most:g} s")
        return seconds

    def is_list(self, key: str) -> bool:
        return isinstance(self._values.get(key), list)

    def _listed(self, key: str) -> list[Any]:
        values = self._take(key, [])
        return values if isinstance(values, list) else [values]

    def texts(self, key: str) -> tuple[str, ...]:
        """Take a list of texts, one text, or none."""
        return tuple(Section({key: value}, self.place).text(key) for value in self._listed(key))

    def texts_or_tables(self, key: str, inner: str) -> list["Section"]:
        """Take a list in which a text stands for a table with that one inner key."""
        return [
            Section(
                v if isinstance(v, dict) else {inner: v}, f"{self.place}, {key} {n}", self._text
            )
            for n, v in enumerate(self._listed(key), 1)
        ]

    def numbers(self, key: str) -> list[float]:
        """Take a list of numbers, one number, or none."""
        return [self._as_number(key, value) for value in self._listed(key)]

    def pairs(self, key: str, fewest: int) -> list[tuple[float, float]]:
        """Take a list of [x, y] in which x rises."""
        rows = self._take(key)
        self.require(
            self.is_list(key) and all(isinstance(row, list) and len(row) == 2 for row in rows),
            f"{key!r} must be a list of pairs, such as [[1.0, 0.5], [2.0, 0.8]]",
        )
        self.require(len(rows) >= fewest, f"{key!r} needs at least {fewest}")
        pairs = [(self._as_number(key, x), self._as_number(key, y)) for x, y in rows]
        for (earlier, _), (later, _) in zip(pairs, pairs[1:], strict=False):
            self.require(
                later > earlier, f"{key!r} must be in rising order: {later:g} follows {earlier:g}"
            )
        return pairs

    def rows(self, key: str, *kinds: type) -> list[tuple[Any, ...]]:
        """Take a list of rows, each of text and numbers in that order."""
        rows = self._take(key, [])
        shape = ", ".join("text" if kind is str else "a number" for kind in kinds)
        self.require(
            isinstance(rows, list)
            and all(
                isinstance(row, list)
                and [isinstance(cell, str) for cell in row] == [kind is str for kind in kinds]
                for row in rows
            ),
            f"each row of {key!r} must be [{shape}]",
        )
        return [
            tuple(c if isinstance(c, str) else self._as_number(key, c) for c in row) for row in rows
        ]

    def section(self, key: str) -> "Section":
        values = self._take(key, {})
        self.require(isinstance(values, dict), f"{key!r} must be a table, in single [brackets]")
        return Section(values, f"{self.place}, {key}", self._text)

    def sections(self, key: str) -> list["Section"]:
        tables = self._take(key, [])
        self.require(
            isinstance(tables, list) and all(isinstance(table, dict) for table in tables),
            f"each {key!r} must be a table in double [[brackets]]",
        )
        return [
            Section(table, f"{self.place}, {key} {number}", self._text)
            for number, table in enumerate(tables, 1)
        ]
