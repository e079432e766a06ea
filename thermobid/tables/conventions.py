"""The ways in which a table writes when a row holds: a span, a numbered hour, or one time."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import partial
from typing import Literal

import numpy as np

from thermobid.arrays import Bools, Floats
from thermobid.errors import InputError
from thermobid.tables import intervals
from thermobid.tables.cells import is_number, words
from thermobid.tables.intervals import Intervals
from thermobid.tables.layouts import Layout
from thermobid.tables.quantities import RUN_TIME, unit_in
from thermobid.tables.sheet import coded
from thermobid.tables.stamps import ZONE_HOURS, Stamps, read_stamps, time_of_day
from thermobid.tables.table import Table
from thermobid.tables.time_columns import TimeColumns, is_hour, is_period
from thermobid.tables.zones import passes, unix_s, zone_in
from thermobid.units import DAY_S, HOUR_S

Lasting = Literal["step", "held", "metered"]
"""How long a row with one time lasts: a market's step, until the next, or a meter's step."""

_SPAN = re.compile(r"(.*\d:\d\d.*?)(?:\s+(?:[-–]|to|bis)\s+|/(?=\d{4}-))(.*\d:\d\d.*)")
_CLOCK_SPAN = re.compile(r"(\d\d?(?::\d\d)?)\s*(?:[-–]|to)\s*(\d\d?(?::\d\d)?)")
_WHOLE_HOUR = re.compile(r"(?:HE? ?)?(\d\d?)(?::00){0,2}(?: ?([AP])M)?([*X])?", re.IGNORECASE)
_DATE_AND_HOUR = re.compile(r"(.*\S)\s+(\d\d?[*X]?)")
_ISO_LENGTH = re.compile(r"PT(\d{1,5})([HMS])")
_FLAGS = dict.fromkeys(("y", "yes", "true", "1", "wahr", "vrai", "verdadero"), True)
_FLAGS |= dict.fromkeys(("n", "no", "false", "0", "falsch", "faux", "falso", ""), False)
ZONE_NAMES = ("utc offset seconds", "time zone", "tz")
_PERIODS_S = {range(23, 26): HOUR_S, range(46, 51): 1800, range(92, 101): 900, range(276, 301): 300}


@dataclass(frozen=True)
class TimeCells:
    table: Table
    layout: Layout
    zone: tzinfo | None

    def spans(
        self, first: TimeColumns, last: TimeColumns | None
    ) -> tuple[Stamps, Stamps, list[str]] | None:
        """The starts and ends of a table that gives both, in one cell or in two."""
        name = first.clock or first.date
        pattern = _CLOCK_SPAN if first.clock else _SPAN
        if pattern.fullmatch(self.table.sample[name][0][:100]):
            matches = [pattern.fullmatch(text[:100]) for text in self.table.each(name)]
            wrong = np.array([not match for match in matches])
            self.table.refuse(name, wrong, "is not a span of time; write it as START - END")
            starts, ends = (self.stamps(first, [m[at] for m in matches if m]) for at in (1, 2))
            last = first
        elif last and not self._hour_column(last):
            starts, ends = self.stamps(first), self.stamps(last)
        else:
            return None
        if last.date == first.date and last.clock:  # an end with no date of its own
            overnight = (ends.wall_s <= starts.wall_s) & (ends.wall_s % DAY_S < HOUR_S)
            overnight |= ends.wall_s < starts.wall_s - HOUR_S
            ends = replace(ends, wall_s=ends.wall_s + DAY_S * overnight)
        return starts, ends, list(dict.fromkeys(first.names + last.names))

    def numbered(self, columns: TimeColumns, are_ends: bool) -> tuple[Intervals, bool] | None:
        """The intervals of rows that number their hour or period, and whether they count from 1."""
        table, name = self.table, columns.clock or columns.date
        dates = cells = None
        if not columns.clock and are_ends and _DATE_AND_HOUR.fullmatch(table.sample[name][0]):
            parts = [text.rpartition(" ") for text in table.each(name)]
            dates, cells = [part[0] for part in parts], [part[2] for part in parts]
        elif columns.clock and is_period(name) and ":" not in table.sample[name][0]:
            return self._periods(columns, name), True
        elif not self._hour_column(columns):
            return None
        day_s = self._days_s(columns, dates)
        hours, marked = _hours(table, name, cells)
        minute = table.find("minute", "min")
        if not are_ends and hours.min() > 0:
            are_ends = hours.max() >= 24
            if not (are_ends or minute or columns.role or ":" in table.sample[name][0]):
                fault = "may count from 0 or from 1; name it hour beginning or hour ending"
                raise table.fault(0, name, f"{fault}, whichever it is")
        if are_ends:
            hours = np.where(hours == 0, 23, hours - 1)  # a spreadsheet shows 24:00 as 0:00
        is_split = len(np.unique(day_s + hours)) < 0.7 * len(table)
        into_s, step_s = self._within_hour(minute, are_ends, is_split)
        repeated = marked if marked.any() else self._repeated()
        start_s = intervals.numbered(table, day_s, hours, self.zone, into_s, repeated)
        return (start_s, start_s + step_s), are_ends

    def lasting(
        self, stamps: Stamps, are_ends: bool, lasting: Lasting, columns: TimeColumns
    ) -> tuple[Intervals, bool]:
        """The intervals of rows with one time each, and whether that is the end."""
        source, metered, step_s = self.table.source, lasting == "metered", self.layout.ends_step_s
        if step_s and (stamps.wall_s % HOUR_S).any():
            return intervals.ending(stamps, self.zone, source, step_s), True
        # Days that run from 01:00 to 24:00 are stamped at the ends of their intervals.
        first_s, last_s = stamps.wall_s.min() % DAY_S, stamps.wall_s.max() % DAY_S
        closes = stamps.closes_day.any() or (metered and not last_s and first_s <= HOUR_S)
        stated_s = _stated_lengths_s(self.table)
        if are_ends or (closes and first_s and not columns.role):
            # Some write a day's last end as 00:00 of the same date.
            back_s = -np.diff(stamps.wall_s, prepend=0)
            is_last = (stamps.wall_s % DAY_S == 0) & (back_s >= 23 * HOUR_S) & (back_s < DAY_S)
            stamps = replace(stamps, wall_s=stamps.wall_s + DAY_S * is_last)
            is_hourly = is_hour(columns.date) and not (stamps.wall_s % HOUR_S).any()
            step_s = HOUR_S if is_hourly else None
            start_s, end_s = intervals.ending(stamps, self.zone, source, step_s, metered)
            return (start_s if stated_s is None else end_s - stated_s, end_s), True
        start_s = unix_s(stamps, self.zone, source, self._repeated())
        if stated_s is not None:
            return (start_s, start_s + stated_s), False
        if lasting == "held":
            return intervals.held(start_s), False
        clock_s = np.where(np.isnan(stamps.offset_s), stamps.wall_s, start_s)
        return intervals.starting(start_s, clock_s, metered), False

    def stamps(self, columns: TimeColumns, parts: list[str] | None = None) -> Stamps:
        """`parts` stand in for the cells of the clock's column, or of the date's if it has none."""
        table = self.table
        if columns.year:
            dates = np.datetime_as_string(self._days_s(columns).astype("datetime64[s]"), "D")
            stamps = read_stamps(table, columns.date, columns.clock, texts=dates.tolist())
        else:
            stamps = read_stamps(
                table,
                columns.date,
                columns.clock,
                day_first=self._day_first(columns),
                texts=None if columns.clock else parts,
                clocks=parts,
            )
        if zone_in(" ".join(map(table.label, columns.names)), None) is UTC:
            return replace(stamps, offset_s=np.nan_to_num(stamps.offset_s))
        if name := table.find(*ZONE_NAMES):  # EDT in one row, and EST in the next
            hours, codes = table.parsed(name, partial(hours_ahead, name), "")
            if len(hours) > 1 or self.layout.zone:
                stated_s = HOUR_S * np.array(hours, float)[codes]
                offset_s = np.where(np.isnan(stamps.offset_s), stated_s, stamps.offset_s)
                return replace(stamps, offset_s=offset_s)
        return stamps

    def _day_first(self, columns: TimeColumns) -> bool | None:
        return self.layout.day_first if columns.day_first is None else columns.day_first

    def _hour_column(self, columns: TimeColumns) -> bool:
        if not (columns.clock and is_hour(columns.clock)):
            return False
        cells = set(self.table.each(columns.clock))
        return not any(re.search(r":(?!00)|Z$|[-+]\d\d:", cell) for cell in cells)

    def _days_s(self, columns: TimeColumns, dates: list[str] | None = None) -> Floats:
        table = self.table
        if not (columns.year and columns.month):
            stamps = read_stamps(
                table, columns.date, day_first=self._day_first(columns), texts=dates
            )
            return stamps.wall_s // DAY_S * DAY_S
        years, months = table.within(columns.year, 1900, 2200), table.within(columns.month, 1, 12)
        counted = (years - 1970) * 12 + months - 1
        first_s, end_s = (
            (counted + n).astype("datetime64[M]").astype("datetime64[s]").astype(float)
            for n in (0, 1)
        )
        day_s: Floats = first_s + (table.within(columns.date, 1, 31) - 1) * DAY_S
        table.refuse(columns.date, day_s >= end_s, "is past the month's end; mend it")
        return day_s

    def _within_hour(
        self, minute: str | None, are_ends: bool, is_split: bool
    ) -> tuple[Floats, float]:
        """How far into its hour each row starts, and how long the rows last."""
        table = self.table
        if minute:
            minutes = table.within(minute, 0, 60)
            step = np.diff(np.unique(minutes), append=minutes.min() + 60).min() or 60
            if are_ends:  # an hourly file may say minute 0 or 60; either closes the hour
                minutes = np.where((minutes == 0) | (step == 60), 60, minutes) - step
            return 60 * minutes, 60 * float(step)
        name = next((name for name in table.columns if is_period(name)), None)
        # A bare "period" may as well number a tariff's, unless each hour has several rows.
        is_part = name and (is_split or words(name).endswith(" interval"))
        if not (name and is_part) or not all(map(is_number, table.sample[name])):
            return np.zeros(len(table)), HOUR_S
        counts = table.numbers(name)
        parts = 4 if not (counts > 4).any() else 12
        table.refuse(name, ~np.isin(counts - 1, range(parts)), "should be 1 to 4, or 1 to 12")
        return (counts - 1) * HOUR_S / parts, HOUR_S / parts

    def _periods(self, columns: TimeColumns, name: str) -> Intervals:
        """They are counted from midnight, and straight through a clock change."""
        counts = self.table.within(name, 1, 300)
        step_s = next((s for day, s in _PERIODS_S.items() if int(counts.max()) in day), None)
        if step_s is None:
            raise InputError(
                f"{self.table.source}: column {name} counts periods, and no whole day shows how "
                "long they are; export whole days"
            )
        midnight_s, _ = passes(Stamps.of(self._days_s(columns)), self.zone, self.table.source)
        return midnight_s + (counts - 1) * step_s, midnight_s + counts * step_s

    def _repeated(self) -> Bools | None:
        """Which rows a column marks as the second pass through the hour that comes twice."""
        name = self.table.find("repeated hour flag")
        if name is None:
            return None

        def flag(text: str) -> bool:
            if text.casefold() not in _FLAGS:
                raise ValueError(text)
            return _FLAGS[text.casefold()]

        flags, codes = self.table.parsed(name, flag, "is neither yes nor no; write Y or N")
        return np.array(flags, bool)[codes]


def hours_ahead(name: str, text: str) -> float:
    """Of UTC, from a zone such as EDT or -4 that stands under this name; or else NaN."""
    if not re.fullmatch(r"[-+]?\d+([.,]\d+)?", text):
        return ZONE_HOURS.get(text.lower(), np.nan)
    hours = float(text.replace(",", ".")) / (HOUR_S if "seconds" in words(name) else 1)
    return hours if -12 <= hours <= 14 else np.nan


def _stated_lengths_s(table: Table) -> Floats | None:
    """From a column of lengths such as PT15M, or of numbers whose unit is known."""
    for name, cells in table.sample.items():
        if all(map(_ISO_LENGTH.fullmatch, cells)):
            found, codes = table.parsed(name, _iso_length_s, "is not a length like PT15M")
            return np.array(found)[codes]
    column = table.find("duration", "duration_s", "interval length")
    if column is None or not all(map(is_number, table.sample[column])):
        return None
    unit = unit_in(table.label(column), RUN_TIME)
    if not unit or unit.kind != "duration":
        return None
    return table.within(column, 0, 10**7) * unit.factor


def _iso_length_s(text: str) -> float:
    if not (match := _ISO_LENGTH.fullmatch(text)):
        raise ValueError(text)
    return int(match[1]) * {"H": HOUR_S, "M": 60, "S": 1}[match[2]]


def _hours(table: Table, name: str, cells: list[str] | None) -> tuple[Floats, Bools]:
    """From 7, 07:00, 7:00 AM or HE 7; and which are marked as repeated, like 02* or 02X."""

    def hour(text: str) -> tuple[int, bool]:
        match = _WHOLE_HOUR.fullmatch(time_of_day(text))
        if not match or int(match[1]) > 25:
            raise ValueError(text)
        half = (match[2] or "").upper()
        return int(match[1]) % 12 + 12 * (half == "P") if half else int(match[1]), bool(match[3])

    fault = "is not an hour; write it like 7 or 07:00"
    found, codes = table.parsed(name, hour, fault, coded(cells) if cells else None)
    hours, marked = np.array(found, float).T
    return hours[codes], marked[codes] > 0
