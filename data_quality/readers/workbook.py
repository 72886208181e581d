"""Excel workbooks, one table for each sheet."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..limits import MOST_COLUMNS, MOST_UNPACKED_BYTES
from ..problems import Unreadable
from .grid import NumberedRow
from .typed import EXACT, as_text

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
# A formula with no stored result, as programs other than spreadsheets write them.
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)


def read_sheets(content: bytes) -> Iterator[tuple[str, Iterator[NumberedRow] | None]]:
    """Each sheet's name and rows. A hidden sheet has None."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise Unreadable(
                f"the workbook unpacks to more than {MOST_UNPACKED_BYTES // 10**6:,} MB. "
                "Split it, or save its sheets as CSV."
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise Unreadable("this is not an .xlsx workbook. Save it as .xlsx or CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets: list[Any] = list(book.worksheets)
        for sheet in sheets:
            visible = sheet.sheet_state == "visible"
            # Streaming hides merged cells and formulas, so those are found in the sheet's XML.
            yield (
                sheet.title,
                _rows(sheet, archive.read(sheet._worksheet_path)) if visible else None,
            )


def _rows(sheet: Any, xml: bytes) -> Iterator[NumberedRow]:
    from openpyxl.utils import range_boundaries

    if found := _UNCALCULATED.search(xml):
        message = "a formula has no result. Open the workbook in a spreadsheet and save it again."
        raise Unreadable(message, int(found[2]), found[1].decode())
    merged_down: dict[int, list[tuple[int, int]]] = {}
    for reference in _MERGED.findall(xml):
        column, top, _, bottom = (bound or 0 for bound in range_boundaries(reference.decode()))
        if bottom > top:
            merged_down.setdefault(top, []).append((column - 1, bottom))

    sheet.reset_dimensions()  # a stated size may be wrong in either direction
    carried: dict[int, tuple[str, int]] = {}
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells = [_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        for column, bottom in merged_down.get(line, ()):
            if column < min(len(cells), MOST_COLUMNS):
                if re.fullmatch(rf"{EXACT}(?!(18|19|20)\d\d$).*", cells[column]):
                    message = "a number is merged over several rows. Unmerge it and fill each row."
                    raise Unreadable(message, line)
                carried[column] = cells[column], bottom
        for column, (text, bottom) in carried.items():
            if line <= bottom and (cells or line == 1):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
        if cells:
            yield line, cells


def _text(cell: Any) -> str:
    if isinstance(cell.value, int | float) and "%" in re.sub(
        r'".*?"|\\.', "", cell.number_format or ""
    ):
        return f"{EXACT}{cell.value * 100:.12g}%"
    return as_text(cell.value)
