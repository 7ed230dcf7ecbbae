"""Excel workbooks."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from qrdash.errors import InputError
from qrdash.io import source
from qrdash.io.formats.file_format import FileFormat, Output
from qrdash.io.formats.libraries import importing
from qrdash.io.formats.sheets import MAX_ROWS, Sheet, read_sheets, shows_percent
from qrdash.io.formats.xlsx_package import workbook_bytes
from qrdash.io.reading import ReadState
from qrdash.io.tables.cells import Percentage
from qrdash.io.tables.table import DataTable
from qrdash.io.write.study_csv import inert

_WORKBOOK = "xl/workbook.xml"
_PERCENT_STYLE = re.compile(rb'numFmtId="(9|10)"|formatCode="[^"]*%')
_WORKED_OUT = re.compile(rb"</f>\s*<v>(?!0</v>)[^<]")


def _read(content: bytes, reading: ReadState) -> DataTable:
    with importing("openpyxl", "Excel workbooks", "Save the sheet as CSV"):
        import openpyxl

    reading.facts["Format"] = "Excel workbook"
    with source.refusing_damage("Excel"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        source.require_room(2 * sum(part.file_size for part in archive.infolist()))
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=_is_worked_out(archive), keep_links=False
        )
        if not book.worksheets:
            raise InputError(
                "No sheet of this workbook can be read. It may be Strict Open XML: save it as an"
                " ordinary Excel workbook, or as CSV.",
                "data",
            )
        percent = any(
            _PERCENT_STYLE.search(archive.read(name))
            for name in archive.namelist()
            if name.endswith("styles.xml")
        )
        sheets = [
            Sheet(sheet.title, sheet.sheet_state == "visible", partial(_rows, sheet, percent))
            for sheet in book.worksheets
        ]
    return read_sheets(sheets, "Excel", reading)


def _is_worked_out(archive: zipfile.ZipFile) -> bool:
    """A script saves a formula with no value, or with 0, and asks the spreadsheet to fill it in."""
    if not re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(_WORKBOOK)):
        return True
    sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    return any(_WORKED_OUT.search(archive.read(name)) for name in sheets)


def _rows(sheet: Any, percent: bool) -> Iterator[Sequence[object]]:
    """Formats are slow to look up, so that is done only where a `percent` style exists."""
    sheet.reset_dimensions()  # Some programs state the size of a sheet wrongly.
    for row in sheet.iter_rows(values_only=not percent):
        yield [_shown(cell) for cell in row] if percent else row


def _shown(cell: Any) -> object:
    is_percent = type(cell.value) in (int, float) and shows_percent(cell.number_format)
    return Percentage(cell.value) if is_percent else cell.value


def _write(out: Output) -> bytes:
    columns = out.points.table(out.fields)
    return workbook_bytes(
        [str(inert(name)) for name in columns], np.column_stack(list(columns.values()))
    )


def _is_workbook(content: bytes) -> bool:
    return _WORKBOOK in source.zip_members(content)


XLSX = FileFormat(
    "Excel", (".xlsx",), _is_workbook, _read, _write, max_points=MAX_ROWS - 1, bytes_per_value=50
)
