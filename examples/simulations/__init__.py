"""Simulated data with known truth, for the demo, the tests and the benchmarks.

Each simulator follows the biology forwards and shares no code with the model that it tests.
"""

from dataclasses import dataclass
from typing import Any

import polars as pl

# In the name, so that it shows in every table, figure and export.
MARK = " (simulated)"


@dataclass(frozen=True)
class Simulation:
    tables: dict[str, pl.DataFrame]
    truth: dict[str, Any]


def table(catchment: str, rows: list[dict[str, Any]]) -> pl.DataFrame:
    frame = pl.DataFrame(rows, infer_schema_length=None)
    return frame.select(pl.lit(catchment).alias("catchment"), pl.all())
