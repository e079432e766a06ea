"""Dates and times of day as files spell them, before any time zone is applied."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import chain, compress, pairwise

import numpy as np

from thermobid.arrays import Bools, Floats, Ints
from thermobid.tables.sheet import coded
from thermobid.tables.table import Table
from thermobid.units import DAY_S, HOUR_S

_NO_TIME = "is not a date or a time; write times like 2024-07-01 14:30"
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH_S = (date(1899, 12, 30).toordinal() - _EPOCH) * DAY_S
_FIRST_YEAR, _LAST_YEAR = 1900, 2200
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Only abbreviations that mean one thing to the files we read: CST is also China's.
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2}
ZONE_HOURS |= {"eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6}
ZONE_HOURS |= {"pst": -8, "pdt": -7, "bst": 1, "aest": 10, "aedt": 11}

_CLOCK = re.compile(
    r"t?\s*(?P<hour>\d\d?)([:.h](?P<minute>[0-5]\d)([:.](?P<second>[0-5]\d([.,]\d+)?))?)?"
    r"\s*((?P<half>[ap])\.?m\.?)?\s*\(?(?P<zone>[a-z]{1,4})?\)?"
    r"\s*((?P<sign>[-+−])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?"
    r"(?(sign) ?([(\[].*|[a-z]{3,4})?)"  # after an offset, the zone's name adds nothing
)
_COMPACT = re.compile(
    r"((?:19|20|21)\d\d(?:0[1-9]|1[0-2])[0-3]\d)[T: ]?(\d\d)(?:(\d\d)(\d\d)?)?(Z|[-+]\d{4})?"
)
_HOUR_ALONE = re.compile(r"(.+[ T](?=.*M)|.*\d{4}\S*[ T])(\d\d?(?: ?[AP]M|Z|[-+]\d\d)?)", re.I)
_DOTTED_CLOCK = re.compile(r"(.*\d{4}\S*) (\d\d?\.\d\d(?:\.\d\d)?)")
_DATE = re.compile(
    r"([a-z]+,? )?(\d{4}[-/.]\w+[-/.]\d|\d\d?([-/.])\w+\3 ?\d\d|\d\d?\.? [a-z]{3,}\.? \d{4}"
    r"|[a-z]{3,}\.? \d\d?,? \d{4}|\d{8}[T: ]\d)",
    re.IGNORECASE,
)
_SERIAL = re.compile(r"\d{5}([.,]\d+)?|\d{9,10}(\.\d+)?|\d{13}")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|t$")


@dataclass(frozen=True)
class Stamps:
    """What the clock on the wall read, in seconds since it read 1970-01-01 00:00."""

    wall_s: Floats
    offset_s: Floats
    """How far that clock was ahead of UTC; NaN where the file does not say."""
    closes_day: Bools
    """Written as 24:00."""

    @classmethod
    def of(cls, wall_s: Floats, offset_s: float = np.nan) -> "Stamps":
        return cls(wall_s, np.full(len(wall_s), offset_s), np.zeros(len(wall_s), bool))


def is_date(cell: str) -> bool:
    """Whether it opens with a day, a month and a year."""
    return bool(_DATE.match(cell[:60]))


def is_serial(cell: str) -> bool:
    """Whether it could be Unix time, a spreadsheet's count of days, or 20240701."""
    return bool(_SERIAL.fullmatch(cell) or re.fullmatch(r"(19|20|21)\d{6,12}", cell))


def read_stamps(
    table: Table,
    name: str,
    clock: str | None = None,
    *,
    day_first: bool | None = None,
    texts: Iterable[str] | None = None,
    clocks: Iterable[str] | None = None,
) -> Stamps:
    """Read a column of dates, with the time of day in it or in the column `clock`.

    `day_first` is the publisher's habit, for when the dates themselves leave 01/02/2024 open.
    `texts` and `clocks` stand in for those columns' cells, where only a part of each is meant.
    """
    if not (clock or texts) and (unix := _unix_stamps(table, name)):
        return unix
    texts = table.each(name) if texts is None else texts
    if clock:
        whole, codes = coded(texts)
        (days_written, places), _ = _split(whole)
        dates = days_written, places[codes]
        times = coded(table.each(clock) if clocks is None else clocks)
    else:
        dates, times = _split(texts)
    readings, date_of_row = table.parsed(name, _readings, _NO_TIME, dates)
    order = _order(readings, day_first, several_a_day=len(table) > len(readings))
    days = np.array(readings).T
    if order is None:
        fault = "does not show which is the day and which the month; write dates like 2024-07-01"
        table.refuse(name, (days[0] != days[1])[date_of_row], fault)
    day_s = days[int(bool(order))][date_of_row] * DAY_S
    table.refuse(name, np.isnan(day_s), _NO_TIME)
    of_day, time_of_row = table.parsed(clock or name, _clock, _NO_TIME, times)
    clock_s, offset_s = (values[time_of_row] for values in np.array(of_day).T)
    return Stamps(day_s + clock_s, offset_s, clock_s == DAY_S)


