"""From a grid of text to a typed frame with all of its contract's columns."""

import polars as pl

from ..contracts import Contract
from ..options import ReadingOptions, how_to_set
from ..problems import Problem, Unreadable, quote, warning
from .cells import DTYPES, CellParser, clean
from .grid import LINE, Grid
from .headers import Match, match, missing_columns, near_miss
from .numbers import marks_proved

_COUNTED = ("fish", "redds", "eggs or fish")


def to_frame(
    grid: Grid, contract: Contract, options: ReadingOptions
) -> tuple[pl.DataFrame, list[Problem]]:
    problems = list(grid.problems)
    matches = _match_header(grid, contract, options, problems)
    cleaned = {
        index: clean(grid.cells[index], counts=found.column.unit in _COUNTED)
        for index, found in matches.items()
    }
    text = pl.DataFrame({LINE: grid.cells[LINE], **cleaned}).filter(
        pl.any_horizontal(pl.exclude(LINE).is_not_null())
    )

    numeric = [
        text[i] for i, found in matches.items() if found.column.kind in ("integer", "number")
    ]
    proved = marks_proved(numeric)
    likely = None if len(proved) == 2 else next(iter(proved), grid.usual_decimal)
    if not proved and any(cells.str.contains(",").any() for cells in numeric):
        likely = None  # a quoted "1,234" is as likely to come from a place that writes 1,5
    parser = CellParser(text[LINE], options, likely, problems)
    values: dict[str, pl.Series] = {}
    for index, found in matches.items():
        column, parsed = found.column, parser.parse(text[index], found)
        if column in contract.helpers and column.kind == "integer":
            parsed = parser.within_bounds(text[index], parsed, column)
        # Of two dates, the later column is the fish's own and the earlier is its file's.
        values[column.name] = (
            parsed.fill_null(values[column.name]) if column.name in values else parsed
        )

    stored = contract.columns_for(values)
    frame = pl.DataFrame({LINE: text[LINE], **values}).with_columns(
        pl.col(column.name).cast(DTYPES[column.kind])
        if column.name in values
        else pl.lit(options.defaults.get(column.name), DTYPES[column.kind]).alias(column.name)
        for column in (*stored, *contract.helpers)
    )
    if contract.assemble:
        frame = contract.assemble(frame)
    return frame.select(*(column.name for column in stored), LINE), problems


def _match_header(
    grid: Grid, contract: Contract, options: ReadingOptions, problems: list[Problem]
) -> dict[str, Match]:
    """The contract's column for each grid column that has one."""
    line = grid.header_line
    matches: dict[str, Match] = {}
    found: set[str] = set()
    for index, cell in enumerate(grid.header):
        if (this := match(contract, cell)) is None:
            continue
        name = this.column.name
        if name in found and this.column.kind != "timestamp":
            raise Unreadable("two columns give this quantity. Remove one of them.", line, name)
        if this.unit_assumed:
            message = f"{quote(cell)} names no unit, so it was read in {this.column.unit}."
            problems.append(warning(f"{message} Add the unit to the header.", line, name))
        matches[str(index)] = this
        found.add(name)

    ignored = []
    for index, cell in enumerate(grid.header):
        if str(index) in matches or clean(grid.cells[str(index)]).is_null().all():
            continue
        if meant := near_miss(contract, cell, found):
            message = f"{quote(cell)} is not a known column. If it is {meant}, call it that; "
            problems.append(Problem(message + "if not, give it a less similar name.", line))
        else:
            ignored.append(quote(cell) if cell.strip() else f"column {index + 1} (no header)")
    if ignored:
        problems.append(
            warning(f"not part of {contract.name}, so ignored: {', '.join(ignored)}.", line)
        )

    if missing := missing_columns(contract, found | set(options.defaults)):
        remedy = ""
        if missing == ["catchment"]:
            folder = ", or move the file to inbox/<catchment>/<site>/" * contract.placed_by_folder
            remedy = f"{folder}, or {how_to_set('catchment')}"
        raise Unreadable(
            f"this looks like {contract.name}, but it lacks {', '.join(missing)}. "
            f"Add what is missing to the header {quote(', '.join(grid.header))}{remedy}.",
            line,
        )
    return matches
