"""Columns that several datasets share, declared once so that they mean one thing."""

from .contracts import Column

# Stan's integers have 32 bits.
LARGEST_COUNT = 2_000_000_000


def count(name: str, meaning: str, unit: str = "fish", *aliases: str) -> Column:
    return Column(name, "integer", meaning, unit, 0, LARGEST_COUNT, aliases=aliases)


def area(name: str, meaning: str, *aliases: str, positive: bool = False) -> Column:
    return Column(name, "number", meaning, "m2", 0, 1e11, positive, aliases=aliases)


def fraction(name: str, meaning: str, *aliases: str, positive: bool = False) -> Column:
    return Column(name, "number", meaning, "fraction", 0, 1, positive, aliases=aliases)


CATCHMENT = Column(
    "catchment",
    "text",
    "The river system.",
    aliases=("river", "river_name", "basin"),
    required="value",
    names="catchment",
)
UNIT = Column(
    "unit",
    "text",
    "A part of the catchment, such as a tributary or a reach. Empty for the whole catchment.",
    aliases=("subcatchment", "sub_catchment", "geo_unit", "reach"),
    names="unit",
)
YEAR = Column(
    "year", "integer", "Calendar year.", minimum=1850, maximum=2100, aliases=("yr",)
).filled
SITE = Column(
    "site",
    "text",
    "Name or code of the place sampled.",
    aliases=("site_id", "site_name", "site_code", "station"),
    names="site",
)
FISHERY = Column("fishery", "text", "Name of the fishery.", aliases=("gear",), names="fishery")
INCUBATOR = Column("incubator", "text", "Name of the egg incubator.", names="incubator")
WETTED_AREA = area("wetted_area_m2", "Wetted area that salmon can reach.", positive=True)
GOOD_HABITAT = area("habitat_good_m2", "Area of good nursery habitat.", "good_habitat")
