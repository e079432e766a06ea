"""Which columns of a table tell the time, judged by their cells and their names."""

import re
from dataclasses import dataclass
from datetime import tzinfo

from thermobid.errors import InputError
from thermobid.tables.cells import listed, words
from thermobid.tables.stamps import is_date, is_serial
from thermobid.tables.table import Table
from thermobid.tables.zones import zone_in

TIME_NAMES = (
    "start", "start time", "start date", "interval start", "interval start time", "period start",
    "interval beginning", "hour beginning", "begin", "from", "valid from", "Datum von", "Anfang",
    "time", "timestamp", "datetime", "time utc", "timestamp utc", "datetime utc", "Zeit",
    "date", "day", "Datum", "delivery date", "Horodate", "Fecha", "year", "hours",
    "end", "end time", "end date", "interval end", "interval end time", "period end",
    "interval ending", "hour ending", "HE", "to", "until", "valid to",
)  # fmt: skip
"""Any of them marks a header."""
MAX_PAIRS = 1000
"""Of a column of dates with a column of times, each of which is tried."""

# These are patterns of a name's `words`.
_START = re.compile(r"start|begin|anfang|\b(from|von|ab|van|fra|fran|debut|inicio|desde|od|hb)\b")
_END = re.compile(
    r"\bend(e|s|ing)?\b|end(ing|time|date)|(interval|period|hour|time|hr)end|eind"
    r"|\b(he|to|until|till?|bis|tot|fin|hasta|slut|stop)\b"
)
_TIMELY = re.compile(
    r"time|dat[eu]|\b(day|dt|ts|t|unix|epoch|millis|ms|utc|period|interval|hour|zeit|valid|index)\b|^$"
)
_HOUR = re.compile(
    r"((delivery|opr|trading|trade) ?)?(hours?|hr|he|hb|hora|heure|uur|stunde|ora|godzina)"
    r"( ?(of day|end(ing)?|beginning|start(ing)?|utc|gmt|[cemp][sp]t|cet|lst|[01] 2[34]))*"
)
_PERIOD = re.compile(r"((settlement|trading|delivery) ?)?(periodo?|interval|quarter)")
_BOOKKEEPING = re.compile(r"creat|updat|publish|issue|modif|insert|retriev|generat|sunrise|sunset")
_DAY_FIRST = re.compile(r"datum|fecha|giorno|horodate|\b(dato|jour|dag|dd (per )?mm)\b")
_MONTH_FIRST = re.compile(r"\bmm (per )?dd\b")
_CLOCK = re.compile(r"\d\d?[:h]\d\d|\d\d? ?[ap]m$|\d\d\s*[-–]\s*\d\d$|1900-01-01", re.IGNORECASE)
_OWN_CLOCK = re.compile(r"[1-9]\d?:\d|:\d?[1-9]|10:|\dZ$| \d\d?\.\d\d(\.\d\d)?$")


@dataclass(frozen=True)
class TimeColumns:
    """One column of dates and times, or a column of each."""

    date: str
    clock: str | None = None
    """Times of day, or numbered hours or periods."""
    month: str | None = None
    year: str | None = None
    """Where these stand apart, `date` is the day of the month."""

    @property
    def names(self) -> list[str]:
        return [name for name in (self.year, self.month, self.date, self.clock) if name is not None]

    @property
    def role(self) -> str:
        """Whether its name says "start" or "end", or neither."""
        return role(self.clock or "") or role(self.date)

    @property
    def day_first(self) -> bool | None:
        """What the language of its name, or a pattern in it, says of 01/02/2024."""
        name = words(self.date)
        return True if _DAY_FIRST.search(name) else False if _MONTH_FIRST.search(name) else None


def role(name: str) -> str:
    start, end = _START.search(words(name)), _END.search(words(name))
    return "start" if start else "end" if end else ""


def sounds_like_time(name: str) -> bool:
    """A number is taken for a time only under such a name."""
    return bool(_TIMELY.search(words(name)) or role(name))


def is_hour(name: str) -> bool:
    return bool(_HOUR.fullmatch(words(name)))


def is_period(name: str) -> bool:
    return bool(_PERIOD.fullmatch(words(name)))


