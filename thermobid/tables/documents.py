"""The longest timed series in a JSON document, as a sheet."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from thermobid.errors import InputError
from thermobid.tables.cells import quoted, words
from thermobid.tables.sheet import MAX_COLUMNS, Sheet, in_proportion, too_large
from thermobid.tables.stamps import is_date
from thermobid.tables.stated import UNIT_COLUMNS
from thermobid.tables.time_columns import sounds_like_time

MAX_JSON_MB = 30
MAX_DEPTH = 30

_UNIX = re.compile(r"[1-4]\d{9}(\d{3}|\.\d+)?|(19|20)\d{8}")
_LABELS = ("entity_id", "title", "name", "type", "id")
_MOST_FACTS = 300
_UNIT_KEYS = ("unit", "units", "unitCode")

_Path = tuple[str, ...]
_Record = dict[_Path, str]


@dataclass(frozen=True)
class _Found:
    name: str
    records: list[_Record]
    around: tuple[dict[str, Any], ...]
    """The objects that hold it, the outermost first."""


def json_sheet(source: str, text: str, page: str) -> Sheet:
    """The values around the series become titles, and the header is row 0."""
    if len(text) > MAX_JSON_MB * 10**6:
        raise too_large(source, f"{MAX_JSON_MB} MB of JSON")
    try:
        document = _parsed(text)
        found = list(_series(document, "", (), 0))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}: line {error.lineno}: not valid JSON ({error.msg}); download it again"
        ) from None
    except RecursionError:
        raise InputError(f"{source}: nested over {MAX_DEPTH} deep; is it the right file?") from None
    if not found:
        raise InputError(
            f"{source}: this JSON holds no list of values with their times; "
            f"it begins {quoted(text.strip())}"
        )
    lists = _longest(found)
    paths = list(dict.fromkeys(path for each in lists for row in each.records for path in row))
    records = [(each.name, row) for each in lists for row in each.records]
    if len(paths) > MAX_COLUMNS:
        raise too_large(source, f"{MAX_COLUMNS:,} columns")
    facts, units = _facts(lists[0].around)
    header = _names(paths)
    header = [f"{name} ({units[name]})" if name in units else name for name in header]
    is_split = len({each.name for each in lists}) > 1
    rows = (
        (number, [*(row.get(path, "") for path in paths), name * is_split])
        for number, (name, row) in enumerate(records, 1)
    )
    titles = [(-1, [name, value]) for name, value in facts.items()][-_MOST_FACTS:]
    top = [*titles, (0, header + ["series"] * is_split)]
    whole = in_proportion(source, chain(top, rows), len(text), 10)
    return Sheet.of(source, whole, page, counted_in="record")


def _parsed(text: str) -> object:
    """Numbers stay as they are written. A document on each line makes a list."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    documents, at, space = [], 0, re.compile(r"\S")
    while start := space.search(text, at):
        document, at = decoder.raw_decode(text, start.start())
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def _series(
    node: object, name: str, around: tuple[dict[str, Any], ...], depth: int
) -> Iterator[_Found]:
    if depth > MAX_DEPTH:
        raise RecursionError
    children: list[tuple[str, object]] = []
    if isinstance(node, dict):
        around = (*around, node)
        label = next((node[key] for key in _LABELS if isinstance(node.get(key), str)), None)
        records = _keyed(node, name) or _parallel(node)
        if not records:
            children = [(label or key, child) for key, child in node.items()]
    elif isinstance(node, list):
        records = _listed(node, around[-1] if around else {})
        if not records or len(node) == 1:  # one state may hold a day of prices
            children = [(name, child) for child in node]
    else:
        return
    if records:
        yield _Found(_text(name), records, around)
    for label, child in children:
        if child and not isinstance(child, str):
            yield from _series(child, label, around, depth + 1)


def _listed(items: list[Any], parent: dict[str, Any]) -> list[_Record]:
    """[{"time": ..., "price": ...}, ...], or [[time, price], ...] beside a list of names."""
    if not items or isinstance(items[0], str):
        return []
    if all(isinstance(item, list) for item in items):
        names = parent.get("columns") or parent.get("fields")
        if not isinstance(names, list):
            names = ["time", "value"] if len(items[0]) == 2 else []
        names = [_text(name.get("name") if isinstance(name, dict) else name) for name in names]
        items = [dict(zip(names, item, strict=False)) for item in items]
    if not isinstance(items[0], dict) or not _is_timed(first := dict(_flat(items[0]))):
        return []
    # A series' name and unit may be given in its first record alone.
    once = (path for path in first if path[-1] in _LABELS or words(path[-1]) in UNIT_COLUMNS)
    shared = {path: first[path] for path in once}
    return [shared | dict(_flat(item)) for item in items if isinstance(item, dict)]


