"""Datasets that several models read in the same way."""

from collections.abc import Iterable

import polars as pl

from .model import Inputs


def electrofishing(inputs: Inputs) -> tuple[pl.DataFrame, list[str]]:
    """The sites, and the names of their removal passes in order. There is always a first."""
    present = inputs.tables.get("electrofishing", pl.DataFrame()).columns
    numbers = [int(name[5:]) for name in present if name[:5] == "pass_" and name[5:].isdigit()]
    passes = [f"pass_{number}" for number in range(1, max(numbers, default=1) + 1)]
    rows = inputs.table(
        "electrofishing",
        unit=str,
        year=int,
        site=str,
        habitat=str,
        area_m2=float,
        width_m=float,
        timed_count=int,
        stocked_fry=bool,
        incubator=str,
        **dict.fromkeys(passes, int),
    )
    return rows, passes


def is_fishery_among(names: Iterable[str]) -> pl.Expr:
    """For rows of catches, however a setting capitalises the names."""
    return pl.col("fishery").str.to_lowercase().is_in([name.lower() for name in names])