def best_columns(table: Table, unread: str = "") -> tuple[TimeColumns, TimeColumns | None]:
    """Those that tell each row's time, and any that tell its end as well."""
    best, *others = time_columns(table, unread)
    # A contract's end is the same in every row, and is no row's end.
    others = [way for way in others if _fineness(table, way) >= _fineness(table, best) - 1]
    start, end = (
        next((way for way in (best, *others) if way.role == side), None)
        for side in ("start", "end")
    )
    if end and not start and _cells(table, end) == _cells(table, best):
        return end, None
    first = start if start and best is end else best
    return first, None if first is end else end


def time_columns(table: Table, unread: str = "") -> list[TimeColumns]:
    """Every way in which the table tells the time, the best first.

    `unread` is a pattern for columns to pass over.
    """
    sample = {
        name: cells
        for name, cells in table.sample.items()
        if any(cells) and not (unread and re.search(unread, words(name)))
    }
    firsts = {name: next(filter(None, cells)) for name, cells in sample.items()}
    dates = [
        name
        for name, cell in firsts.items()
        if is_date(cell) or (is_serial(cell) and sounds_like_time(name))
    ]
    clocks = [name for name in firsts if name not in dates and _CLOCK.match(firsts[name])]
    clocks += [name for name in firsts if name not in dates + clocks and is_hour(name)]
    if not clocks:
        named = (name for name in firsts if name not in dates and firsts[name][0].isdigit())
        clocks = [name for name in named if is_period(name) or words(name) in ("time", "uhrzeit")]
    clocks += [name for name in dates if firsts[name].startswith(("1900-01-01", "1899-12-3"))]
    dates = [name for name in dates if name not in clocks]
    if len(dates) * len(clocks) > MAX_PAIRS:
        raise InputError(
            f"{table.source}: {len(dates)} columns of dates and {len(clocks)} of times of day; "
            "keep those of one series"
        )
    found = []
    for date in dates:
        own = any(_OWN_CLOCK.search(cell) for cell in sample[date])
        own |= is_serial(firsts[date]) and not re.fullmatch(r"\d{5}|\d{8}", firsts[date])
        fitting = [name for name in clocks if len({role(name), role(date)} - {""}) < 2]
        # Beside a local clock, one in UTC is not of the local date.
        fitting = [name for name in fitting if _zone(name) == _zone(date)] or fitting
        found += [TimeColumns(date, name) for name in fitting if not own] or [TimeColumns(date)]
    year, month, day = table.find("year", "yr"), table.find("month", "mo"), table.find("day", "dy")
    if year and month and day and day not in dates and not any(each.clock for each in found):
        found.append(TimeColumns(day, next(iter(clocks), None), month, year))
    if not found and (name := table.find(*TIME_NAMES)) and name != year:
        found.append(TimeColumns(name))  # its cells will show what is wrong
    if not found:
        raise InputError(
            f"{table.source}: no column of times among {listed(table.columns)}; "
            'add one named "start" or "end", with times like 2024-07-01 14:30'
        )
    return sorted(found, key=lambda columns: _merit(table, columns), reverse=True)


def _zone(name: str) -> tzinfo | None:
    return zone_in(name, None)


def _cells(table: Table, columns: TimeColumns) -> list[list[str]]:
    return [table.sample[name] for name in columns.names]


def _fineness(table: Table, columns: TimeColumns) -> int:
    """A rough count of its distinct times, since in clock time the repeated hour counts once."""
    return len(set(zip(*_cells(table, columns), strict=True))).bit_length()


def _merit(table: Table, columns: TimeColumns) -> tuple[int, ...]:
    """The finest of the columns that are about the rows; then one with a zone; then a start."""
    label = " ".join(map(table.label, columns.names))
    has_offset = re.search(r":\d\d(\.\d+)? ?(Z|[-+]\d\d)|^\d{9,13}$", _cells(table, columns)[-1][0])
    zone = _zone(label)
    is_fixed = bool(has_offset or (zone and zone.utcoffset(None) is not None))
    side = ("end", "", "start").index(columns.role)
    return not _BOOKKEEPING.search(words(label)), _fineness(table, columns), is_fixed, side
