from ..core.settings import HalfNormal, LogNormal, Priors, Settings


class ReddPriors(Priors):
    redds_per_spawner: LogNormal = LogNormal(median=0.5, log_sd=2)
    """A counted unit's mean redds per spawner."""
    ratio_cv: LogNormal = LogNormal(median=0.4, log_sd=1)
    """Its variation from year to year, relative to the mean."""
    ratio_between_units: HalfNormal = HalfNormal(sd=0.7)
    """Sd of its log between units. This sets the width for units with no counter."""
    fraction_sd: LogNormal = LogNormal(median=0.7, log_sd=1)
    """Sd of the logit surveyed fraction."""
    typical_spawners: LogNormal = LogNormal(median=1000, log_sd=4)
    """A unit's median yearly spawners."""
    spawners_sd: LogNormal = LogNormal(median=0.6, log_sd=0.7)
    """Sd of log spawners from year to year."""


class ReddSettings(Settings):
    fisheries_above_counter: tuple[str, ...] = ("rod",)
    """Fisheries in the catches dataset that take fish after they have been counted."""
    priors: ReddPriors = ReddPriors()
