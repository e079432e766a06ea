"""Named columns of text, and what the rows above them say."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Self, TypeVar

import numpy as np

from thermobid.arrays import Bools, Floats, Ints
from thermobid.errors import InputError
from thermobid.tables import cells
from thermobid.tables.cells import is_data, key, listed, quoted, without_unit
from thermobid.tables.sheet import Sheet, coded

_Parsed = TypeVar("_Parsed")


@dataclass(frozen=True)
class Table:
    """Rows of text under a header. Names match whatever their case, spacing and punctuation."""

    columns: list[str]
    body: Sheet
    titles: Sheet
    """The rows above the header."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By column, from a row of units."""
    meanings: Mapping[str, str] = field(default_factory=dict)
    """By `key`: what a plain table would call a column that its publisher names oddly."""

    def __len__(self) -> int:
        return len(self.body)

    @property
    def source(self) -> str:
        return self.body.source

    def has(self, name: str) -> bool:
        return key(name) in self._places

    def find(self, *names: str) -> str | None:
        """The column with the first of these names or meanings, with or without its unit."""
        keys = [key(name) for name in names]
        found = [self.columns[self._places[each][0]] for each in keys if each in self._places]
        return next(chain(found, (self._bare[each] for each in keys if each in self._bare)), None)

    def meaning(self, column: str) -> str:
        return self.meanings.get(key(column), column)

    def label(self, column: str) -> str:
        """Its meaning, with what a row of units says of it."""
        name = self.meaning(column)
        return f"{name} ({self.units[column]})" if column in self.units else name

    def where(self, row: int) -> str:
        return self.body.where(row)

    def fault(self, row: int, name: str, what: str) -> InputError:
        """An error that points at one cell."""
        cell = quoted(self.take([row]).text(name)[0])
        return InputError(f"{self.where(row)}: {cell} in column {quoted(name)} {what}")

    def refuse(self, name: str, wrong: Bools, what: str) -> None:
        """Raise the fault of a column's first wrong cell, if it has any."""
        if wrong.any():
            raise self.fault(int(wrong.argmax()), name, what)

    def take(self, rows: Ints | Bools | list[int] | range) -> Self:
        return replace(self, body=self.body.take(np.asarray(rows, None if len(rows) else int)))

    @cached_property
    def sample(self) -> dict[str, list[str]]:
        """Each column's cells in a few rows from the top, and a few from all the way down."""
        spread = np.linspace(0, len(self) - 1, min(len(self), 47)).astype(int)
        rows = self.body.take(np.union1d(np.arange(min(len(self), 30)), spread)).rows()
        return {
            column: [row[at] if at < len(row) else "" for row in rows]
            for at, column in enumerate(self.columns)
        }

    def text(self, name: str) -> list[str]:
        return list(self.each(name))

    def each(self, name: str) -> Iterator[str]:
        """The same, without holding them all at once."""
        return self.body.column(self._position(name))

    def parsed(
        self,
        name: str,
        parse: Callable[[str], _Parsed],
        fault: str,
        parts: tuple[list[str], Ints] | None = None,
    ) -> tuple[list[_Parsed], Ints]:
        """Each distinct cell parsed once, and every row's place among them.

        A ValueError is the cell's `fault`. `parts`, from `coded`, stand in for the cells.
        """
        texts, codes = parts or coded(self.each(name))
        values: list[_Parsed] = []
        try:
            values.extend(map(parse, texts))
        except (ValueError, OverflowError):
            raise self.fault(int(np.argmax(codes == len(values))), name, fault) from None
        return values, codes

    def numbers(self, name: str, recode: tuple[str, str] | None = None) -> Floats:
        """The column's values, with NaN for those that are missing. `recode` is a layout's."""
        texts = list(self.body.column_text(self._position(name)))
        point = self._decimal_mark(name, not recode and any("," in text for text in texts))
        if point == "." and not any("_" in text for text in texts):  # Python reads 1_0 as ten
            with suppress(ValueError):
                quick: Floats = np.fromiter(map(float, self.each(name)), float)
                if not (np.abs(quick) > 1e100).any():
                    return quick

        def number(text: str) -> float:
            return cells.number(re.sub(*recode, text) if recode else text, point)

        fault = f"is not a number; write it like 1234{point}5, or leave it empty"
        values, codes = self.parsed(name, number, fault)
        return np.array(values, float)[codes]

    def within(self, name: str, low: float, high: float) -> Floats:
        values = self.numbers(name)
        self.refuse(name, ~((values >= low) & (values <= high)), f"should be from {low} to {high}")
        return values

    def fact(self, *names: str) -> "Table | None":
        """What the titles give under the first of these names: a table of that one cell."""
        name = next((name for name in names if key(name) in self._facts), None)
        if name is None:
            return None
        line, text = self._facts[key(name)]
        body = Sheet.of(self.source, [(line, [text])], delimiter=self.body.delimiter)
        return Table([name], body, self.titles)

    @cached_property
    def _facts(self) -> dict[str, tuple[int, str]]:
        """A value follows its name after a colon, or stands beside it or below it."""
        facts: dict[str, tuple[int, str]] = {}
        rows, lines = self.titles.rows(), self.titles.lines.tolist()
        for at, row in enumerate(rows):
            below = rows[at + 1] if at + 1 < len(rows) else []
            if below and not any(map(is_data, row)) and (len(row) > 2 or is_data(below[0])):
                pairs = [(name, lines[at + 1], v) for name, v in zip(row, below, strict=False)]
            else:
                name, _, value = row[0].lstrip("# ").partition(":")
                pairs = [(name, lines[at], value.strip() or "".join(row[1:2]))]
            facts |= {key(without_unit(name)): (line, text) for name, line, text in pairs if text}
        return facts

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for at, column in enumerate(self.columns):
            places[key(column)].append(at)
        return dict(places)

    @cached_property
    def _bare(self) -> dict[str, str]:
        return {key(without_unit(self.meaning(name))): name for name in reversed(self.columns)}

    def _position(self, name: str) -> int:
        alike = self._places.get(key(name), [])
        found = [at for at in alike if self.columns[at] == name] or alike
        if not found:
            raise InputError(
                f"{self.source}: no column {quoted(name)}; the columns are {listed(self.columns)}"
            )
        if len(found) > 1 and len({"".join(self.body.column_text(at)) for at in found}) > 1:
            raise InputError(f"{self.source}: {len(found)} columns are {quoted(name)}; rename one")
        return found[0]

    def _decimal_mark(self, name: str, has_commas: bool) -> str:
        """1,234 is read as the column's other numbers show, or failing that the table's."""
        delimiter = self.body.delimiter
        if delimiter in ("", ",") and not has_commas:
            return "."
        marked = (text for text in self.each(name) if not text.isdigit())
        others = (cell for at in range(min(len(self), 200)) for cell in self.body.row(at))
        if mark := cells.decimal_mark(chain(marked, others)):
            return mark
        native, foreign = (",", ".") if delimiter == ";" else (".", ",")
        for row, text in enumerate(self.each(name)):
            if foreign in text and is_data(text):
                cure = f"write thousands as 1234, and decimals as 1{native}234"
                raise self.fault(row, name, f"can be read in two ways; {cure}")
        return native
