"""Great Expectations suites, generated from the contracts, and their failures as problems."""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import polars as pl

from .contracts import Column, Contract, Declared, Holds, Implies, Rule
from .names import KnownNames, suggest
from .problems import MOST_LISTED, Problem, quote, with_remainder
from .readers.grid import LINE

os.environ["GX_ANALYTICS_ENABLED"] = "false"  # read when the library is imported

import great_expectations as gx
import great_expectations.expectations as gxe
from great_expectations.data_context.types.base import ProgressBarsConfig

logging.getLogger("great_expectations").setLevel(logging.ERROR)

Row = dict[str, Any]
_PANDAS_TYPES = {
    "integer": ["int64", "float64"],  # pandas holds integers with gaps as floats
    "number": ["float64", "int64"],
}
# Joins the parts of a compound name. Cells cannot hold control characters.
_JOINER = "\x1f"
# The shared context holds one current batch, which another thread would replace.
_ONE_BATCH_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Check:
    """An expectation, with the words for a row that fails it."""

    expectation: gxe.Expectation
    column: str | None
    explain: Callable[[Row], str]
    # Columns computed for the expectation to look at.
    derived: dict[str, pl.Series] = field(default_factory=dict)


def build_checks(contract: Contract, frame: pl.DataFrame, known: KnownNames) -> list[Check]:
    """Everything that the contract expects of this frame."""
    checks: list[Check] = []
    for column in contract.columns_for(frame.columns):
        checks += _column_checks(column, frame)
    if contract.key:
        checks.append(_key_check(contract, frame))
    for rule in contract.rules_for(frame.columns):
        checks += _rule_checks(contract, rule, frame, known)
    return checks


def validate(contract: Contract, frame: pl.DataFrame, known: KnownNames) -> list[Problem]:
    """Run the contract's suite on a frame that has all its columns and `source_line`."""
    if frame.is_empty():
        return []
    checks = build_checks(contract, frame, known)
    derived = [cells.alias(name) for check in checks for name, cells in check.derived.items()]
    table = {"dataframe": frame.with_columns(derived).to_pandas()}
    suite = gx.ExpectationSuite(contract.name)
    for position, check in enumerate(checks):
        check.expectation.meta = {"check": position}
        suite.expectations.append(check.expectation)
    result_format = {"result_format": "SUMMARY", "partial_unexpected_count": MOST_LISTED}
    with _ONE_BATCH_AT_A_TIME:
        batch = _batch_definition().get_batch(table)
        results = batch.validate(suite, result_format=result_format).results

    problems: list[Problem] = []
    for result in results:
        if result.success or result.expectation_config is None:
            continue
        check = checks[result.expectation_config.meta["check"]]
        rows = [
            frame.row(index, named=True)
            for index in result.result.get("partial_unexpected_index_list", [])
        ]
        listed = [Problem(check.explain(row), row[LINE], check.column) for row in rows]
        # A failure without rows (a wrong type, or a fault in the library) still refuses the file.
        unplaced = Problem(f"failed {result.expectation_config.type}.", None, check.column)
        problems += with_remainder(listed, result.result.get("unexpected_count", 0)) or [unplaced]
    return problems


@cache
def _batch_definition() -> Any:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("salmo").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("rows")


def _column_checks(column: Column, frame: pl.DataFrame) -> Iterator[Check]:
    name = column.name
    if column.required == "value":
        yield Check(
            gxe.ExpectColumnValuesToNotBeNull(column=name),
            name,
            lambda _: "the cell is empty. Fill it in, or delete the row.",
        )
    if frame[name].is_null().all():
        return

    def out_of_bounds(row: Row) -> str:
        unit = f" ({column.unit})" if column.unit else ""
        return f"{quote(row[name])} is not allowed. Correct it: it must be {column.allowed}{unit}."

    if column.kind in _PANDAS_TYPES:
        types = _PANDAS_TYPES[column.kind]
        yield Check(
            gxe.ExpectColumnValuesToBeInTypeList(column=name, type_list=types),
            name,
            lambda row: f"{quote(row[name])} is not a number. Write one, or leave the cell empty.",
        )
        bounds = gxe.ExpectColumnValuesToBeBetween(
            column=name,
            min_value=0 if column.positive else column.minimum,
            max_value=column.maximum,
            strict_min=column.positive,
        )
        yield Check(bounds, name, out_of_bounds)
    if column.choices:
        choices = gxe.ExpectColumnValuesToBeInSet(column=name, value_set=list(column.choices))
        yield Check(choices, name, out_of_bounds)


def _joined(frame: pl.DataFrame, names: tuple[str, ...]) -> pl.Series:
    parts = [pl.col(name).cast(pl.String).fill_null("") for name in names]
    return frame.select(pl.concat_str(parts, separator=_JOINER)).to_series()


def _key_check(contract: Contract, frame: pl.DataFrame) -> Check:
    def explain(row: Row) -> str:
        twins = frame.filter(pl.col(name).eq_missing(row[name]) for name in contract.key)
        lines = ", ".join(map(str, twins[LINE][:5]))
        key = ", ".join(f"{n} {quote(row[n])}" for n in contract.key if row[n] is not None)
        return f"rows {lines} all give {key}. Keep one of them, or tell them apart."

    # One joined column, because an empty cell is a legal part of a key.
    derived = {"row key": _joined(frame, contract.key)}
    return Check(gxe.ExpectColumnValuesToBeUnique(column="row key"), None, explain, derived)


def _rule_checks(
    contract: Contract, rule: Rule, frame: pl.DataFrame, known: KnownNames
) -> Iterator[Check]:
    match rule:
        case Implies(given, needed) if frame[given].is_not_null().any():
            name = f"{given} implies {needed}"
            holds = frame[given].is_null() | frame[needed].is_not_null()
            message = f"the cell is empty, but {given} is filled. Fill both, or neither."
            if choices := [c.allowed for c in contract.columns if c.name == needed and c.choices]:
                message += f" It must be {choices[0]}."
            yield Check(_is_true(name), needed, lambda _: message, {name: holds})
        case Holds(column, test, message):
            name = f"rule on {column}: {message}"
            holds = test(frame).fill_null(True)
            yield Check(_is_true(name), column, lambda _: message, {name: holds})
        case Declared():
            yield from _declared_checks(rule, frame, known.declared.get(rule.dataset, {}))


def _is_true(column: str) -> gxe.Expectation:
    return gxe.ExpectColumnValuesToBeInSet(column=column, value_set=[True])


def _declared_checks(
    rule: Declared, frame: pl.DataFrame, declared: dict[str, set[str]]
) -> Iterator[Check]:
    applies = frame["catchment"].is_in(list(declared)) & frame[rule.column].is_not_null()
    if not applies.any():
        return

    def explain(row: Row) -> str:
        names = sorted(declared[row["catchment"]])
        close = suggest(row[rule.column], names)
        advice = f"Did you mean {quote(close)}? If not," if close else "Use one of them, or"
        return (
            f"{quote(row[rule.column])} is not among the {rule.dataset} of {row['catchment']} "
            f"({', '.join(names[:12])}). {advice} add it to the {rule.dataset} file."
        )

    name = f"{rule.column} within catchment"
    cells = _joined(frame, ("catchment", rule.column)).set(~applies.fill_null(False), None)
    legal = [
        f"{catchment}{_JOINER}{value}"
        for catchment in frame["catchment"].unique()
        for value in declared.get(catchment, ())
    ]
    expectation = gxe.ExpectColumnValuesToBeInSet(column=name, value_set=legal)
    yield Check(expectation, rule.column, explain, {name: cells})
