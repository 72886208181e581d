"""The measured fish, season by season, and how sonar lengths relate to true ones."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import polars as pl

from ..core.layout import place
from ..core.model import Inputs, NotEnoughData, UnusableData, listed
from .settings import SonarSettings

FEWEST_FISH = 20


@dataclass(frozen=True)
class Season:
    site: str | None
    year: int
    # In rising order.
    lengths: np.ndarray
    sampled_fraction: float | None

    @property
    def keys(self) -> dict[str, object]:
        return {"unit": self.site, "year": self.year}

    def __str__(self) -> str:
        return place(self.site, self.year)


@dataclass(frozen=True)
class Calibration:
    slope: float = 1
    cv: float = 0
    # Standard errors of their logs.
    slope_error: float = 0
    cv_error: float = 0


def read_seasons(inputs: Inputs[SonarSettings], warnings: list[str]) -> list[Season]:
    settings = inputs.settings
    fish = inputs.rows(
        "sonar_lengths",
        site=str,
        passed_at=datetime,
        direction=str,
        length_cm=float,
        confidence=int,
        source_file=str,
    )
    _refuse_overlapping_files(fish)
    if settings.direction != "both":
        fish = fish.filter(direction=settings.direction)
    if settings.confidence:
        fish = fish.filter(pl.col("confidence").is_in(settings.confidence))
    elif fish["confidence"].drop_nulls().n_unique() > 1:
        warnings.append("Fish of every confidence code are used. Set confidence to choose.")
    usable = fish.filter(pl.col("length_cm") >= settings.minimum_length_cm)
    if dropped := len(fish) - len(usable):
        warnings.append(f"{dropped:,} fish with no length or below the minimum are left out.")

    when = pl.col("passed_at").dt
    year = when.year() - (when.month() < settings.season_start_month)
    groups = usable.group_by("site", year.alias("year")).agg("length_cm").sort("site", "year")
    effort = inputs.table("sonar_effort", site=str, year=int, sampled_fraction=float)
    sampled = {(row[0], row[1]): row[2] for row in effort.rows()}
    seasons = [
        Season(
            site,
            year,
            np.sort(lengths.to_numpy()),
            sampled.get((site, year), sampled.get((None, year))),
        )
        for site, year, lengths in zip(*groups, strict=True)
    ]
    large = [season for season in seasons if len(season.lengths) >= FEWEST_FISH]
    if not large:
        raise NotEnoughData(
            f"Needs a site and season with {FEWEST_FISH} measured fish going {settings.direction}."
        )
    if small := [season for season in seasons if len(season.lengths) < FEWEST_FISH]:
        warnings.append(
            f"There are under {FEWEST_FISH} fish, too few to split, in {listed(small)}."
        )
    return large


def _refuse_overlapping_files(fish: pl.DataFrame) -> None:
    """Fish have no key, so a cumulative export or a renamed copy would count them twice."""
    if fish["source_file"].n_unique() < 2:
        return
    identity = pl.struct("site", "passed_at", "direction", "length_cm").hash()
    files = (
        fish.select("source_file", shared=pl.col("source_file").n_unique().over(identity) > 1)
        .group_by("source_file")
        .agg(pl.sum("shared"), pl.len())
        .filter(pl.col("shared") >= 5)
    )
    if (files["shared"] > 0.5 * files["len"]).any():
        raise UnusableData(
            f"The same fish are in {listed(files['source_file'].sort())}, and would be counted "
            "twice. Withdraw the outdated file with salmo retract, or give each its own site."
        )


def read_calibration(inputs: Inputs[SonarSettings], warnings: list[str]) -> Calibration:
    settings = inputs.settings
    if settings.slope is not None and settings.error_cv is not None:
        return Calibration(settings.slope, settings.error_cv)
    pairs = inputs.table("sonar_calibration", true_length_cm=float, sonar_length_cm=float)
    ratios = (pairs["sonar_length_cm"] / pairs["true_length_cm"]).drop_nulls().to_numpy()
    if len(ratios) < 3:
        warnings.append(
            "With no slope set and under three sonar_calibration pairs, sonar lengths are taken "
            "as true lengths. Any bias or blur in them will distort the split."
        )
        return Calibration()
    # With a constant CV, the best slope through the origin is the mean ratio.
    slope, size = float(ratios.mean()), len(ratios)
    if not 0.5 <= slope <= 1.5:
        raise UnusableData(f"The sonar_calibration gives a slope of {slope:.2g}. Check its units.")
    cv = float(ratios.std(ddof=1)) / slope
    return Calibration(slope, cv, cv / size**0.5, (2 * (size - 1)) ** -0.5)
