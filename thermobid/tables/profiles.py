"""Load files: a feeder's target, or what a meter recorded."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from thermobid.arrays import Floats
from thermobid.collector import collector_paused
from thermobid.errors import InputError
from thermobid.files import File
from thermobid.series import Series
from thermobid.tables.across import HOURS_VALUES
from thermobid.tables.cells import key, listed, quoted, words
from thermobid.tables.quantities import LOAD, unit_in
from thermobid.tables.sheet import coded
from thermobid.tables.timed import Answers, TimedTable
from thermobid.units import HOUR_S

# These are patterns of a name's `words`.
_DRAWN = re.compile(
    r"load|demand|usage|consum|consom|verbr|forbr|import|deliver|afname|bezug|kulutus|fuel use elec"
)
_SENT = re.compile(r"export|receiv|return|generat|produ|inje|einspeis|terug|feed ?in")
_OTHER = re.compile(rf"{_SENT.pattern}|solar|feed|cost|\b(pv|peak|max|min)\b")
_NONE_DRAWN = re.compile(r"(no|geen|kein|pas de|aucune) (consum|consom|verbr).*")
_COUNTER = re.compile(r"counter|cumul|zahlerstand|meterstand|\bindex\b|odometer")
_MAYBE_COUNTER = re.compile(r"reading|register|total")
_TARIFF = re.compile(r"\b(t|tari[a-z]+) ?\d\b|\b[hn]t\b")
_EACH = re.compile(r"\b(each|interval)\b")


@collector_paused()
def read_profile(
    file: File,
    *,
    node: str | None = None,
    column: str | None = None,
    timezone: str | None = None,
    unit: str | None = None,
    default_zone: tzinfo | None = None,
    flags: Mapping[str, str] | None = None,
) -> Series:
    """A load in kW, from a column of power, of energy in each interval, or of a meter's counter.

    Times that state no zone take `timezone`, or else `default_zone`.
    `flags` name what the user would type for `node`, `column` and `unit`, if anything.
    """
    timed = TimedTable.read(file, Answers(node, column, timezone, unit, default_zone, flags or {}))
    tiers = _likely(timed)
    summed = [] if column or node else _tariffs(timed, next(filter(None, tiers), []))
    timed, name = timed.one_series("load", [summed[:1], *tiers])
    found = {each: timed.measure(each, LOAD) for each in summed or [name]}
    values = np.sum([each.values for each in found.values()], axis=0)
    is_sent = _SENT.search(words(name)) and not _DRAWN.search(words(name))
    if is_sent and found[name].unit.kind == "energy" and not (column or node):
        raise InputError(
            f"{timed.table.source}: column {quoted(name)} is energy that was made or sent back, "
            "and no load; export the consumption"
        )
    notes = [f"The tariffs are added up: {listed(summed)}"] if summed else []
    if found[name].unit.kind == "power":
        timed = replace(timed, lasting="held")
        series = timed.series(values)
    elif _is_counter(timed, name, values):
        timed = replace(timed, lasting="held")
        series = _rises_kw(timed, values)
        notes.append("The energy is a running total; the load is its rise from row to row.")
    else:
        timed = replace(timed, lasting="metered")
        series = _mean_kw(timed.series(_with_stated_zeros(timed, values)))
    if left := [each for each in timed.numeric_columns if each not in found and _kind(timed, each)]:
        notes.append(f"Not used: {listed(left, 5)}")
    if homes := timed.table.find("number of homes"):
        notes.append(f"The load is that of {timed.table.numbers(homes)[0]:,.0f} homes together.")
    account = (*timed.account(found), *notes)
    return replace(series, values=series.values.round(10), account=account)


def _kind(timed: TimedTable, name: str) -> str | None:
    unit = unit_in(timed.table.label(name), LOAD)
    return unit.kind if unit and unit.kind in LOAD.kinds else None


def _likely(timed: TimedTable) -> list[list[str]]:
    table, pattern = timed.table, timed.layout.loads
    own = [name for name in table.columns if pattern and re.search(pattern, key(name))]
    numeric = timed.numeric_columns
    kinds = {name: _kind(timed, name) for name in numeric}
    rest = [name for name in numeric if not _OTHER.search(words(name))]
    drawn = [name for name in rest if _DRAWN.search(words(name))]
    # Beside the energy used, a utility's "demand" is the interval's peak, or is left at zero.
    used = [name for name in drawn if "demand" not in words(name)]
    stated = [
        [name for name in names if kinds[name] == kind]
        for names in (used, drawn, rest, numeric)
        for kind in LOAD.kinds
    ]
    named = [name for name in table.columns if key(name) == "kw"]
    across = [name for name in numeric if name == HOURS_VALUES]
    return [own, named, *stated[:6], drawn, *stated[6:], across, numeric]


def _tariffs(timed: TimedTable, names: list[str]) -> list[str]:
    """These columns, if they are the energy that one meter counts at each of its tariffs."""
    are_drawn = all(_kind(timed, name) == "energy" and _DRAWN.search(words(name)) for name in names)
    unmarked = {_TARIFF.sub("tariff", words(name)) for name in names}
    are_alike = len(unmarked) == 1 < len(set(map(words, names)))
    return names if are_drawn and are_alike else []


def _is_counter(timed: TimedTable, name: str, values: Floats) -> bool:
    """Numbers that only look like a running total are asked about."""
    in_rows = timed.table.sample.get("unit", [""])[0]
    texts = (timed.table.label(name), in_rows, timed.answers.unit, timed.layout.unit)
    said = words(" ".join(filter(None, texts)))
    if _EACH.search(said):
        return False
    if timed.layout.held or _COUNTER.search(said):
        return True
    known = values[~np.isnan(values)]
    rises = np.diff(known if known.size and known[0] <= known[-1] else known[::-1])
    if not rises.size or rises.min() < 0 or not rises.any():
        return False
    is_long = np.count_nonzero(rises) >= (12 if _MAYBE_COUNTER.search(said) else 200)
    if is_long or known.min() > 200 * rises.max():
        flag = timed.answers.flags.get("unit")
        how = f"give {flag} its unit followed by" if flag else "add to its name"
        raise InputError(
            f"{timed.table.source}: column {quoted(name)} never falls, like a meter's running "
            f'total; {how} "counter" if it is one, or "each" if it is the energy of each interval'
        )
    return False


def _with_stated_zeros(timed: TimedTable, kwh: Floats) -> Floats:
    """An empty cell is no gap if its row says "no consumption"."""
    empty = np.flatnonzero(np.isnan(kwh))
    rows, filled = timed.table.take(empty), kwh.copy()
    for at in range(len(rows.columns) if empty.size else 0):
        texts, codes = coded(rows.body.column(at))
        says_none = np.array([bool(_NONE_DRAWN.fullmatch(text.lower())) for text in texts])
        filled[empty[says_none[codes]]] = 0
    return filled


def _mean_kw(kwh: Series) -> Series:
    hours = (kwh.end_s - kwh.start_s) / HOUR_S
    if not np.isfinite(hours).all():
        raise InputError(
            f"{kwh.source}: one row does not show how long its energy took; add a column end"
        )
    return replace(kwh, values=kwh.values / hours)


def _rises_kw(timed: TimedTable, kwh: Floats) -> Series:
    """Nothing is known across a fall, which is a reset, or a leap from a false zero."""
    at_s = timed.times.stamp_s
    read = timed.series(kwh, (at_s, at_s + 1))
    rises = np.diff(read.values)
    from_zero = read.values[:-1] == 0
    most = np.max(rises[~from_zero], initial=0) or np.inf
    kept = (rises >= 0) & ~(from_zero & (rises > 20 * most))
    if not kept.any():
        raise InputError(f"{read.source}: a running total needs two readings, the second no lower")
    start_s, end_s = read.start_s[:-1][kept], read.start_s[1:][kept]
    return _mean_kw(replace(read, start_s=start_s, end_s=end_s, values=rises[kept]))
