"""The outdoor temperature and the sun, from any weather file or forecast."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from thermobid.arrays import Floats
from thermobid.collector import collector_paused
from thermobid.errors import InputError
from thermobid.files import File
from thermobid.series import Series
from thermobid.tables import intervals
from thermobid.tables.cells import listed, without_unit, words
from thermobid.tables.quantities import SUNLIGHT, TEMPERATURE
from thermobid.tables.stated import Measured, measure
from thermobid.tables.timed import Answers, TimedTable
from thermobid.units import HOUR_S

LONGEST_GAP_S = 6 * HOUR_S
"""Readings no further apart than this are joined by a straight line."""
DEGREES = "(deg|degrees?)?(c|f|k|celsius|fahrenheit|kelvin)?"
_TEMP = "(temperatur[ea]?|temp|tmp)"
OUTDOORS = (
    f"(outdoors?|outside|external|ambient)(air)?{_TEMP}?{DEGREES}",
    f"(hourly)?drybulb{_TEMP}?{DEGREES}",
    f"({_TEMP}2m|t2m|air{_TEMP}|{_TEMP}air|tair|tamb|oat|luft{_TEMP}|{_TEMP}out){DEGREES}",
)
_UNQUALIFIED = f"(main|properties)?{_TEMP}{DEGREES}"
LIGHT_UNIT = r"([km]?(wh?|j)(per)?c?m2)?"
GLOBAL_LIGHT = (
    "(ghi|gh|(global(horizontal)?|shortwave|solar)(irradiance|radiation|rad)(ghi|instant)?)"
    + LIGHT_UNIT
)
_MISSING_CODES = (99.9, 999, 999.9, 9999, -99, -99.9, -999, -9900, -9999)


@collector_paused()
def read_outdoor_c(
    file: File,
    *,
    column: str | None = None,
    timezone: str | None = None,
    unit: str | None = None,
    flags: Mapping[str, str] | None = None,
) -> Series:
    """In °C. Each reading holds until the next, or for an hour where a long gap follows."""
    timed, name = weather_table(file, Answers(None, column, timezone, unit, flags=flags or {}))
    found = degrees_c(timed, name)
    return _held(timed, name, found)


def read_sun_w_m2(file: File, *, timezone: str | None = None) -> Series | None:
    """The global horizontal irradiance, likewise, if the file has it."""
    timed, _ = weather_table(file, Answers(timezone=timezone))
    name = column_like(timed, GLOBAL_LIGHT)
    if name is None or np.isnan((found := light_w_m2(timed, name)).values).all():
        return None
    return _held(timed, name, found)


def _held(timed: TimedTable, name: str, found: Measured) -> Series:
    start_s, end_s = intervals.held(np.where(np.isnan(found.values), np.nan, timed.times.stamp_s))
    steps_s = (end_s - start_s)[~np.isnan(start_s)]
    longest_s = max(LONGEST_GAP_S, np.median(steps_s) if steps_s.size else 0)
    end_s = np.where(end_s - start_s > longest_s, start_s + HOUR_S, end_s)
    series = timed.series(found.values, (start_s, end_s))
    return replace(series, account=timed.account({name: found}))


def weather_table(file: File, answers: Answers) -> tuple[TimedTable, str]:
    """The rows of one station, and their column of outdoor temperatures."""
    timed = TimedTable.read(file, answers, ("outdoor_c", "outdoor_f"))
    name = column_like(timed, *OUTDOORS, _UNQUALIFIED, "value")
    if not (name or answers.column):
        flag = answers.flags.get("column")
        raise InputError(
            f"{file}: no outdoor temperatures under {listed(timed.table.columns)}; "
            + (f"choose a column with {flag}" if flag else 'name them "outdoor (C)" or (F)')
        )
    return timed.one_series("temperature", [[name or ""]])


def column_like(timed: TimedTable, *patterns: str) -> str | None:
    """The first column to match the first of these, without its spaces or a unit in brackets."""
    columns = timed.table.columns
    meanings = map(timed.table.meaning, columns)
    names = [{words(n).replace(" ", "") for n in (name, without_unit(name))} for name in meanings]
    for pattern in patterns:
        found = [
            column
            for column, spellings in zip(columns, names, strict=True)
            if any(re.fullmatch(pattern, spelling) for spelling in spellings)
        ]
        if found:
            return max(found, key=lambda column: any(timed.table.sample[column]))
    return None


def degrees_c(timed: TimedTable, name: str, usual: str | None = None) -> Measured:
    usual = "C" if name in ("temp_air", "temp_dew") else usual  # pvlib's names
    return plausible(timed, name, timed.measure(name, TEMPERATURE, usual), -90, 60, "°C")


def light_w_m2(timed: TimedTable, name: str) -> Measured:
    found = measure(timed.table, name, SUNLIGHT, usual="W/m2")
    hours = (timed.times.end_s - timed.times.start_s) / HOUR_S
    # A pyranometer reads a little below zero at night.
    per_hour = 1 / hours if found.unit.kind == "irradiation" else 1
    found = plausible(timed, name, found, -50, 1600, "W/m²", per_hour)
    return replace(found, values=np.maximum(found.values, 0) + 0.0)  # no minus zero


def plausible(
    timed: TimedTable,
    name: str,
    found: Measured,
    low: float,
    high: float,
    unit: str,
    scale: Floats | float = 1,
) -> Measured:
    """With NaN for the codes that mean "missing". Anything else out of range is refused."""
    written: Floats = ((found.values - found.unit.offset) / found.unit.factor).round(6)
    # 99.9 can be a real humidity or °F, and 999 real sunlight; -99 °F is never real.
    values = found.values * scale
    outside = (values < low) | (values > high) | (written <= -99)
    fault = f"is outside {low} to {high} {unit}; check the column's unit, or leave it empty"
    timed.table.refuse(name, outside & ~np.isin(written, _MISSING_CODES), fault)
    return replace(found, values=np.where(outside, np.nan, values).round(10))