def _unix_stamps(table: Table, name: str) -> Stamps | None:
    """The quick way through a column in which no two cells share a date."""
    if not all(re.fullmatch(r"\d{9,10}|\d{13}", cell) for cell in table.sample[name]):
        return None
    if any(_COMPACT.fullmatch(cell) for cell in table.sample[name]):
        return None
    values = table.numbers(name)
    time_s = np.where(values > 1e11, values / 1000, values).round()
    table.refuse(name, ~((time_s >= 1e8) & (time_s < 7.2e9)), _NO_TIME)
    return Stamps.of(time_s, 0)


def _split(texts: Iterable[str]) -> tuple[tuple[list[str], Ints], tuple[list[str], Ints]]:
    """The distinct dates with each row's place among them, and the same for times of day."""
    parts, codes = coded(chain.from_iterable(map(_halves, texts)))
    halves = []
    for own in (codes[::2], codes[1::2]):
        used = np.bincount(own, minlength=len(parts)) > 0
        halves.append((list(compress(parts, used)), (np.cumsum(used) - 1)[own]))
    return halves[0], halves[1]


def _halves(text: str) -> tuple[str, str]:
    """The date, and the time of day."""
    colon = text.find(":")
    if colon > 8 or (colon > 2 and not text[:colon].isdigit()):
        return text[: colon - 2], text[colon - 2 :]
    if match := _COMPACT.fullmatch(text):
        return match[1], f"{match[2]}:{match[3] or '00'}:{match[4] or '00'}{match[5] or ''}"
    if match := _HOUR_ALONE.fullmatch(text[:60]) or _DOTTED_CLOCK.fullmatch(text[:60]):
        return match[1], match[2]
    if _SERIAL.fullmatch(text):
        value = float(text.replace(",", "."))
        if value < 1e5:  # a spreadsheet's count of days, often cut to five decimals
            time_s, zone = 10 * round(value * DAY_S / 10) + _EXCEL_EPOCH_S, ""
        else:
            time_s, zone = round(value / 1000 if value > 1e11 else value), "Z"
        day, clock = str(np.datetime64(time_s, "s")).split("T")
        return day, clock + zone
    return text, "0:00"


def time_of_day(text: str) -> str:
    """Undo what a spreadsheet makes of a time with no date: 24:00 becomes its day one."""
    if re.match(r"(1900-01-01|0?1[/.]0?1[/.]1900)( 0?0:00(:00)?| 12:00(:00)? AM)?$", text):
        return "24:00"
    if re.fullmatch(r"0[.,]\d+", text):
        minutes = round(float(text.replace(",", ".")) * 24 * 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return text


def _clock(text: str) -> tuple[float, float]:
    """Seconds into the day, and the offset from UTC."""
    match = _CLOCK.fullmatch(" ".join(time_of_day(text[:60]).lower().split()))
    if not match or (match["zone"] and match["zone"] not in ZONE_HOURS):
        raise ValueError(text)
    hour = int(match["hour"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    second = float((match["second"] or "0").replace(",", "."))
    clock_s = hour * HOUR_S + int(match["minute"] or 0) * 60 + round(second)
    if clock_s > DAY_S:
        raise ValueError(text)
    if match["sign"]:
        ahead_s = int(match["hours"]) * HOUR_S + int(match["minutes"] or 0) * 60
        return clock_s, ahead_s if match["sign"] == "+" else -ahead_s
    return clock_s, ZONE_HOURS[match["zone"]] * HOUR_S if match["zone"] else np.nan


def _readings(text: str) -> tuple[float, float]:
    """Days since 1970 with the month first and with the day first; NaN where that is no date."""
    bare = _WEEKDAY.sub("", text[:60].strip().lower())
    if re.fullmatch(r"\d{8}", bare):
        bare = f"{bare[:4]}-{bare[4:6]}-{bare[6:]}"
    first, second, third = parts = re.findall(r"\d+|[^\W\d]+", bare)
    names = [part[:3] for part in parts if not part.isdigit()]
    if names:
        day, year = (part for part in parts if part.isdigit())
        day, year = (year, day) if len(day) == 4 else (day, year)
        orders = [(year, str(_MONTHS.index(names[0]) + 1), day)] * 2
    elif len(first) == 4:
        orders = [(first, second, third)] * 2
    elif "." in bare:
        orders = [(third, second, first)] * 2
    else:
        orders = [(third, first, second), (third, second, first)]
    month_first, day_first = (_day(*order) for order in orders)
    if np.isnan(month_first) and np.isnan(day_first):
        raise ValueError(text)
    return month_first, day_first


def _day(year: str, month: str, day: str) -> float:
    full_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 60 else 1900)
    try:
        days = date(full_year, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return np.nan
    return days if _FIRST_YEAR <= full_year <= _LAST_YEAR else np.nan


def _order(
    readings: list[tuple[float, float]], habit: bool | None, several_a_day: bool
) -> bool | None:
    """Whether the day comes first, or None if nothing shows it."""
    month_first, day_first = np.array(readings).T
    if np.isnan(month_first).any() or np.isnan(day_first).any():
        return bool(np.isnan(month_first).sum() > np.isnan(day_first).sum())
    if (month_first == day_first).all():
        return False
    # Hourly rows come from days that follow each other, not from one day of each month.
    runs = [any(b - a == 1 for a, b in pairwise(sorted(days))) for days in (month_first, day_first)]
    return runs[True] if several_a_day and runs[False] != runs[True] else habit
