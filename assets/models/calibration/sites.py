"""The calibration sites, and which effects they can support."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..core.layout import place
from ..core.model import Inputs, NotEnoughData, UnusableData, listed
from ..core.tables import electrofishing
from .settings import CalibrationSettings

# The power law has two parameters, so two sites always fit it exactly.
FEWEST_SITES = 3
_SITES_FOR_AN_EFFECT = 3


@dataclass(frozen=True)
class Sites:
    rows: pl.DataFrame
    # (site, pass), NaN where a pass was not fished
    passes: np.ndarray
    effects: dict[str, bool]
    warnings: list[str]


def read_sites(inputs: Inputs[CalibrationSettings]) -> Sites:
    rows, passes = _sampled_both_ways(inputs)
    if len(rows) < FEWEST_SITES:
        raise NotEnoughData(
            f"Needs at least {FEWEST_SITES} electrofishing sites with a timed count, an area and "
            f"removal passes; there are {len(rows)}. Or set borrow_from to another catchment."
        )
    n_passes = (~np.isnan(passes)).sum(axis=1)
    if not (np.nansum(passes, axis=1)[n_passes > 1] > 0).any():
        raise NotEnoughData("Needs a calibration site where two or more passes caught some fish.")
    if rows["timed_count"].n_unique() == 1:
        raise NotEnoughData("Needs calibration sites whose timed counts differ from each other.")
    effects, warnings = _choose_effects(inputs.settings, rows, n_passes)

    names = [f"{r['site']} ({place(r['unit'], r['year'])})" for r in rows.iter_rows(named=True)]
    last = passes[np.arange(len(rows)), n_passes - 1]
    if (flat := np.flatnonzero((n_passes > 1) & (last >= passes[:, 0]))).size:
        warnings.append(
            f"The passes do not deplete at {listed(names[i] for i in flat)}: the last took as many "
            "fish as the first. Density there rests on the other sites and the priors."
        )
    if len(rows) < 8:
        warnings.append(f"There are only {len(rows)} calibration sites, so the priors matter.")
    return Sites(rows, passes, effects, warnings)


def _sampled_both_ways(inputs: Inputs[CalibrationSettings]) -> tuple[pl.DataFrame, np.ndarray]:
    rows, names = electrofishing(inputs)
    rows = rows.drop_nulls(["timed_count", "area_m2", "pass_1"])
    passes = rows.select(names).cast(pl.Float64).to_numpy()
    return rows, passes[:, ~np.isnan(passes).all(axis=0)]


def _choose_effects(
    settings: CalibrationSettings, rows: pl.DataFrame, n_passes: np.ndarray
) -> tuple[dict[str, bool], list[str]]:
    least = _SITES_FOR_AN_EFFECT
    width, habitat = rows["width_m"], rows["habitat"]
    support = {
        "width_effect": (
            not width.has_nulls() and width.n_unique() >= least and len(rows) >= 2 * least,
            f"a width for every site, {2 * least} sites and {least} different widths",
            width.is_not_null().any(),
        ),
        "habitat_effect": (
            not habitat.has_nulls()
            and all((habitat == h).sum() >= least for h in ("good", "poor")),
            f"a habitat for every site, with {least} good and {least} poor",
            (habitat == "poor").any(),
        ),
        "pass_decline": (
            bool((n_passes >= 3).sum() >= least),
            f"{least} sites with three or more passes",
            bool((n_passes >= 3).any()),
        ),
    }
    effects, warnings = {}, []
    for name, (supported, needs, partly_there) in support.items():
        asked = getattr(settings, name)
        if asked is True and not supported:
            raise UnusableData(f'{name} is set, but it needs {needs}. Set it to "auto".')
        if asked == "auto" and partly_there and not supported:
            warnings.append(f"{name} was left out: it needs {needs}.")
        effects[name] = bool(asked) and supported
    return effects, warnings


def stan_data(sites: Sites, settings: CalibrationSettings) -> dict[str, Any]:
    rows = sites.rows
    timed = rows["timed_count"].to_numpy()
    width = rows["width_m"].fill_null(0).to_numpy()
    removed = np.flatnonzero((timed > 0) & settings.timed_catch_removed)
    return {
        "n_sites": len(rows),
        "area": rows["area_m2"].to_numpy(),
        "width": width - width.mean(),
        "is_poor": rows["habitat"].eq_missing("poor").to_numpy().astype(float),
        "timed_count": timed,
        "n_passes": sites.passes.shape[1],
        "was_fished": np.isfinite(sites.passes).astype(float),
        "caught": np.nan_to_num(sites.passes),
        "n_removed": len(removed),
        "removed_site": removed + 1,
        "has_dispersion": int(settings.index == "overdispersed"),
        "has_width": int(sites.effects["width_effect"]),
        "has_habitat": int(sites.effects["habitat_effect"]),
        "has_decline": int(sites.effects["pass_decline"]),
        **settings.priors.as_data(),
    }
