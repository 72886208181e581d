from typing import Any

import numpy as np
import polars as pl
from scipy.special import expit

from . import MARK, Simulation

# Of Gregory et al. (2023). Base flow is given none, so that there is one useless covariate.
EFFECTS = {
    "effort": 0.50,
    "effort_squared": 0.02,
    "successful_effort": 0.11,
    "mean_flow": 0.17,
    "release_fraction": 0.12,
    "base_flow_index": 0.0,
    "area": 0.81,
}
_TREES = ("Alder", "Aspen", "Birch", "Elder", "Hazel", "Holly", "Larch", "Rowan")
_WATERS = ("foot", "mere", "rush", "shaw", "gill", "holm", "wick", "rigg")


def simulate_rod_rivers(
    seed: int, rivers: int = 12, years: int = 12, counted: int = 6, monitored: int = 8
) -> Simulation:
    """Rod returns, stock and recruitment, and fecundity for rivers with invented names."""
    rng = np.random.default_rng(seed)
    names = np.array([_name(river) for river in range(rivers)])
    latitude, hectares = rng.uniform(48, 60, rivers).round(1), rng.uniform(30, 600, rivers).round()
    base_flow = rng.uniform(0.3, 0.9, rivers).round(2)
    msy_recruits = np.exp(-12 + 0.26 * latitude + rng.normal(0, 0.7, rivers))
    mean_rate = expit(-4.7 + 0.09 * latitude)
    msy_rate = rng.beta(7 * mean_rate, 7 * (1 - mean_rate))
    limit = (1 - msy_rate) * msy_recruits * hectares * 1e4

    shape, by_river = (rivers, years), (rivers, 1)
    typical = limit / 2400 * rng.lognormal(0.3, 0.5, rivers)
    stock = np.ceil(typical[:, None] * rng.lognormal(0, 0.35, shape)).astype(int)
    days = (
        hectares[:, None] * rng.lognormal(2.5, 0.5, by_river) * rng.lognormal(0, 0.3, shape)
    ).round()
    recorded = {
        "effort_days": days,
        "effort_declaration_rate": np.full(shape, 0.9),
        "salmon_effort_share": np.broadcast_to(rng.uniform(0.5, 1, by_river).round(2), shape),
        "successful_effort": rng.uniform(0.05, 0.25, shape).round(3),
        "release_fraction": (np.linspace(0.3, 0.85, years) + rng.uniform(-0.12, 0.12, shape)).round(
            2
        ),
        "mean_flow": (hectares[:, None] / 20 * rng.lognormal(0, 0.3, shape)).round(2),
    }
    is_counted = (np.arange(rivers) < counted)[:, None] & (rng.random(shape) < 0.75)
    flow = recorded["mean_flow"]
    natural = {
        "effort": np.sqrt(days / 0.9 * recorded["salmon_effort_share"]) / np.log(hectares[:, None]),
        "successful_effort": recorded["successful_effort"],
        "release_fraction": recorded["release_fraction"],
        "mean_flow": (flow - flow.mean(1, keepdims=True)) / flow.std(1, ddof=1, keepdims=True),
        "base_flow_index": np.broadcast_to(base_flow[:, None], shape),
        "area": np.broadcast_to(hectares[:, None], shape),
    }
    score = {n: (x - x[is_counted].mean()) / x[is_counted].std(ddof=1) for n, x in natural.items()}
    score["effort_squared"] = score["effort"] ** 2
    logit = -1.5 + rng.normal(0, 0.4, by_river) + rng.normal(0, 0.15, years)
    mean = expit(logit + sum(EFFECTS[name] * score[name] for name in score if name != "area"))
    precision = 70 * np.exp(EFFECTS["area"] * score["area"])
    caught = rng.binomial(stock, rng.beta(mean * precision, (1 - mean) * precision))

    returns = {
        "catchment": np.repeat(names, years),
        "year": np.tile(np.arange(2021 - years, 2021), rivers),
        "declared_catch": (caught * 0.91).round().astype(int).ravel(),
        "declaration_rate": 0.91,
        "returning_stock": [
            int(n) if c else None for n, c in zip(stock.flat, is_counted.flat, strict=True)
        ],
        **{name: values.ravel() for name, values in recorded.items()},
    }
    described = {
        "catchment": names,
        "region": np.where(latitude > 54, "North" + MARK, "South" + MARK),
        "latitude": latitude,
        "wetted_area_m2": hectares * 1e4,
        "base_flow_index": base_flow,
    }
    series: list[dict[str, Any]] = []
    for river, year in np.ndindex(monitored, 12):
        rate, eggs = msy_rate[river], limit[river] * rng.lognormal(0.2, 0.6)
        recruits = (
            eggs * np.exp(rate * (1 - eggs / limit[river]) + rng.normal(0, 0.45)) / (1 - rate)
        )
        pair = {"stock_eggs": round(eggs), "recruit_eggs": max(round(recruits), 1)}
        series.append({"catchment": str(names[river]), "year": 1995 + year} | pair)
    fecundity = {"catchment": names, "female_share": 0.5, "eggs_per_female": 4800, "cv": 0.1}
    tables = {
        "rod_returns": returns,
        "catchments": described,
        "stock_recruit": series,
        "fecundity": fecundity,
    }
    truth = {
        "effect": EFFECTS,
        "river_sd": 0.4,
        "year_sd": 0.15,
        "precision": 70,
        "returning_stock": dict(zip(names.tolist(), stock, strict=True)),
        "conservation_limit_eggs": dict(zip(names.tolist(), limit, strict=True)),
        "recruitment_sd": 0.45,
        "recruitment_latitude_slope": 0.26,
        "exploitation_latitude_slope": 0.09,
        "recruit_density_sd": 0.7,
    }
    return Simulation({name: pl.DataFrame(columns) for name, columns in tables.items()}, truth)


def _name(river: int) -> str:
    cycle, position = divmod(river, len(_TREES) * len(_WATERS))
    water, tree = divmod(position, len(_TREES))
    return (
        _TREES[tree]
        + _WATERS[(water + tree) % len(_WATERS)]
        + (f" {cycle + 1}" if cycle else "")
        + MARK
    )
