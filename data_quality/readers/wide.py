"""Tables with a column for each year, or for each river, turned into one row for each value."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ..contracts import Contract
from ..datasets import DATASETS
from ..options import ReadingOptions, how_to_set
from ..problems import Unreadable, warning
from .cells import clean
from .grid import LINE, Grid
from .headers import header_score, match, names_column, near_miss, normalise

_YEAR = re.compile(r"(18|19|20)\d\d")
_TOTALS = ("total", "totals", "sum", "all", "all_rivers", "grand_total", "mean", "average")


def unpivot(
    grid: Grid, hints: Sequence[str], options: ReadingOptions
) -> tuple[Grid, Contract] | None:
    """None if the table is not wide. The cells do not say what they count, so a hint must."""
    named = {index: cell.strip() for index, cell in enumerate(grid.header) if cell.strip()}
    years = [index for index, cell in named.items() if _YEAR.fullmatch(cell)]
    by_year = header_score(grid.header) == 1 and any(
        normalise(c) in ("year", "yr") for c in named.values()
    )
    if len(years) < 2 and not (by_year and len(named) >= 3):
        return None
    contract = _dataset(hints, options, grid.header_line)
    totals = [index for index, cell in named.items() if normalise(cell) in _TOTALS]
    if len(years) >= 2:
        spread, key = years, "year"
    else:
        spread = [
            index
            for index, cell in named.items()
            if not match(contract, cell) and index not in totals
        ]
        if any(near_miss(contract, named[index], ()) for index in spread):
            return None
        key = "unit" if options.catchment else "catchment"
    kept = [index for index in range(len(grid.header)) if index not in (*spread, *totals)]
    header = [grid.header[index] for index in kept]
    if (
        key == "year"
        and header
        and not header[0].strip()
        and not names_column(contract, header, "catchment")
    ):
        header[0] = "unit" if options.catchment else "catchment"

    cells = grid.cells
    is_total = pl.any_horizontal(
        False, *(pl.col(str(i)).str.strip_chars().str.to_lowercase().is_in(_TOTALS) for i in kept)
    )
    body = cells.filter(~is_total)
    parts = [
        body.select(LINE, *map(str, kept), key=pl.lit(named[index]), value=str(index)).filter(
            clean(body[str(index)]).is_not_null()
        )
        for index in spread
    ]
    long = pl.concat(parts).sort(LINE, maintain_order=True)
    long.columns = [LINE, *map(str, range(len(kept) + 2))]
    skipped = ", leaving out its totals" if totals or len(body) < len(cells) else ""
    note = warning(f"read as a wide table of {contract.wide} by {key}{skipped}.", grid.header_line)
    header += [key, contract.wide or ""]
    return replace(grid, header=header, cells=long, problems=[*grid.problems, note]), contract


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
