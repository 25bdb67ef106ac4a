"""Excel workbooks. One sheet becomes CSV, and is then read like any other text."""

import csv
import io
import warnings
import zipfile
from typing import Any

from hu_quantum.errors import require
from hu_quantum.io.formats.text.cells import trimmed
from hu_quantum.io.formats.text.opening import check_bytes
from hu_quantum.io.formats.text.source import Source
from hu_quantum.keywords import flag


def is_workbook(source: Source) -> bool:
    """Whether the file is a zip archive with a workbook's main part."""
    return source.data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in source.data


def open_sheet(source: Source) -> None:
    """Make the only sheet with contents, or the one that ``variable`` names, the source's text."""
    openpyxl = require("openpyxl", "xlsx", "reading a workbook")
    with source.parsed_as("Excel"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that openpyxl drops
        with zipfile.ZipFile(io.BytesIO(source.data)) as members:
            check_bytes(sum(member.file_size for member in members.infolist()), source)
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
        sheet = _chosen(book.worksheets, source)
        rows = [trimmed(list(map(_cell, row))) for row in sheet.iter_rows(values_only=True)]
    margin = min((next(k for k, cell in enumerate(row) if cell) for row in rows if row), default=0)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row[margin:] for row in rows)
    source.data = text.getvalue().encode()
    source.details.append(f"xlsx, sheet {sheet.title!r}")


def _chosen(sheets: list[Any], source: Source) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs record wrong ones, which would cut the rows short
    filled = {sheet.title: sheet for sheet in sheets if _has_contents(sheet)}
    wanted = source.options.variable
    if not filled:
        raise source.error("the workbook is empty: check the path")
    if wanted in filled or (wanted is None and len(filled) == 1):
        return filled[wanted or next(iter(filled))]
    numeric = [name for name, sheet in filled.items() if _has_contents(sheet, int | float)]
    if wanted is None and len(numeric) == 1:
        source.notices.append(
            f"only the sheet {numeric[0]!r} has numbers, and is read: choose another with "
            f"{flag('variable', 'NAME')}"
        )
        return filled[numeric[0]]
    cause = f"it has no sheet {wanted!r} with contents" if wanted else "it has several sheets"
    raise source.error(f"{cause}: choose among {', '.join(filled)} with {flag('variable', 'NAME')}")


def _has_contents(sheet: Any, kind: Any = object) -> bool:
    cells = (cell for row in sheet.iter_rows(values_only=True) for cell in row)
    return any(cell is not None and isinstance(cell, kind) for cell in cells)


def _cell(value: Any) -> str:
    return "" if value is None else str(value).strip()
