"""The fits that the benchmarks time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from salmo.assets.models import MODELS, Fit, fit

REPOSITORY = Path(__file__).parents[1]
SHARED = REPOSITORY.parent / "shared"
Tables = dict[str, pl.DataFrame]


def read_tables(folder: Path) -> Tables:
    if not folder.exists():
        raise FileNotFoundError(f"{folder} is absent")
    return {p.stem: pl.read_csv(p, infer_schema_length=None) for p in folder.glob("*.csv")}


@dataclass(frozen=True)
class Case:
    model: str
    tables: Callable[[], Tables]
    settings: dict[str, Any] = field(default_factory=dict)
    # Cases that it builds on. They are fitted first, off the clock.
    after: tuple[str, ...] = ()

    def prepare(self) -> Callable[[], Fit]:
        upstream = tuple(CASES[name].prepare()() for name in self.after)
        model, tables = MODELS[self.model], self.tables()
        return partial(fit, model, tables, settings=self.settings, upstream=upstream)


_FOYLE = partial(read_tables, REPOSITORY / "examples" / "foyle")

CASES = {
    "calibration": Case("calibration", _FOYLE),
    "redds": Case("redds", _FOYLE),
    "juveniles": Case("juveniles", _FOYLE, after=("calibration",)),
    "lifecycle": Case("lifecycle", _FOYLE, after=("juveniles",)),
}
