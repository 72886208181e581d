"""From returning stock to eggs, against the conservation limit. Nothing here is fitted."""

from typing import Any, ClassVar

import numpy as np
import polars as pl

from ....stan.sampler import Sampler
from ..core.estimates import Estimates, aligned
from ..core.model import Inputs, Model, NotEnoughData, Source, Variable, listed
from ..core.settings import Beta, Settings
from ..core.status import ATTAINMENT, STATUS_STATISTICS, add_status
from . import tables

_STOCKS = Source("rod_exploitation", None, ("returning_stock",), optional=True)
_LIMITS = Source("reference_points", None, ("conservation_limit_eggs",), optional=True)


class StatusSettings(Settings):
    release_mortality: Beta = Beta(a=2, b=8)
    """Share of released fish that die before spawning. The default has a mean of 20%."""


class StockStatus(Model[StatusSettings]):
    name = "stock_status"
    question = "Did each rod river meet its conservation limit?"
    settings_type = StatusSettings
    datasets = ("rod_returns", "fecundity", "conservation_limits")
    builds_on = (_STOCKS.model, _LIMITS.model)
    programs = ()
    per_catchment = False
    variables: ClassVar = {
        "returning_stock": Variable(
            "The stock used: counted or from rod catch (the label).", "fish"
        ),
        "spawners": Variable("Returning stock less the fish killed by anglers.", "fish"),
        "eggs": Variable("Eggs laid by those spawners.", "eggs"),
        "conservation_limit_eggs": Variable(
            "The limit used: supplied or fitted (the label).", "eggs"
        ),
        **ATTAINMENT,
    }
    statistics: ClassVar = STATUS_STATISTICS
    headline = ("attainment",)

    def sources(self, inputs: Inputs[StatusSettings]) -> list[Source]:
        rivers = set(tables.returns(inputs)["catchment"]) & set(
            tables.fecundity(inputs)["catchment"]
        )
        if not rivers:
            raise NotEnoughData("Needs fecundity for a river that has rod_returns.")
        supplied = tables.supplied_limits(inputs).filter(pl.col("year").is_null())["catchment"]
        return [_STOCKS] if rivers <= set(supplied) else [_STOCKS, _LIMITS]

    def check_sources(self, inputs: Inputs[StatusSettings], available: set[str]) -> None:
        if (
            _STOCKS.model not in available
            and tables.returns(inputs)["returning_stock"].is_null().all()
        ):
            raise NotEnoughData("Needs counted stocks, or a rod_exploitation fit.")
        if _LIMITS.model not in available and tables.supplied_limits(inputs).is_empty():
            raise NotEnoughData("Needs conservation_limits, or a reference_points fit.")

    def estimate(self, inputs: Inputs[StatusSettings], sampler: Sampler) -> Estimates:
        estimates, size = Estimates(), sampler.size
        stocks, fitted = (_by_river(inputs, source, size) for source in (_STOCKS, _LIMITS))
        fecundity, supplied = tables.fecundity(inputs), tables.supplied_limits(inputs)
        prior = inputs.settings.release_mortality
        mortality = sampler.rng.beta(prior.a, prior.b, size)
        notes: dict[str, list[str]] = {}

        for (river,), rows in tables.returns(inputs).group_by("catchment", maintain_order=True):
            per_spawner = _Assumed(fecundity.filter(catchment=river), sampler)
            given = _Assumed(supplied.filter(catchment=river), sampler)
            years, series, gaps = [], [], set()
            for row in rows.iter_rows(named=True):
                year, counted = row["year"], row["returning_stock"]
                stock = stocks.get(
                    (river, year), None if counted is None else np.full(size, counted)
                )
                laid, limit = per_spawner.draws(year), given.draws(year)
                label = "fitted" if limit is None else "supplied"
                limit = fitted.get((river, None)) if limit is None else limit
                if stock is None or laid is None or limit is None or row["declared_catch"] is None:
                    lack = (
                        "fecundity"
                        if laid is None
                        else "a limit"
                        if limit is None
                        else "a stock or catch"
                    )
                    gaps.add(f"Years without {lack} have no status in")
                    continue
                if row["release_fraction"] is None:
                    gaps.add("With no release_fraction, every fish caught is taken as killed in")
                if row["declaration_rate"] is None:
                    gaps.add("With no declaration_rate, the kill is that of the declared catch in")
                if per_spawner.is_exact(year) or given.is_exact(year):
                    gaps.add("Fecundity or a limit with no cv is taken as exact in")
                spawners = np.maximum(stock - _killed(row, mortality), 0)
                years.append(year)
                series.append((stock, spawners, spawners * laid, limit, label))
            for gap in gaps:
                notes.setdefault(gap, []).append(river)
            if years:
                _add_river(estimates, river, np.array(years), series)

        for gap, rivers in sorted(notes.items()):
            estimates.warn(f"{gap} {listed(rivers)}.")
        if estimates.keys.is_empty():
            raise NotEnoughData(
                f"No river has all that a status needs. {' '.join(estimates.warnings)}"
            )
        return estimates


class _Assumed:
    """A river's supplied values, by year or for all years, sharing one lognormal error."""

    def __init__(self, rows: pl.DataFrame, sampler: Sampler) -> None:
        self._rows = {row["year"]: row for row in rows.iter_rows(named=True)}
        self._error = sampler.rng.standard_normal(sampler.size)

    def draws(self, year: int) -> np.ndarray | None:
        if (row := self._row(year)) is None:
            return None
        return row["value"] * np.exp(np.sqrt(np.log1p((row["cv"] or 0) ** 2)) * self._error)

    def is_exact(self, year: int) -> bool:
        return (row := self._row(year)) is not None and row["cv"] is None

    def _row(self, year: int) -> dict[str, Any] | None:
        return self._rows.get(year) or self._rows.get(None)


def _add_river(estimates: Estimates, river: str, years: np.ndarray, series: list[Any]) -> None:
    *parts, labels = zip(*series, strict=True)
    stock, spawners, eggs, limit = (np.stack(part, axis=1) for part in parts)
    source = np.where(np.ptp(stock, axis=0) == 0, "counted", "rod catch")
    estimates.add("returning_stock", stock, catchment=river, year=years, label=source)
    estimates.add("spawners", spawners, catchment=river, year=years)
    estimates.add("eggs", eggs, catchment=river, year=years)
    if len(set(labels)) == 1 and (limit == limit[:, :1]).all():
        estimates.add("conservation_limit_eggs", limit[:, 0], catchment=river, label=labels[0])
    else:
        estimates.add("conservation_limit_eggs", limit, catchment=river, year=years, label=labels)
    add_status(estimates, eggs / limit, years, catchment=river)


def _killed(row: dict[str, Any], mortality: np.ndarray) -> np.ndarray:
    released = row["release_fraction"] or 0
    return row["caught"] * (1 - released + released * mortality)


def _by_river(
    inputs: Inputs, source: Source, size: int
) -> dict[tuple[str, int | None], np.ndarray]:
    if (earlier := inputs.upstream.get((source.model, None))) is None:
        return {}
    keys, draws = earlier.select(source.variables[0], label=None)
    return dict(zip(keys.select("catchment", "year").rows(), aligned(draws, size).T, strict=True))
