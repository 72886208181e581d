from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..core.settings import Settings

REPLAY = "past without stocking"


class Scenario(Settings):
    name: str = Field(min_length=1)
    return_rate: float = Field(default=1, ge=0, le=100)
    return_rate_of: Literal["recent", "historical"] = "recent"
    # For each unit, the share of its barrier's discrepancy that is removed.
    passage: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(default={})
    # As a multiple of the last five years' releases and broodstock.
    stocking: float = Field(default=0, ge=0, le=100)
    exploitation_rate: float = Field(default=0, ge=0, lt=1)
    ramp_years: int = Field(default=10, ge=1, le=100)


class ScenarioSettings(Settings):
    horizon_years: int = Field(default=20, ge=1, le=100)
    """How far to forecast."""
    thresholds: tuple[Annotated[float, Field(gt=0)], ...] = (10, 50, 100, 250, 500)
    """Adult returns below which the chance of falling is reported."""
    forecasts: tuple[Scenario, ...] = Field(default=(Scenario(name="unchanged"),), max_length=100)
    """The scenarios. See the manual's page on them."""

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [REPLAY, *(scenario.name for scenario in self.forecasts)]
        if len(names) != len(set(names)):
            raise ValueError("each scenario needs a name of its own")
        return self
