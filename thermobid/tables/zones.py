"""From the clock on the wall to UTC, through the hours that it skips and repeats."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from thermobid.arrays import Bools, Floats
from thermobid.errors import InputError
from thermobid.tables.cells import key, quoted, words
from thermobid.tables.stamps import ZONE_HOURS, Stamps
from thermobid.units import DAY_S

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)
# Those who write CET follow summer time too. Those who write EST may not.
_PREVAILING = {"wet": "Europe/Lisbon", "cet": "Europe/Berlin", "eet": "Europe/Athens"}
_PREVAILING |= {"mez": "Europe/Berlin", "ept": "America/New_York", "cpt": "America/Chicago"}
_PREVAILING |= {"mpt": "America/Denver", "ppt": "America/Los_Angeles"}
_PAIRS = {"est edt": "ept", "cst cdt": "cpt", "mst mdt": "mpt", "pst pdt": "ppt"}


def zone_named(name: str) -> tzinfo:
    """A zone such as America/Chicago, or a fixed offset such as UTC-6 or +05:30."""
    name = name.strip()
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = sorted(available_timezones())
    known = {key(zone): zone for zone in zones}
    if key(name) in known:
        return ZoneInfo(known[key(name)])
    known |= {key(zone.rpartition("/")[2]): zone for zone in zones}
    near = [known[match] for match in get_close_matches(key(name), known, n=1, cutoff=0.8)]
    raise InputError(
        f"{quoted(name)} is not a time zone; give --timezone a name such as "
        f"{near[0] if near else 'America/Chicago'}, or an offset such as UTC-6"
    )


def zone_in(text: str, given: tzinfo | None) -> tzinfo | None:
    """The zone that a column's name or a title states.

    An abbreviation may mean several, so it yields to a `given` zone that goes by it.
    """
    if match := re.search(r"(?:UTC|GMT) ?[-+]\d\d?(:\d\d)?|\b[A-Z][a-z]+/[A-Z][\w/]+", text):
        with suppress(InputError):
            return zone_named(match[0])
    named = words(text).replace(" per ", " ")
    if re.search(r"(utc|gmt)\b", named) and "bst" not in named:
        return UTC
    for pair, prevailing in _PAIRS.items():
        named = named.replace(pair, prevailing)
    known = [word for word in named.split() if word in _PREVAILING or word in ZONE_HOURS]
    if not (known := [word for word in known if word not in ("z", "west")]):
        return None
    seasons = (datetime(2020, month, 1, tzinfo=given).tzname() for month in (1, 7) if given)
    if known[0].upper() in seasons:
        return given
    if "bst" in known:
        return ZoneInfo("Europe/London")
    if known[0] in _PREVAILING:
        return ZoneInfo(_PREVAILING[known[0]])
    return timezone(timedelta(hours=ZONE_HOURS[known[0]]))


def standard_time(zone: tzinfo) -> tzinfo:
    """The zone's winter offset, all year."""
    offsets = (datetime(2020, month, 1, tzinfo=zone).utcoffset() for month in (1, 7))
    return timezone(min(offset or timedelta() for offset in offsets))


def passes(stamps: Stamps, zone: tzinfo | None, source: str) -> tuple[Floats, Floats]:
    """Each stamp in Unix seconds, by the offset before any clock change and by that after it.

    The first is the earlier in an hour that is repeated, and the later in one that is skipped.
    """
    before_s, after_s = stamps.offset_s.copy(), stamps.offset_s.copy()
    naive = np.flatnonzero(np.isnan(stamps.offset_s))
    if naive.size:
        if zone is None:
            raise InputError(
                f"{source}: its times have no time zone; "
                "name one with --timezone, such as UTC, America/Chicago, or UTC-6 if its clock "
                "has no summer time"
            )
        if (fixed := zone.utcoffset(None)) is not None:
            time_s = stamps.wall_s - np.nan_to_num(before_s, nan=fixed.total_seconds())
            return time_s, time_s
        days, day = np.unique(stamps.wall_s[naive] // DAY_S, return_inverse=True)
        dawn_s = np.array([_offset_s(zone, each * DAY_S, 0) for each in days])
        dusk_s = np.array([_offset_s(zone, (each + 1) * DAY_S, 1) for each in days])
        before_s[naive] = after_s[naive] = dawn_s[day]
        for row in naive[(dawn_s != dusk_s)[day]]:
            before_s[row], after_s[row] = (_offset_s(zone, stamps.wall_s[row], f) for f in (0, 1))
    return stamps.wall_s - before_s, stamps.wall_s - after_s


def unix_s(
    stamps: Stamps, zone: tzinfo | None, source: str, repeated: Bools | None = None
) -> Floats:
    """NaN in the hour that the clock skips.

    Unless `repeated` marks the second pass through the hour that comes twice, the order does.
    """
    first_s, second_s = passes(stamps, zone, source)
    if repeated is None:
        repeated = np.zeros(len(first_s), bool)
        twice = np.flatnonzero(second_s > first_s)
        if twice.size and np.sign(np.diff(stamps.wall_s)).sum() < 0:
            twice = twice[::-1]  # the newest row is first
        for day in np.unique(stamps.wall_s[twice] // DAY_S):
            rows = twice[stamps.wall_s[twice] // DAY_S == day]
            repeated[rows] = _second_pass(stamps.wall_s[rows])
    return np.where(second_s < first_s, np.nan, np.where(repeated, second_s, first_s))


def _second_pass(wall_s: Floats) -> Bools:
    setbacks = np.flatnonzero(np.diff(wall_s) <= 0)
    if len(setbacks) == 1:
        return np.arange(len(wall_s)) > int(setbacks[0])
    seen_before = np.ones(len(wall_s), bool)
    seen_before[np.unique(wall_s, return_index=True)[1]] = False
    return seen_before


def _offset_s(zone: tzinfo, wall_s: float, fold: int) -> float:
    wall = datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=float(wall_s))
    return (wall.replace(fold=fold).utcoffset() or timedelta()).total_seconds()
