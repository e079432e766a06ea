"""Where a table begins and ends among whatever else a file holds."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from thermobid.errors import InputError
from thermobid.files import File
from thermobid.tables.across import hour_labels, hours_down
from thermobid.tables.cells import is_data, key, listed, without_unit
from thermobid.tables.containers import MAX_TITLE_ROWS, read_sheets
from thermobid.tables.quantities import is_unit
from thermobid.tables.sheet import Sheet
from thermobid.tables.table import Table

_TOTAL = re.compile(r"(grand|sub)?(totals?|totaal|totale|sum|summe|gesamt)")
_STATISTIC = re.compile(r"average|avg|mean|median|m(in|ax)(imum)?|count")
_NO_UNIT = re.compile(r"[-()\[\]]*|text|string|number", re.IGNORECASE)
_FILLER = re.compile(r"units?|einheit|ts|rn|he|utc.*|gmt.*|local.*|lst|iso.*|[ymdhst]{4,}|")
"""What else a row of units has under columns such as the time, as keys."""
_LONGEST_FOOTER = 1000


def read_table(file: File, wanted: Sequence[str] = ()) -> Table:
    """Read any file of rows and columns. Any one of the `wanted` names marks the header."""
    return find_table(read_sheets(file), wanted)


def find_table(sheets: list[Sheet], wanted: Sequence[str] = ()) -> Table:
    """The best header of any sheet, over the rows of every sheet that has the same one."""
    keys = {key(name) for name in wanted}
    fits, tops = zip(*(_header(sheet, keys) for sheet in sheets), strict=True)
    headers = [sheet.row(top) for sheet, top in zip(sheets, tops, strict=True)]
    # A workbook opens with its main sheet; an archive's main file is its longest.
    sizes = [len(sheet) if sheet.delimiter else 0 for sheet in sheets]
    best = max(range(len(sheets)), key=lambda at: (fits[at], sizes[at]))
    header, source = headers[best], sheets[0].source
    if not any(fits[best][:2]) and _has_lower_header(sheets[best], keys, len(header)):
        raise InputError(
            f"{source}: no header after {MAX_TITLE_ROWS} title rows, which is the limit; "
            "delete the rows above the header"
        )
    if is_data(header[0]):
        raise InputError(f"{source}: no header; add a first line that names the columns")
    parts = [
        hours_down(table_under(sheet, top, own))
        for sheet, top, own in zip(sheets, tops, headers, strict=True)
        if _names(own) == _names(header)
    ]
    if any(part.units != parts[0].units for part in parts):
        raise InputError(f"{source}: its sheets have different rows of units; keep one of them")
    table = replace(parts[0], body=Sheet.joined([part.body for part in parts]))
    if not table:
        raise InputError(f"{source}: no rows under the header ({listed(header)})")
    return table


def table_under(sheet: Sheet, top: int, columns: list[str]) -> Table:
    """The rows below row `top`, without units, remarks, repeats of the header, or a footer."""
    header, units = sheet.row(top), {}
    body = sheet.take(slice(top + 1, None))
    repeats = [header]
    if _is_units(header, body.rows(2)):
        repeats.append(body.row(0))
        stated = zip(columns, body.row(0), strict=False)
        units = {name: unit.strip("()[]") for name, unit in stated if not _NO_UNIT.fullmatch(unit)}
        body = body.take(slice(1, None))
    if len(columns) > 1:
        body = body.take(slice(_end(body)))
    has_times = len(columns) > 1 and len(body) > 0 and is_data(body.row(0)[0])
    suspects = (body.initials == ord("#")) | (body.widths == 1) & has_times
    for row in repeats:
        packed = "\0".join([*row, ""]).encode()
        suspects |= (body.initials == packed[0]) & (body.sizes == len(packed))
    kept = np.ones(len(body), bool)
    for at in np.flatnonzero(suspects).tolist():
        row = body.row(at)
        kept[at] = not (row in repeats or _is_comment(row) or (has_times and _is_sentence(row)))
    body = body.take(kept)
    width = max(len(columns), len(header))
    for at in np.flatnonzero(body.widths > width)[:1]:
        raise InputError(
            f"{body.where(at)}: {body.widths[at]} cells under {width} column names; "
            f'put quotation marks round any cell that holds "{sheet.delimiter or ","}"'
        )
    return Table(columns, body, sheet.take(slice(top)), units)


def _names(header: list[str]) -> list[str]:
    """Without any hours, of which one day may have more than another."""
    hours = hour_labels(header)
    return [key(cell) for at, cell in enumerate(header) if at not in hours]


def _is_named(row: list[str], wanted: set[str]) -> bool:
    short = (cell for cell in row if len(cell) < 200)
    return any(key(cell) in wanted or key(without_unit(cell)) in wanted for cell in short)


def _header(sheet: Sheet, wanted: set[str]) -> tuple[tuple[bool, ...], int]:
    """How well the likeliest header fits, and its row."""
    if sheet.counted_in != "line":  # made from a document, whose header is known
        return (True,) * 6, int(np.argmax(sheet.lines == 0))
    rows = sheet.rows(MAX_TITLE_ROWS + 4)
    across = [bool(hour_labels(row)) for row in rows]
    wordy = [hours or not any(map(is_data, row)) for row, hours in zip(rows, across, strict=True)]
    units = [at > 0 and _is_units(rows[at - 1], rows[at : at + 2]) for at in range(len(rows))]
    usual_width = np.median(sheet.widths)

    def fit(at: int) -> tuple[bool, ...]:
        """In order of weight. A title may hold a wanted name, but with a value or alone."""
        row, below = rows[at], rows[at + 1 : at + 4]
        if units[at] or (row[0][:1].isdigit() and not wordy[at]):
            return ()
        named = across[at] or _is_named(row, wanted)
        spans = len(row) >= max([usual_width, *map(len, below)])
        heads_data = bool(below) and (units[at + 1] or not wordy[at + 1])
        # Not a table of one row, such as the account's details, above another header.
        is_last = not (below[1:] and wordy[at + 2] and len(below[1]) > 2 and below[1] != row)
        is_header = named and wordy[at] and len(row) > 1
        return is_header, named and spans, wordy[at], spans, heads_data, is_last

    top = max(range(min(len(rows), MAX_TITLE_ROWS + 1)), key=fit)
    return fit(top), top


def _has_lower_header(sheet: Sheet, wanted: set[str], width: int) -> bool:
    lower = sheet.take(slice(MAX_TITLE_ROWS + 1, None))
    return any(
        len(row) > 1 and not any(map(is_data, row)) and (width == 1 or _is_named(row, wanted))
        for row in lower.rows(2000)
    )


def _is_units(header: list[str], rows: list[list[str]]) -> bool:
    """Whether the first of the rows under this header gives its units."""
    if len(rows) < 2 or len(header) < len(rows[0]) or any(map(is_data, header + rows[0])):
        return False
    units = [cell == "-" or is_unit(cell) for cell in rows[0]]
    fits = [
        unit or cell == name or bool(_NO_UNIT.fullmatch(cell) or _FILLER.fullmatch(key(cell)))
        for name, cell, unit in zip(header, rows[0], units, strict=False)
    ]
    return (
        any(units)
        and rows[0] != header
        and fits[0]
        and sum(fits) >= 0.7 * len(fits)
        and any(map(is_data, rows[1]))
    )


def _end(body: Sheet) -> int:
    """Where the footer begins: totals, words alone below a blank line, or remarks under times."""
    end = len(body)
    has_times = end > 0 and is_data(body.row(0)[0])
    statistics = 0  # among houses, "average" may be a name, unless it stands under a total
    for at in range(end - 1, max(end - _LONGEST_FOOTER, 0), -1):
        row = body.row(at)
        first = key(without_unit(next(filter(None, row))))
        is_statistic = bool(_STATISTIC.fullmatch(first))
        is_remark = _TOTAL.fullmatch(first) or (has_times and (is_statistic or _is_sentence(row)))
        is_remark = is_remark or (len(row) == 1 and not first)  # a rule of dashes or stars
        if is_statistic and not is_remark:
            statistics += 1
        elif any(map(is_data, row)) and not is_remark:
            break
        is_apart = body.lines[at] > body.lines[at - 1] + 1 and len(row) == 1
        if is_apart or (is_remark and end == at + 1 + statistics):
            end, statistics = at, 0
    return end


def _is_sentence(row: list[str]) -> bool:
    return len(row) == 1 and row[0][0].isalpha() and " " in row[0]


def _is_comment(row: list[str]) -> bool:
    """Not "#1", which may name a house, nor a spreadsheet's ##### or #REF!."""
    first = row[0]
    return first[:2] in ("#", "# ") or (first[:1] == "#" and first[1].islower() and len(row) == 1)
