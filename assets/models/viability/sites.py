"""Each electrofishing site, reduced through the calibration to a likelihood for its log density.

That keeps the sites from informing the calibration's curve. A site that caught fish gives a normal
likelihood; one that caught none gives a soft upper limit.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..core.estimates import Estimates
from ..core.layout import unit_names
from ..core.model import Inputs, NotEnoughData
from ..core.tables import electrofishing
from .history import History, stocking_rows

FEWEST_SITES = 10
CALIBRATION = (
    "index_scale",
    "index_exponent",
    "index_dispersion",
    "capture_probability",
    "capture_sd",
    "pass_decline",
)
_CALIBRATION_DRAWS = 200
_LOGITS = np.linspace(-7, 7, 141)
# exp(-exp(x)), the chance of a zero count, is close to a normal tail with this mean and sd.
_ZERO_LIMIT, _ZERO_SD = -0.42, 1.15


@dataclass(frozen=True)
class Readings:
    log_density: np.ndarray
    variance: np.ndarray
    # The error that all timed sites share, and that all removal sites share.
    shared_sd: np.ndarray


def read_sites(inputs: Inputs, history: History) -> pl.DataFrame:
    """Sites with their cell, what was released at them, and whether they caught anything."""
    rows, passes = electrofishing(inputs)
    # A site with both kinds of sample belongs to the calibration.
    rows = rows.filter(pl.col("timed_count").is_null() != pl.col("pass_1").is_null())
    unit_names(inputs, electrofishing=rows)
    if poor := len(rows.filter(habitat="poor")):
        history.warnings.append(f"{poor} sites in poor habitat are not used.")
        rows = rows.filter(pl.col("habitat").ne_missing("poor"))
    years, units = history.years, history.river.units
    usable = rows.filter(pl.col("year").is_between(years[0] + 1, years[-1] + 1))
    at = (
        usable["year"].to_numpy() - years[0] - 1,
        np.array([units.index(u) for u in usable["unit"]], int),
    )

    areas = inputs.table("incubators", incubator=str, area_m2=float)
    eggs = stocking_rows(inputs).filter(stage="egg").join(areas, "incubator")
    eggs = eggs.select("unit", "year", "incubator", eggs=pl.col("number") / pl.col("area_m2"))
    usable = usable.join(
        eggs, ["unit", "year", "incubator"], "left", maintain_order="left"
    ).with_columns(
        cell=pl.Series(at[1] * len(years) + at[0] + 1),
        unit_stocked=pl.Series(history.fry_released[at] > 0),
        has_wild=pl.Series(history.has_wild[at]),
        passes=pl.concat_list(passes).list.drop_nulls(),
        eggs=pl.col("eggs").fill_null(0) * pl.Series(history.eggs[at] > 0),
    )
    flagged = pl.col("stocked_fry").fill_null(False) & ~pl.col("unit_stocked")
    unseeded = pl.col("incubator").is_not_null() & (pl.col("eggs") == 0)
    if mismatched := len(usable.filter(flagged | unseeded)):
        history.warnings.append(
            f"{mismatched} sites are flagged for a release that is not in stocking; "
            "the flag is ignored."
        )
    usable = usable.with_columns(
        stocked=pl.col("stocked_fry") & pl.col("unit_stocked"),
        caught=pl.coalesce("timed_count", pl.col("passes").list.sum()) > 0,
    ).filter(pl.col("has_wild") | pl.col("stocked").fill_null(True) | (pl.col("eggs") > 0))
    if left_out := len(rows) - len(usable):
        history.warnings.append(
            f"{left_out} sites are not used: the model has no spawners or releases "
            "to explain their fry."
        )
    if len(usable) < FEWEST_SITES:
        raise NotEnoughData(
            f"Needs {FEWEST_SITES} electrofishing sites besides the calibration's; "
            f"there are {len(usable)}."
        )
    return usable


def read_densities(sites: pl.DataFrame, calibration: Estimates) -> Readings:
    def draws(name: str) -> np.ndarray:
        if not calibration.has(name):
            return np.zeros((_CALIBRATION_DRAWS, 1))
        values = calibration.draws(name)
        return values[np.arange(_CALIBRATION_DRAWS) * len(values) // _CALIBRATION_DRAWS, None]

    scale, exponent, dispersion, capture, capture_sd, decline = map(draws, CALIBRATION)
    is_timed = sites["timed_count"].is_not_null().to_numpy()
    means, variances = np.zeros((2, _CALIBRATION_DRAWS, len(sites)))
    mean, variance = log_expected_count(sites["timed_count"].to_numpy()[is_timed], dispersion)
    means[:, is_timed], variances[:, is_timed] = (
        (mean - np.log(scale)) / exponent,
        variance / exponent**2,
    )
    for position in np.flatnonzero(~is_timed).tolist():
        passes = sites["passes"][position].to_numpy()
        mean, variance = log_fish_present(
            passes, np.log(capture / (1 - capture)), capture_sd, decline
        )
        means[:, position], variances[:, position] = (
            mean - np.log(sites["area_m2"][position]),
            variance,
        )

    shared_sd = np.zeros(2)
    for method, members in enumerate((is_timed, ~is_timed)):
        if members.any():
            shared = means[:, members].mean(axis=1, keepdims=True)
            shared_sd[method] = shared.std()
            means[:, members] -= shared - shared.mean()
    return Readings(means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0), shared_sd)


def log_expected_count(
    count: np.ndarray, dispersion: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance of a count's likelihood for its log expectation; for zero, of its limit."""
    from scipy.special import digamma, polygamma

    # An overdispersed count says as much as a smaller Poisson one, but never less than one fish.
    worth = np.maximum(count / (1 + dispersion), 1)
    dispersion = np.maximum(dispersion, 1e-6)
    # Such fish come in clusters, and the expectation follows the likely number of those.
    per_cluster, shape = dispersion / np.log1p(dispersion), np.maximum(count, 1) / dispersion
    clusters = shape * (digamma(np.maximum(count, 1) + shape) - digamma(shape))
    mean = np.log(per_cluster) + np.where(
        count > 0, digamma(worth) + np.log(clusters / worth), _ZERO_LIMIT
    )
    return mean, np.where(count > 0, polygamma(1, worth), _ZERO_SD**2)


def log_fish_present(
    passes: np.ndarray, logit_capture: np.ndarray, capture_sd: np.ndarray, decline: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same for a removal site, over its unknown capture probability. One for each draw."""
    logits = _LOGITS[None, :, None] - decline[:, :, None] * np.arange(len(passes))
    log_missed = -np.logaddexp(0, logits)
    log_share = logits + np.cumsum(log_missed, axis=2)
    log_total = np.log(np.exp(log_share).sum(axis=2))
    weight = (log_share - log_total[:, :, None]) @ passes
    weight -= ((_LOGITS - logit_capture) / np.maximum(capture_sd, 0.1)) ** 2 / 2
    weight = np.exp(weight - weight.max(axis=1, keepdims=True))
    weight /= weight.sum(axis=1, keepdims=True)
    correction = (weight * log_total).sum(axis=1)
    mean, variance = log_expected_count(passes.sum(), 0)
    return mean - correction, variance + (weight * log_total**2).sum(axis=1) - correction**2
