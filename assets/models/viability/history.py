"""What is known of a stocked river's past: habitat, releases and catches."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..core.layout import grid, unit_names, year_span
from ..core.model import Inputs, NotEnoughData, listed
from ..core.tables import is_fishery_among
from ..nested.redds import redd_rows
from ..nested.river import River, adult_rows, catch_rows, read_river, total_catch
from .settings import ViabilitySettings

DATASETS = ("redd_counts", "adult_counts", "catches", "units", "habitat_by_year", "stocking")
# Years with modelled returns that are needed to see a shift at all.
_FEWEST_MODELLED_YEARS = 6


@dataclass(frozen=True)
class History:
    """Arrays are (year, unit). Those about fry describe the autumn after each year's spawning."""

    river: River
    years: np.ndarray
    # Years from spawning to return.
    lags: tuple[int, ...]
    habitat: np.ndarray
    fry_habitat: np.ndarray
    fry_released: np.ndarray
    stocked_area: np.ndarray
    eggs: np.ndarray
    # Released in each year from the first, and a few beyond the last.
    smolts: np.ndarray
    caught_below: np.ndarray
    caught: np.ndarray
    broodstock: np.ndarray
    warnings: list[str]

    @property
    def n_initial(self) -> int:
        """Years whose returns come from spawning before the first."""
        return max(self.lags)

    @property
    def has_wild(self) -> np.ndarray:
        return self.river.is_open(self.years) & (self.fry_habitat > 0)


def stocking_rows(inputs: Inputs) -> pl.DataFrame:
    return inputs.table("stocking", stage=str, unit=str, year=int, number=int, incubator=str)


def read_history(inputs: Inputs, settings: ViabilitySettings) -> History:
    river, catches = read_river(inputs), catch_rows(inputs)
    years, units = year_span(redd_rows(inputs), adult_rows(inputs), catches), river.units
    lags = tuple(sorted(lag + 1 for lag in settings.return_lags))
    if len(years) < (fewest := lags[-1] + _FEWEST_MODELLED_YEARS):
        raise NotEnoughData(f"Needs adult data that span {fewest} years; they span {len(years)}.")

    yearly = inputs.table(
        "habitat_by_year", unit=str, year=int, habitat_good_m2=float, stocked_area_m2=float
    )
    unit_names(inputs, habitat_by_year=yearly)
    usual = dict(
        inputs.table("units", unit=str, habitat_good_m2=float)
        .select("unit", "habitat_good_m2")
        .rows()
    )
    habitat = grid(yearly, "habitat_good_m2", np.append(years, years[-1] + 1), units)
    habitat = np.where(np.isnan(habitat), np.array([usual[unit] for unit in units], float), habitat)
    if np.isnan(habitat).any() or not (habitat[:, 0] > 0).all():
        raise NotEnoughData("Needs habitat_good_m2 for every unit.")

    releases = stocking_rows(inputs)
    unit_names(inputs, stocking=releases.filter(pl.col("stage") != "smolt"))

    def released(stage: str) -> np.ndarray:
        totals = releases.filter(stage=stage).group_by("unit", "year").agg(pl.sum("number"))
        return np.nan_to_num(grid(totals, "number", years + 1, units))

    warnings, fry, eggs = [], released("fry"), released("egg")
    if (lost := (fry + eggs > 0) & (habitat[1:] == 0)).any():
        warnings.append(
            f"Releases of {listed(years[lost.any(axis=1)] + 1)} into a unit with no habitat "
            "are ignored."
        )
    area = grid(yearly, "stocked_area_m2", years + 1, units)
    by_year = releases.filter(stage="smolt").group_by("year").agg(pl.sum("number"))
    smolts = np.nan_to_num(grid(by_year, "number", np.arange(years[0], years[-1] + 11), [None]))[
        :, 0
    ]
    for_hatchery = is_fishery_among(settings.broodstock)
    broodstock = catches.filter(for_hatchery).with_columns(pl.col("unit").fill_null(units[0]))
    others = total_catch(catches.filter(~for_hatchery), years, [*units, None])
    return History(
        river,
        years,
        lags,
        habitat[:-1],
        habitat[1:],
        fry * ~lost,
        np.where(area > 0, np.minimum(area, habitat[1:]), habitat[1:]),
        eggs * ~lost,
        smolts,
        others[:, -1],
        others[:, :-1],
        total_catch(broodstock, years, units),
        warnings,
    )


def smolt_returns(smolts: np.ndarray, n_years: int, settings: ViabilitySettings) -> np.ndarray:
    """Adults that stocked smolts give in each year, at the recent return rate."""
    shifted = [np.append(np.zeros(lag), smolts)[:n_years] for lag in settings.smolt_lags]
    return settings.smolt_return_rate * np.mean(shifted, axis=0)
