"""Read a file and judge it. This is the whole of what the rest of Salmo asks of this package."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import PurePosixPath

import polars as pl

from .contracts import Contract
from .datasets import DATASETS
from .names import KnownNames
from .options import ReadingOptions, how_to_set
from .problems import Problem, Unreadable, has_errors, warning
from .readers.formats import read_grids
from .readers.grid import LINE, Grid
from .readers.headers import Unrecognised, header_score, names_column, recognise
from .readers.table import to_frame
from .readers.wide import unpivot
from .suspicion import suspicions

_UNPLACED = (
    "the file names no catchment. Save it in inbox/<catchment>/<site>/, "
    f"or {how_to_set('catchment and site')}."
)


@dataclass
class Table:
    contract: Contract
    # The contract's columns, then source_line.
    frame: pl.DataFrame
    sheet: str | None = None


@dataclass
class Inspection:
    tables: list[Table] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    @property
    def accepted(self) -> bool:
        return not has_errors(self.problems)

    @property
    def rank(self) -> int:
        """Files that declare names sort before the files that use them."""
        order = list(DATASETS)
        return min((order.index(table.contract.name) for table in self.tables), default=0)


def read_file(
    name: str, content: bytes, options: ReadingOptions, in_inbox: bool = True
) -> Inspection:
    """The file's tables as typed frames, not yet validated. `name` is its path in the inbox."""
    inspection, notes = Inspection(), []
    for grid in read_grids(content, options.encoding):
        if isinstance(grid, Problem):
            inspection.problems.append(grid)
            continue
        try:
            table, problems = _read_table(grid, name, options, in_inbox)
        except Unreadable as fault:
            is_note = isinstance(fault, Unrecognised) and header_score(grid.header) < 2
            (notes if is_note else inspection.problems).append(fault.problem.on(grid.sheet))
        else:
            inspection.tables.append(table)
            inspection.problems += [problem.on(grid.sheet) for problem in problems]
    if inspection.tables:  # beside real tables, a sheet of notes is no fault
        notes = [
            warning("the sheet matches no dataset, so it is not read.").on(n.sheet) for n in notes
        ]
    elif inspection.accepted and not notes:
        notes = [Problem("the file is empty. Save it again with a header row and data.")]
    inspection.problems += notes
    inspection.tables.sort(key=lambda table: list(DATASETS).index(table.contract.name))
    return inspection


def _read_table(
    grid: Grid, name: str, options: ReadingOptions, in_inbox: bool
) -> tuple[Table, list[Problem]]:
    hints = [PurePosixPath(name).stem, grid.sheet or ""]
    wide = unpivot(grid, [*hints, *grid.titles], options)
    grid, contract = wide or (grid, recognise(grid.header, hints, options))
    if contract.placed_by_folder and not names_column(contract, grid.header, "catchment"):
        folders = zip(("catchment", "site"), PurePosixPath(name).parent.parts, strict=False)
        options = options.model_copy(update=dict(folders) | options.defaults)
        if not (options.catchment or in_inbox):
            contract = _unplaced(contract)
            grid.problems.append(warning(_UNPLACED))
    frame, problems = to_frame(grid, contract, options)
    if frame.is_empty():
        problems.append(warning("the table has a header but no rows."))
    return Table(contract, frame, grid.sheet), problems


def _unplaced(contract: Contract) -> Contract:
    catchment, *others = contract.columns
    return replace(contract, columns=(replace(catchment, required="no"), *others))


def validate_file(read: Inspection, known: KnownNames) -> Inspection:
    """Settle the spelling of names and run each table's suite. `known` is left as it was."""
    from .suites import validate  # Great Expectations takes seconds to import

    known = known.copy()
    tables = [replace(t, frame=known.learn(t.contract, t.frame)) for t in read.tables]
    problems = list(read.problems)
    # A cell that could not be read is null by now: do not also call it empty.
    unread = {(p.sheet, p.line, p.column) for p in problems if p.severity == "error"}
    for table in tables:
        found = validate(table.contract, table.frame, known)
        for problem in found or suspicions(table.contract, table.frame):
            if problem.line is None or (table.sheet, problem.line, problem.column) not in unread:
                problems.append(problem.on(table.sheet))
    problems += _repeated_between_sheets(tables)
    problems.sort(key=lambda p: (p.severity, p.sheet or "", p.line is None, p.line or 0))
    return Inspection(tables, problems)


def _repeated_between_sheets(tables: list[Table]) -> Iterator[Problem]:
    for one, other in combinations(tables, 2):
        if one.contract.name == other.contract.name and one.contract.key:
            shared = other.frame.join(one.frame, one.contract.key, nulls_equal=True, suffix="_one")
            for line, earlier in shared.select(LINE, f"{LINE}_one").head(5).rows():
                message = f"row {earlier} of sheet {one.sheet} has the same key. Keep one of them."
                yield Problem(message, line, sheet=other.sheet)


def inspect_file(name: str, content: bytes, options: ReadingOptions | None = None) -> Inspection:
    """Read and validate one file by itself, outside any project."""
    return validate_file(
        read_file(name, content, options or ReadingOptions(), in_inbox=False), KnownNames()
    )
