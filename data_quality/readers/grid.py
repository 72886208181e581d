"""The form in which every reader hands over a table: a header and rows of text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import polars as pl

from ..limits import MOST_COLUMNS, MOST_ROWS
from ..problems import MOST_LISTED, Problem, Unreadable, warning, with_remainder
from .headers import header_score
from .typed import EXACT

LINE = "source_line"
# Titles and notes may fill this many rows above the header.
HEADER_SEARCH_ROWS = 100
_SPARE_COLUMNS = 10
_ROWS_PER_BATCH = 50_000

NumberedRow = tuple[int, Sequence[str]]


class Empty(Unreadable):
    pass


@dataclass
class Grid:
    header: list[str]
    header_line: int
    # LINE, then one text column for each header cell, named "0", "1", ...
    cells: pl.DataFrame
    # The lines above the header.
    titles: list[str] = field(default_factory=list)
    sheet: str | None = None
    # The decimal mark to assume where no number settles it; None refuses to guess.
    usual_decimal: str | None = None
    problems: list[Problem] = field(default_factory=list)


def build_grid(rows: Iterable[NumberedRow], ragged: bool = False) -> Grid:
    """Find the header among the first rows and gather those below. `ragged` rows may end early."""
    filled = (row for row in rows if any(map(str.strip, row[1])))
    top = list(islice(filled, HEADER_SEARCH_ROWS))
    if not top:
        raise Empty("the file is empty. Save it again with a header row and data.")
    position = max(range(len(top)), key=lambda index: _likeness(top[index][1]))
    header_line, header = top[position][0], [cell.replace(EXACT, "") for cell in top[position][1]]
    if len(header) > MOST_COLUMNS:
        raise Unreadable(
            f"there are over {MOST_COLUMNS:,} columns. Remove the unused.", header_line
        )
    titles = [" ".join(cells).strip() for _, cells in top[:position]]
    if ragged:  # a spreadsheet may have notes beside its table, under no header
        header += [""] * _SPARE_COLUMNS

    problems: list[Problem] = []
    body = _of_equal_width(chain(top[position + 1 :], filled), header, ragged, problems)
    schema = {LINE: pl.Int64, **{str(index): pl.String for index in range(len(header))}}
    batches = [pl.DataFrame(schema=schema)]
    while batch := list(islice(body, _ROWS_PER_BATCH)):
        batches.append(pl.DataFrame(batch, schema, orient="row"))
        if len(batches) * _ROWS_PER_BATCH > MOST_ROWS + _ROWS_PER_BATCH:
            raise Unreadable(f"there are over {MOST_ROWS:,} rows. Split the file.")
    return Grid(header, header_line, pl.concat(batches, rechunk=True), titles, problems=problems)


def _likeness(cells: Sequence[str]) -> tuple[int, int]:
    """To a header. A title may name a column too, but it fills fewer cells."""
    score = header_score(cells)
    return score, sum(map(bool, cells)) if score else 0


def _of_equal_width(
    rows: Iterable[NumberedRow], header: list[str], ragged: bool, problems: list[Problem]
) -> Iterator[tuple[object, ...]]:
    width = len(header)
    long: list[int] = []
    short: list[int] = []
    for line, cells in rows:
        # Stacked exports repeat the header. A lone cell that starts with # is a comment.
        repeated = cells[0] == header[0] and [*cells, *[""] * (width - len(cells))] == header
        if repeated or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if len(cells) < width:
            if not ragged:
                short.append(line)
            cells = [*cells, *[""] * (width - len(cells))]
        elif len(cells) > width and any(map(str.strip, cells[width:])):
            long.append(line)
            continue
        yield line, *cells[:width]
    too_long = (
        f"the row has more cells than the header's {width}. "
        "Remove the extra cells, or put quotes round a value that holds the separator."
    )
    problems += with_remainder([Problem(too_long, line) for line in long[:MOST_LISTED]], len(long))
    too_short = "the row has fewer cells than the header, so its last columns were read as empty."
    problems += with_remainder([warning(too_short, line) for line in short[:3]], len(short))
