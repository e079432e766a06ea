"""Where a weather file's station is, and which clock its rows keep."""

from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Self

import numpy as np

from sim_devices.weather.regions import local_zone, zone_keeping
from sim_devices.weather.sun import Place
from sim_devices.weather.weather import moment
from thermobid.tables import Table, zone_named
from thermobid.tables.cells import is_number
from thermobid.tables.timed import TimedTable
from thermobid.units import HOUR_S


@dataclass(frozen=True)
class Station:
    name: str
    place: Place | None
    offset_s: float
    """How far the file's clock is ahead of UTC."""
    zone: tzinfo
    """The clock that people there follow."""
    is_zone_assumed: bool

    @classmethod
    def of(cls, timed: TimedTable) -> Self:
        table, times = timed.table, timed.times
        place, offset_s = _place(table), _offset_s(timed)
        name, named_zone = _text(table.fact("name")), _text(table.fact("time zone"))
        if timed.answers.timezone or "/" in named_zone:
            zone = zone_named(timed.answers.timezone or named_zone)
            return cls(name, place, offset_s, zone, False)
        if kept := zone_keeping(times.stamp_s, times.offset_s, place):
            return cls(name, place, offset_s, kept, False)
        standard_s = _standard_offset_s(table, offset_s)
        if place:
            zone = local_zone(place, standard_s)
        else:
            zone = timezone(timedelta(seconds=offset_s)) if offset_s else UTC
        return cls(name, place, offset_s, zone, standard_s is None or isinstance(zone, timezone))


def _text(fact: Table | None) -> str:
    return fact.text(fact.columns[0])[0] if fact else ""


def _offset_s(timed: TimedTable) -> float:
    """The least, where summer time changes it."""
    times = timed.times
    offsets_s = times.offset_s[~np.isnan(times.offset_s)].tolist()
    if times.zone and len(offsets_s) < len(times.offset_s):
        days_s = np.unique(times.stamp_s // HOUR_S // 24, return_index=True)[1]
        moments = (moment(time_s, times.zone) for time_s in times.stamp_s[days_s])
        offsets_s += [(each.utcoffset() or timedelta()).total_seconds() for each in moments]
    return float(min(offsets_s))


def _standard_offset_s(table: Table, offset_s: float) -> float | None:
    """Of the place. A zone in hours is its standard time, and a file in UTC says nothing of it."""
    stated = table.fact("local time zone", "time zone")
    if not stated:
        return offset_s or None
    if not is_number(_text(stated)):
        return None
    return float(stated.within(stated.columns[0], -12, 14)[0]) * HOUR_S


def _place(table: Table) -> Place | None:
    def degrees(names: tuple[str, ...], low: int, high: int) -> float | None:
        column = table.find(*names)
        cell = table.take([0]) if column and table.sample[column][0] else table.fact(*names)
        return float(cell.within(cell.find(*names) or "", low, high)[0]) if cell else None

    latitude = degrees(("latitude", "lat"), -90, 90)
    longitude = degrees(("longitude", "lon", "lng"), -180, 360)
    if latitude is None or longitude is None:
        return None
    return Place(latitude, longitude - 360 * (longitude > 180))
