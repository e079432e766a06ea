"""The few files that are not one header over its rows."""

from dataclasses import replace

import numpy as np

from thermobid.errors import InputError
from thermobid.tables.cells import is_data
from thermobid.tables.header import find_table, table_under
from thermobid.tables.layouts import headerless
from thermobid.tables.sheet import Sheet
from thermobid.tables.table import Table


def main_table(sheets: list[Sheet]) -> Table | None:
    """That of a file with no header, or of one with several."""
    sheet = sheets[0]
    rows = sheet.rows(20)
    for top, row in enumerate(rows):
        if layout := headerless(row[0]):
            columns = list(layout.header)
            parts = [table_under(each, top, columns) for each in sheets if top < len(each)]
            if not parts[0]:
                raise InputError(f"{sheet.source}: no rows below {row[0]}; download it again")
            body = Sheet.joined([part.body for part in parts])
            return Table(columns, body, sheet.take(slice(top + 1)))
    is_open_meteo = sheet.counted_in == "line" and any("utc_offset_seconds" in row for row in rows)
    return _longest_table(sheet) if is_open_meteo else None


def _longest_table(sheet: Sheet) -> Table | None:
    """Open-Meteo has a table each for current, hourly and daily values."""
    openings = zip(sheet.column(0), sheet.column(1), strict=True)
    tops = np.flatnonzero(["time" in cells for cells in openings])
    if not tops.size:
        return None
    ends = np.append(tops[1:], len(sheet))
    at = np.argmax(ends - tops)
    table = find_table([sheet.take(slice(tops[at], ends[at]))], ["time"])
    if table.has("location_id") and len(set(table.each("location_id"))) > 1:
        raise InputError(f"{table.source}: it holds several places; export one at a time")
    return replace(table, titles=sheet.take(slice(tops[0])))


def with_site(table: Table, names: tuple[str, ...]) -> Table:
    """Give these names to the cells of the title that tells where the station is."""
    if not names:
        return table
    at = names.index("latitude")
    for line, row in zip(table.titles.lines.tolist(), table.titles.rows(), strict=True):
        if any(map(is_data, row[at : at + 2])) and len(row) >= len(names):
            rows = [(line, [name, cell]) for name, cell in zip(names, row, strict=False)]
            return replace(table, titles=Sheet.of(table.source, rows))
    raise InputError(
        f"{table.source}: the line that gives the site's latitude, longitude and time zone "
        "is missing above the table; download the file again"
    )
