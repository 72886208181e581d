"""Rules that need more than a comparison of two cells."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


def drains_to_sea(units: pl.DataFrame) -> pl.Series:
    """False for a unit from which following `downstream_unit` goes round in a circle."""
    import polars as pl

    below = {
        (catchment, unit): (catchment, downstream)
        for catchment, unit, downstream in units.select(
            "catchment", "unit", "downstream_unit"
        ).iter_rows()
        if downstream is not None
    }

    def ends(place: tuple[str, str]) -> bool:
        seen = set()
        while place in below and place not in seen:
            seen.add(place)
            place = below[place]
        return place not in below

    return pl.Series(
        [ends(row) for row in units.select("catchment", "unit").rows()], dtype=pl.Boolean
    )
