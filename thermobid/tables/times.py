"""When each row of a table holds: the one way in which every reader tells the time."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np

from thermobid.arrays import Floats
from thermobid.tables import intervals
from thermobid.tables.cells import is_number, listed, quoted, words
from thermobid.tables.conventions import ZONE_NAMES, Lasting, TimeCells, hours_ahead
from thermobid.tables.layouts import PLAIN, Layout
from thermobid.tables.table import Table
from thermobid.tables.time_columns import TimeColumns, best_columns
from thermobid.tables.zones import standard_time, zone_in, zone_named

_TIMES_IN = re.compile(r"\b(?:time|date)[^,;]{0,60}? in (\S+)", re.IGNORECASE)


@dataclass(frozen=True)
class RowTimes:
    """In Unix seconds; NaN in an hour that the clock skips."""

    start_s: Floats
    end_s: Floats
    are_ends: bool
    offset_s: Floats
    """From UTC, where a row's own stamp states it."""
    zone: tzinfo | None
    """That of the other rows."""
    account: str

    @property
    def stamp_s(self) -> Floats:
        """The moment that each row names."""
        return self.end_s if self.are_ends else self.start_s


def read_times(table: Table, zone: tzinfo | None) -> Floats:
    """The moment that each row names. `zone` is for a table that states none."""
    return row_times(table, PLAIN, zone).stamp_s


def row_times(
    table: Table,
    layout: Layout,
    given: tzinfo | None,
    lasting: Lasting = "step",
    default: tzinfo | None = None,
) -> RowTimes:
    """The zone is the first of: a time's own, the layout's, the table's, `given`, `default`."""
    first, last = best_columns(table, layout.unread)
    is_end = first.role == "end" if first.role else layout.ends
    zone, origin = _zone(table, first, layout, given, default)
    cells = TimeCells(table, layout, zone)
    used, offset_s, side = first.names, np.full(len(table), np.nan), ""
    if first.role != "end" and (spans := cells.spans(first, last)):
        starts, ends, used = spans
        spans_s, offset_s = intervals.between(starts, ends, zone, table.source), starts.offset_s
        is_end, side = False, "span"
    elif numbered := cells.numbered(first, is_end):
        spans_s, is_end = numbered
        if lasting == "held" and not is_end and len(table) > 1:
            spans_s = intervals.held(spans_s[0])
    else:
        stamps = cells.stamps(first)
        spans_s, is_end = cells.lasting(stamps, is_end, "held" if layout.held else lasting, first)
        offset_s = stamps.offset_s
    where = f"in {zone}, from {origin}" if np.isnan(offset_s).any() else _offsets(offset_s)
    names = ", ".join(quoted(name) if name else "the first column" for name in used)
    account = f"each interval's {side or ('end' if is_end else 'start')} is under {names}, {where}"
    return RowTimes(*spans_s, is_end, offset_s, zone, account)


def _offsets(offset_s: Floats) -> str:
    zones = (timezone(timedelta(seconds=each)) for each in np.unique(offset_s).tolist())
    return f"in {listed(map(str, zones), 3)}, as the times say"


def _zone(
    table: Table, columns: TimeColumns, layout: Layout, given: tzinfo | None, default: tzinfo | None
) -> tuple[tzinfo | None, str]:
    label = " ".join(map(table.label, columns.names))
    named = zone_in(label, None if layout.zone else given)
    if named is UTC or (named and not layout.zone):
        return named, "its column"
    if layout.zone:
        return zone_named(layout.zone), "its layout"
    column = table.find(*ZONE_NAMES)
    if fact := table.take([0]) if column else table.fact(*ZONE_NAMES):
        name, origin = column or fact.columns[0], "its rows" if column else "its titles"
        if is_number(text := fact.text(name)[0]):
            hours = hours_ahead(name, text)
            fact.refuse(name, np.isnan([hours]), "is no time zone; write it like -6 or UTC-6")
            return timezone(timedelta(minutes=round(60 * hours))), origin
        if stated := zone_in(text, given):
            return stated, origin
    for row in table.titles.rows():
        if (said := _TIMES_IN.search(",".join(row)[:300])) and (stated := zone_in(said[1], given)):
            return stated, "its titles"
    zone, origin = (given, "--timezone") if given else (default, "the scenario")
    if zone and "lst" in words(label).split():
        return standard_time(zone), f"{origin} without summer time"
    return zone, origin
