"""From a file's bytes to rows of text, whatever saved it."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from datetime import timedelta
from itertools import chain, islice

from thermobid.errors import InputError
from thermobid.files import File, read_bounded
from thermobid.tables.cells import is_data
from thermobid.tables.sheet import BATCH, EXPORT_LESS, MAX_CELLS, MAX_ROWS, Batch, Sheet, too_large
from thermobid.text import decoded

MAX_MB = 100
MAX_WORKBOOK_MB = 400  # unpacked: its XML is several times the size of the same CSV
MAX_TITLE_ROWS = 100

_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "compressed twice",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
}
_PACKED = (".csv", ".epw", ".xml", ".json", ".txt")
"""An archive's files of the first of these kinds are its tables."""
_XML = re.compile(r"\s*<[?!a-zA-Z]")
_JSON = re.compile(r'\s*(\[\s*){0,3}(\{\s*["}]|\[\s*[\]["{]|\[\s*\[\s*\d)')
_WRAPPED = re.compile(r'("[^"\n]*,""([^"\n]|"")*+"\r?\n){2}')
_DELIMITERS = "\t;,|"  # a comma is the likeliest to stand inside a cell of another's table


class _OpenQuoteError(Exception):
    """Its argument is the line."""


def read_sheets(file: File) -> list[Sheet]:
    """A text file's one sheet, or all those of a workbook or of a zip of text files."""
    source, data = str(file), read_bounded(file, MAX_MB, EXPORT_LESS)
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(source, data)
    sheets = _unpack(source, data) if data.startswith(b"PK\x03\x04") else [_sheet(source, data)]
    if not any(sheets):
        raise InputError(f"{source}: the file is empty; export or download it again")
    return [sheet for sheet in sheets if sheet]


def _sheet(source: str, data: bytes, page: str = "") -> Sheet:
    for mark, kind in _NOT_TABLES.items():
        if data.startswith(mark):
            raise InputError(f"{source}: this is {kind}; save it as CSV or xlsx")
    # Files that were joined keep their byte-order marks, and DOS ends a file with Ctrl-Z.
    text = decoded(data).replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{source}: this is binary, not a table; export it as CSV or xlsx")
    if _XML.match(text):
        from thermobid.tables.green_button import green_button_sheet

        return green_button_sheet(source, text, page)
    if _JSON.match(text[:1000]):
        from thermobid.tables.documents import json_sheet

        return json_sheet(source, text, page)
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        raise too_large(source, f"{MAX_ROWS:,} rows")
    if _WRAPPED.match(text):  # by a spreadsheet that took each whole line for one cell
        text = re.sub(r'(?m)^"|"(?=\r?$)', "", text).replace('""', '"')
    delimiter, data = _delimiter(text), text.encode()
    del text
    prose: set[int] = set()
    while True:
        try:
            return Sheet.packed(source, _batches(data, delimiter, prose), page, delimiter=delimiter)
        except _OpenQuoteError as error:
            [line] = error.args
            if line in prose or not _is_prose(data, line, delimiter):
                raise InputError(
                    f"{source}: line {line}: a cell does not end; "
                    'look for a stray quotation mark (")'
                ) from None
            prose.add(line)


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")


def _batches(data: bytes, delimiter: str, prose: set[int]) -> Iterator[Batch]:
    """A quotation mark means nothing in the lines of `prose`."""
    lines = _lines(data)
    if prose:
        lines = (text.replace('"', "") if n in prose else text for n, text in enumerate(lines, 1))
    line = 1
    while some := list(islice(lines, BATCH)):
        if '"' not in "".join(some) and max(map(len, some)) < csv.field_size_limit():
            text = delimiter.join([each.rstrip("\r\n") for each in some]) + delimiter
            widths = [each.count(delimiter) + 1 for each in some]
            yield Batch(range(line, line + len(some)), widths, text.replace(delimiter, "\0"))
            line += len(some)
            continue
        # A quoted cell may hold the ends of lines, and so reach into the next batch.
        reader = csv.reader(chain(some, lines), delimiter=delimiter, skipinitialspace=True)
        rows, first = [], line
        try:
            while reader.line_num < len(some):
                rows.append((line, row := next(reader)))
                is_long = first + reader.line_num > line + 1
                if is_long and any(cell.count(delimiter) > 1 for cell in row):
                    raise csv.Error  # the cell has swallowed the rows below
                line = first + reader.line_num
        except csv.Error:
            raise _OpenQuoteError(line) from None
        yield Batch.of(rows)


def _is_prose(data: bytes, line: int, delimiter: str) -> bool:
    """Whether it is a title or a comment above the table, which nobody wrote as CSV."""
    top = zip(range(1, MAX_TITLE_ROWS + 1), _lines(data), strict=False)
    text = next((text for at, text in top if at == line), "0")
    return text.lower().startswith(("#", "comment")) or not any(map(is_data, text.split(delimiter)))


def _delimiter(text: str) -> str:
    """The first of the usual ones that splits most lines, at the top and at the bottom."""
    top, bottom = (re.sub(r'"[^"\r\n]*"', "", part) for part in (text[:50_000], text[-5000:]))
    lines = top.splitlines()[:200] + bottom.splitlines()[-20:]
    splits = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    return next(mark for mark in _DELIMITERS if splits[mark] >= 0.6 * max(splits.values()))


def _gunzip(source: str, data: bytes) -> bytes:
    import gzip

    try:
        with gzip.open(io.BytesIO(data)) as packed:
            unpacked = packed.read(MAX_MB * 10**6 + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source}: the gzip is damaged ({error}); download it again") from None
    if len(unpacked) > MAX_MB * 10**6:
        raise too_large(source, f"{MAX_MB} MB when unpacked")
    return unpacked


def _unpack(source: str, data: bytes) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = sorted(name for name in archive.namelist() if "__MACOSX" not in name)
            is_workbook = "xl/workbook.xml" in names
            most_mb = MAX_WORKBOOK_MB if is_workbook else MAX_MB
            if sum(member.file_size for member in archive.infolist()) > most_mb * 10**6:
                raise too_large(source, f"{most_mb} MB when unpacked")
            if is_workbook:
                return _workbook(source, data)
            for kind in _PACKED:
                if tables := [name for name in names if name.lower().endswith(kind)]:
                    return [_sheet(source, archive.read(name), name) for name in tables]
            raise InputError(f"{source}: this archive holds no CSV file; unpack it first")
    except InputError:
        raise
    except Exception as error:  # zipfile and openpyxl raise a dozen kinds on a damaged file
        raise InputError(
            f"{source}: the workbook or archive is damaged ({error}); download or save it again"
        ) from None


def _workbook(source: str, data: bytes) -> list[Sheet]:
    import openpyxl

    rows_left, cells_left = MAX_ROWS, MAX_CELLS

    def rows(page: Iterator[tuple[object, ...]]) -> Iterator[tuple[int, list[str]]]:
        nonlocal rows_left, cells_left
        for line, values in enumerate(page, 1):
            rows_left, cells_left = rows_left - 1, cells_left - len(values)
            if min(rows_left, cells_left) < 0:
                raise too_large(source, f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
            yield line, [_cell(value) for value in values]

    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # some writers state too small a size
        return [Sheet.of(source, rows(page.values), page.title) for page in book.worksheets]


def _cell(value: object) -> str:
    if isinstance(value, timedelta):  # how 24:00 is stored
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value).replace("\0", "")
