"""Delimited text, however it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from ..options import how_to_set
from ..problems import Problem, Unreadable, quote, warning
from .grid import HEADER_SEARCH_ROWS, Grid, NumberedRow, build_grid
from .headers import header_score
from .marking import is_marking, read_marking

_SEPARATORS = ",;\t| "
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = "[\udc80-\udcff]"


def read_text(content: bytes, encoding: str | None) -> Grid:
    text, problems = decode(content, encoding)
    if is_marking(text):
        grid = read_marking(text)
    else:
        separator = _separator(text)
        grid = build_grid(_rows(text, separator))
        # Only a file separated by commas is sure to come from a place that writes 1.5.
        grid.usual_decimal = "." if separator == "," else None
    grid.problems += problems
    return grid


def decode(content: bytes, encoding: str | None) -> tuple[str, list[Problem]]:
    """The text, and a warning if the encoding had to be assumed."""
    encoding = _wide_encoding(content) or encoding
    try:
        text = content.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except UnicodeError:
        raise Unreadable(f"the file is not valid {encoding}. Save it as CSV UTF-8.") from None
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        raise Unreadable("the file is not a table that Salmo can read. Save it as CSV UTF-8.")
    stray = re.search(_STRAY_BYTE, text)
    if stray is None:
        return text, []
    # Byte by byte, as one pasted cell can leave a legacy byte in a file that is otherwise UTF-8.
    text = re.sub(_STRAY_BYTE, _as_windows_1252, text)
    at = stray.start()
    message = (
        f"the text is not UTF-8, so it was read as Windows-1252, which gives "
        f"{quote(text[max(at - 10, 0) : at + 10])}. If that is wrong, {how_to_set('encoding')}."
    )
    return text, [warning(message, text.count("\n", 0, at) + 1)]


def _as_windows_1252(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    for encoding, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return None


def _separator(text: str) -> str:
    """The separator that yields the most recognisable header."""
    lines = list(islice(filter(str.strip, io.StringIO(text[:200_000])), HEADER_SEARCH_ROWS))

    def best_header(separator: str) -> tuple[int, int]:
        rows = [_cells(line, separator) for line in lines] or [[]]
        return max((header_score(cells), len(cells)) for cells in rows)

    best = max(_SEPARATORS[:-1], key=best_header)
    # Titles and headers have spaces too, so spaces separate only where nothing else does.
    return " " if best_header(best)[0] <= 1 < best_header(" ")[0] else best


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=True))


def _rows(text: str, separator: str) -> Iterator[NumberedRow]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # An unclosed quote would otherwise swallow the rows below it without a word.
            if reader.line_num > line and _holds_rows(cells, separator):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        message = "a quotation mark opens here and does not close. Remove it or close it."
        raise Unreadable(message, line) from None


def _holds_rows(cells: list[str], separator: str) -> bool:
    return separator != " " and any(
        later.count(separator) >= max(len(cells) - 1, 1)
        for cell in cells
        for later in cell.split("\n")[1:]
    )
