"""Tables with a column for each year, or for each river, turned into one row for each value."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ..contracts import Contract
from ..datasets import DATASETS
from ..options import ReadingOptions, how_to_set
from ..problems import Unreadable, quote, warning
from .cells import clean
from .grid import LINE, Grid
from .headers import header_score, match, names_column, near_miss, normalise

_YEAR = re.compile(r"((?:18|19|20)\d\d) ?(?:[*\u2020]+|\((?:prov|prelim)[\w. ]*\))?", re.I)
_TOTAL = re.compile(r"^all(_|$)|(^|_)((sub)?totals?|sum|mean|average|avg)(_|$)")
_NOT_A_PLACE = re.compile(r"(^|_)(grilse|[123m]sw|released|retained|effort)(_|$)")


def unpivot(
    grid: Grid, hints: Sequence[str], options: ReadingOptions
) -> tuple[Grid, Contract] | None:
    """None if the table is not wide. The cells do not say what they count, so a hint must."""
    named = {index: cell.strip() for index, cell in enumerate(grid.header) if cell.strip()}
    years = {index: year[1] for index, cell in named.items() if (year := _YEAR.fullmatch(cell))}
    by_year = header_score(grid.header) == 1 and any(
        normalise(c) in ("year", "yr") for c in named.values()
    )
    if len(years) < 2 and not (by_year and len(named) >= 3):
        return None
    contract = _dataset(hints, options, grid.header_line)
    totals = [index for index, cell in named.items() if _is_total(cell)]
    if len(years) >= 2:
        spread, key = list(years), "year"
        for index in named.keys() - years.keys() - set(totals):
            if _YEAR.match(named[index]):
                message = f"{quote(named[index])} is not one year. Head it with the year alone."
                raise Unreadable(message, grid.header_line)
    else:
        spread = [
            index
            for index, cell in named.items()
            if not match(contract, cell) and index not in totals
        ]
        if any(near_miss(contract, named[index], ()) for index in spread):
            return None
        key = "unit" if options.catchment else "catchment"
        for index in spread:
            if _NOT_A_PLACE.search(normalise(named[index])):
                message = f"{quote(named[index])} is not a {key}. Use the {contract.name} template."
                raise Unreadable(message, grid.header_line)
    kept = [index for index in range(len(grid.header)) if index not in (*spread, *totals)]
    header = [grid.header[index] for index in kept]
    if (
        key == "year"
        and header
        and not header[0].strip()
        and not names_column(contract, header, "catchment")
    ):
        header[0] = "unit" if options.catchment else "catchment"

    names = [
        str(index)
        for index, cell in zip(kept, header, strict=True)
        if (found := match(contract, cell)) and found.column.name in contract.key
    ]
    is_total = _total_rows(grid.cells, names)
    body, labels = grid.cells.filter(~is_total), named | years
    parts = [
        body.select(LINE, *map(str, kept), key=pl.lit(labels[index]), value=str(index)).filter(
            clean(body[str(index)], counts=True).is_not_null()
        )
        for index in spread
    ]
    long = pl.concat(parts).sort(LINE, maintain_order=True)
    long.columns = [LINE, *map(str, range(len(kept) + 2))]
    note = f"read as a wide table of {contract.wide} by {key}"
    if key != "year":
        note += f" ({', '.join(named[index] for index in spread)})"
    skipped = [quote(named[index]) for index in totals]
    if skipped := skipped + [f"row {line}" for line in grid.cells.filter(is_total)[LINE]]:
        note += f", leaving out as totals {', '.join(skipped)}"
    problems = [*grid.problems, warning(f"{note}.", grid.header_line)]
    header += [key, contract.wide or ""]
    return replace(grid, header=header, cells=long, problems=problems), contract


def _is_total(name: str | None) -> bool:
    return _TOTAL.search(normalise(name or "")) is not None


def _total_rows(cells: pl.DataFrame, names: list[str]) -> pl.Series:
    """A row is a total only if the rows that it would sum are there too."""
    found = pl.repeat(False, len(cells), eager=True)
    for name in names:
        total = pl.col(name).is_in([cell for cell in cells[name].unique() if _is_total(cell)])
        others = [other for other in names if other != name]
        has_parts = (~total).any().over(others) if others else (~total).any()
        found |= cells.select(total & has_parts).to_series().fill_null(False)
    return found


def _dataset(hints: Sequence[str], options: ReadingOptions, line: int) -> Contract:
    words = set(normalise(" ".join(hints)).split("_"))
    candidates = [contract for contract in DATASETS.values() if contract.wide]
    # "Rod effort" or "redd area" names the dataset, but not the column that a wide table fills.
    other_quantity = words & {
        "effort",
        "days",
        "stock",
        "flow",
        "rate",
        "area",
        "fraction",
        "released",
    }
    hinted = [c for c in candidates if words & set(c.wide_hints) and not other_quantity]
    if len(hinted) > 1 and "rod" in words:  # "rod catches"
        hinted = [contract for contract in hinted if contract.name != "catches"]
    chosen = [c for c in candidates if c.name == options.dataset] if options.dataset else hinted
    if len(chosen) != 1:
        names = ", ".join(f"{c.name} ({c.wide})" for c in candidates)
        raise Unreadable(
            f"this looks like a wide table, but nothing says what its cells are. Name the file "
            f"after one of {names}, or {how_to_set('dataset')}.",
            line,
        )
    return chosen[0]