def _parallel(node: dict[str, Any]) -> list[_Record]:
    """{"time": [...], "price": [...]}, or {"temperature": {time: value}, "humidity": {...}}."""
    keyed = [_keyed(value, key) for key, value in node.items() if isinstance(value, dict)]
    if sum(map(bool, keyed)) > 1 and all(len(own[0]) == 2 for own in keyed if own):
        merged: defaultdict[str, _Record] = defaultdict(dict)
        for record in chain.from_iterable(keyed):
            merged[record["time",]] |= record
        return list(merged.values())
    lists = {
        (key,): value
        for key, value in node.items()
        if isinstance(value, list) and value and not isinstance(value[0], dict | list)
    }
    times = next((v for path, v in lists.items() if _is_timed({path: _text(v[0])})), [])
    columns = {path: value for path, value in lists.items() if len(value) == len(times)}
    if len(columns) < 2:
        return []
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, map(_text, row), strict=True)) for row in rows]


def _keyed(node: dict[str, Any], name: str) -> list[_Record]:
    """{time: price, ...}, or {time: {"price": ...}, ...}."""
    if not node or not all(is_date(key) or _UNIX.fullmatch(key) for key in node):
        return []
    if any(isinstance(value, list) for value in node.values()):
        return []
    return [
        {("time",): _text(time), **dict(_flat(v if isinstance(v, dict) else {name or "value": v}))}
        for time, v in node.items()
    ]


def _flat(node: dict[str, Any], path: _Path = ()) -> Iterator[tuple[_Path, str]]:
    if len(path) > MAX_DEPTH:
        raise RecursionError
    for key, value in node.items():
        if isinstance(value, dict) and (unit := _unit_of_amount(value)):
            yield (*path, f"{key} ({unit})"), _text(value["value"])
        elif isinstance(value, dict):
            yield from _flat(value, (*path, key))
        elif not isinstance(value, list):
            yield (*path, key), _text(value)


def _unit_of_amount(node: dict[str, Any]) -> str:
    """Of an object that is one amount, such as {"value": 21, "unitCode": "wmoUnit:degC"}."""
    if isinstance(node.get("value", []), dict | list) or any(map(sounds_like_time, node)):
        return ""
    return next(filter(None, (_text(node.get(key)) for key in _UNIT_KEYS)), "").rpartition(":")[2]


def _text(value: object) -> str:
    if not isinstance(value, str):
        return str(value) if isinstance(value, bool) else ""
    return value.encode(errors="replace").decode().replace("\0", "")


def _is_timed(record: _Record) -> bool:
    return any(
        is_date(text) or (_UNIX.fullmatch(text) and sounds_like_time(path[-1]))
        for path, text in record.items()
    )


def _longest(found: list[_Found]) -> list[_Found]:
    """Lists of the same fields are joined, and so are those of Home Assistant's entities."""
    groups: defaultdict[frozenset[_Path], list[_Found]] = defaultdict(list)
    for each in found:
        fields = frozenset(each.records[0])
        groups[frozenset() if ("entity_id",) in fields else fields].append(each)
    sizes = {key: sum(len(each.records) for each in group) for key, group in groups.items()}
    return groups[max(groups, key=lambda key: (sizes[key], bool(key)))]


def _names(paths: list[_Path]) -> list[str]:
    """The last part of each path, unless that is not enough."""
    last = Counter(path[-1] for path in paths)
    whole = [path if last[path[-1]] > 1 else path[-1:] for path in paths]
    return [_text(".".join(path)) or "value" for path in whole]


def _facts(around: tuple[dict[str, Any], ...]) -> tuple[dict[str, str], dict[str, str]]:
    """The lone values near the series, and what an object of "units" says of its columns."""
    facts, units = {}, {}
    for node in around:
        others = {key: value for key, value in node.items() if not is_date(key)}
        for path, text in _flat(others):
            if len(path) > 1 and path[-2].endswith("units"):
                units[_text(path[-1])] = text
            elif text and not is_date(path[-1]) and not path[-1].isdigit():
                facts[_text(path[-1])] = text
        facts |= _place(node.get("geometry"))
    return facts, units


def _place(shape: object) -> dict[str, str]:
    """The first point of a GeoJSON geometry."""
    while True:
        match shape:
            case [str(longitude), str(latitude), *_]:
                return {"latitude": _text(latitude), "longitude": _text(longitude)}
            case {"coordinates": inner} | {"geometries": inner} | [inner, *_]:
                shape = inner
            case _:
                return {}
