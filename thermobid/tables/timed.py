"""Any file as a timed table: its layout, one of its series, its times and its units."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property
from typing import Self

import numpy as np

from thermobid.arrays import Floats, Ints
from thermobid.errors import InputError
from thermobid.files import File
from thermobid.series import Series
from thermobid.tables import intervals
from thermobid.tables.cells import is_number, key, listed, quoted, without_unit
from thermobid.tables.containers import read_sheets
from thermobid.tables.conventions import Lasting
from thermobid.tables.header import find_table
from thermobid.tables.layouts import HEADER_NAMES, Layout, layout_of
from thermobid.tables.quantities import Quantity
from thermobid.tables.shapes import main_table, with_site
from thermobid.tables.sheet import coded
from thermobid.tables.stated import Measured, measure
from thermobid.tables.table import Table
from thermobid.tables.time_columns import TIME_NAMES, best_columns, is_period, time_columns
from thermobid.tables.times import RowTimes, row_times
from thermobid.tables.zones import zone_named

FLAGS = {"node": "--node", "column": "--column", "unit": "--unit"}


@dataclass(frozen=True)
class Answers:
    """What a user says of the things that a file may leave open."""

    node: str | None = None
    column: str | None = None
    timezone: str | None = None
    unit: str | None = None
    default_zone: tzinfo | None = None
    flags: Mapping[str, str] = field(default_factory=dict)
    """The flags with which this user can answer, so that no error names another."""

    def choose(self, what: str, names: Sequence[str]) -> str:
        flag = self.flags.get(what) or self.flags.get("column")
        return f"{f'choose one with {flag}' if flag else 'keep only one'} ({listed(names)})"


@dataclass(frozen=True)
class TimedTable:
    table: Table
    layout: Layout
    answers: Answers
    lasting: Lasting = "step"
    node: str = ""
    """The series that was chosen, where rows of several were mixed."""

    @classmethod
    def read(cls, file: File, answers: Answers, wanted: Sequence[str] = ()) -> Self:
        """`wanted` are further names that mark the header."""
        if answers.timezone:
            zone_named(answers.timezone)  # a slip is named even where the file needs no zone
        sheets = read_sheets(file)
        names = (*wanted, *HEADER_NAMES, *TIME_NAMES, *filter(None, [answers.column]))
        table = main_table(sheets) or find_table(sheets, names)
        layout = layout_of(table)
        table = replace(table, meanings={key(name): plain for name, plain in layout.means.items()})
        return cls(_counting(with_site(table, layout.site), layout), layout, answers)

    @cached_property
    def times(self) -> RowTimes:
        given = zone_named(self.answers.timezone) if self.answers.timezone else None
        return row_times(self.table, self.layout, given, self.lasting, self.answers.default_zone)

    @cached_property
    def value_columns(self) -> list[str]:
        """Those that are not about time, nor the unnamed index that pandas writes."""
        times = {name for way in time_columns(self.table) for name in way.names}
        return [
            name
            for name in self.table.columns
            if name and name not in times and key(name) != "unnamed0" and not is_period(name)
        ]

    @cached_property
    def numeric_columns(self) -> list[str]:
        nodes = set(map(key, self.layout.nodes))
        others = [name for name in self.value_columns if key(name) not in nodes]
        numeric = [name for name in others if any(map(is_number, self.table.sample[name]))]
        return [name for name in numeric if not _is_id(name)] or numeric or others

    def one_series(self, what: str, tiers: Sequence[Sequence[str]]) -> tuple[Self, str]:
        """The rows and the column that the user means, or else the only likely ones.

        The first of the `tiers` that has any columns holds the likely ones.
        """
        node, column = self.answers.node, self.answers.column
        nodes = self._node_columns()
        if node and not nodes:  # its series stand side by side
            if column and key(column) != key(node):
                raise InputError(
                    f"{self.table.source}: it has no column of nodes; leave out --node"
                )
            node, column = None, node
        elif column and nodes and "node" not in self.answers.flags and not self.table.find(column):
            node, column = column, None
        name = self._column(what, column, next(filter(None, tiers), []))
        return self.of_node(node, nodes, name), name

    def of_node(self, node: str | None, columns: list[str], values: str) -> Self:
        table = self.table
        if not columns:
            return self
        joined, codes = coded(map("\0".join, zip(*map(table.each, columns), strict=True)))
        found = [text.split("\0") for text in joined]
        # A label needs the further columns only where the first leaves a choice.
        shared = Counter(parts[0] for parts in found)
        labels = [" ".join(parts) if shared[parts[0]] > 1 else parts[0] for parts in found]
        places = range(len(found))
        chosen = list(places)
        if node:
            chosen = (
                [at for at in places if labels[at] == node]
                or [at for at in places if key(labels[at]) == key(node)]
                or [at for at in places if key(node) in map(key, "|".join(found[at]).split("|"))]
            )
        elif not set(map(key, columns)) & set(map(key, self.layout.nodes)) and self._agree(values):
            return self  # such as today's prices beside those of both days
        if node and not chosen:
            near = [label for label in labels if key(node) in key(label)]
            raise InputError(
                f"{table.source}: no series {quoted(node)} in column {quoted(columns[0])}; "
                f"{self.answers.choose('node', sorted(near or labels))}"
            )
        if len(chosen) > 1:
            raise InputError(
                f"{table.source}: {len(chosen)} series found in column {quoted(columns[0])}; "
                f"{self.answers.choose('node', sorted(labels[at] for at in chosen))}"
            )
        return replace(self, table=table.take(codes == chosen[0]), node=labels[chosen[0]])

    def measure(self, column: str, quantity: Quantity, usual: str | None = None) -> Measured:
        """With the user's unit and the layout's, which are for the main quantity of the file."""
        return measure(
            self.table,
            column,
            quantity,
            given=self.answers.unit,
            flag=self.answers.flags.get("unit"),
            implied=self.layout.unit,
            usual=usual,
            numbers=self.table.numbers(column, self.layout.recode),
        )

    def series(self, values: Floats, spans: intervals.Intervals | None = None) -> Series:
        start_s, end_s = spans or (self.times.start_s, self.times.end_s)
        counting, rows = np.full(len(values), np.nan), self.counting_rows(values)
        counting[rows] = values[rows]
        return intervals.series(self.table, (start_s, end_s), counting)

    def counting_rows(self, values: Floats) -> Ints:
        """All of them, unless the layout lets rows share a time. Then the last with a value."""
        if not self.layout.overlaps:
            return np.arange(len(values))
        rows = np.flatnonzero(~np.isnan(values))[::-1]
        return rows[np.unique(self.times.stamp_s[rows], return_index=True)[1]]

    def without_skipped_hour(self) -> Self:
        real = ~np.isnan(self.times.stamp_s)
        if not real.any():
            raise InputError(f"{self.table.source}: the clock skips its times; check --timezone")
        return self if real.all() else replace(self, table=self.table.take(real))

    def account(self, columns: Mapping[str, Measured], place: str = "") -> tuple[str, ...]:
        """How the file was understood, a line for each decision."""
        return (
            f"Layout: {self.layout.name}",
            f"Times: {self.times.account}",
            *(
                f"Unit: {quoted(name)} is in {found.unit.name}, from {found.origin}"
                for name, found in columns.items()
            ),
            f"Place: {place or self.node or 'not named'}",
        )

    def _column(self, what: str, column: str | None, likely: Sequence[str]) -> str:
        table = self.table
        if column:
            near = [name for name in self.numeric_columns if key(column) in key(name)]
            words = [name for name in near if re.search(rf"\b{re.escape(column)}\b", name, re.I)]
            if name := table.find(column) or (words[0] if len(words) == 1 else None):
                return name
            likely = near or self.numeric_columns
        if len(likely) == 1 and not column:
            return likely[0]
        if not likely:
            raise InputError(f"{table.source}: no column of {what}s among {listed(table.columns)}")
        cause = f"no column {quoted(column)}" if column else f"{len(likely)} {what} columns found"
        short = [without_unit(name) for name in likely]
        choices = short if len(set(short)) == len(likely) else likely
        raise InputError(f"{table.source}: {cause}; {self.answers.choose('column', choices)}")

    def _node_columns(self) -> list[str]:
        table = self.table
        named = [name for name in self.layout.nodes if table.has(name)]
        if named or self.layout.site:  # a file with its site above it has no other
            return named
        # Where the times come round again, any column of words may be what tells the series apart.
        words = [
            name
            for name in self.value_columns
            if _is_id(name)
            or (any(table.sample[name]) and not any(map(is_number, table.sample[name])))
        ]
        if not words or self._moments.max() + 1 >= 0.7 * len(table):
            return []
        return [name for name in words if table.columns.count(name) == 1 and _varies(table, name)]

    @cached_property
    def _moments(self) -> Ints:
        """A number for each distinct time as it is written."""
        names = best_columns(self.table, self.layout.unread)[0].names
        names += [name for name in self.table.columns if is_period(name) or key(name) == "minute"]
        return coded(map(hash, zip(*map(self.table.each, names), strict=True)))[1]

    def _agree(self, column: str) -> bool:
        values = coded(self.table.each(column))[1]
        pairs = self._moments.astype(np.int64) * len(self.table) + values
        return len(np.unique(pairs)) == int(self._moments.max()) + 1


def _is_id(name: str) -> bool:
    return bool(re.search(r"(?i:(^|[ _])(id|number|no))$|[a-z]I[Dd]$", name))


def _varies(table: Table, name: str) -> bool:
    cells = table.each(name)
    first = next(cells)
    return any(cell != first for cell in cells)


def _counting(table: Table, layout: Layout) -> Table:
    if not layout.only or not table.has(layout.only[0]):
        return table
    column, pattern = layout.only
    texts, codes = coded(table.each(column))
    counts = np.array([bool(re.match(pattern, text, re.IGNORECASE)) for text in texts])
    if not counts.any():
        wanted = (
            pattern.partition("|")[0].strip("$").upper()
            if pattern[0] != "("
            else "readings of this kind"
        )
        raise InputError(
            f"{table.source}: no row has {wanted} in column {quoted(column)}, only "
            f"{listed(texts)}; export it again with those rows"
        )
    return table.take(counts[codes])
