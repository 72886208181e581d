"""Read a file and judge it. This is the whole of what the rest of Salmo asks of this package."""

from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import polars as pl

from .contracts import Contract
from .datasets import DATASETS
from .names import KnownNames
from .options import ReadingOptions, how_to_set
from .problems import Problem, Unreadable, has_errors, warning
from .readers.headers import names_column, recognise
from .readers.table import to_frame
from .readers.text import read_text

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
    inspection = Inspection()
    try:
        grid = read_text(content, options.encoding)
        contract = recognise(grid.header, [name], options)
        if contract.placed_by_folder and not names_column(contract, grid.header, "catchment"):
            folders = zip(("catchment", "site"), PurePosixPath(name).parent.parts, strict=False)
            options = options.model_copy(update=dict(folders) | options.defaults)
            if not (options.catchment or in_inbox):
                contract = _unplaced(contract)
                grid.problems.append(warning(_UNPLACED))
        frame, problems = to_frame(grid, contract, options)
    except Unreadable as fault:
        return Inspection(problems=[fault.problem])
    if frame.is_empty():
        problems.append(warning("the table has a header but no rows."))
    inspection.tables.append(Table(contract, frame, grid.sheet))
    inspection.problems += problems
    return inspection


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
        for problem in validate(table.contract, table.frame, known):
            if problem.line is None or (table.sheet, problem.line, problem.column) not in unread:
                problems.append(replace(problem, sheet=table.sheet))
    problems.sort(key=lambda p: (p.severity, p.sheet or "", p.line is None, p.line or 0))
    return Inspection(tables, problems)


def inspect_file(name: str, content: bytes, options: ReadingOptions | None = None) -> Inspection:
    """Read and validate one file by itself, outside any project."""
    return validate_file(
        read_file(name, content, options or ReadingOptions(), in_inbox=False), KnownNames()
    )
