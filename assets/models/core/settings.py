"""Building blocks for a model's section of salmo.toml."""

import math

from pydantic import BaseModel, ConfigDict, Field


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Prior(Settings):
    @property
    def pair(self) -> list[float]:
        """The two parameters, as Stan takes them."""
        raise NotImplementedError

    @property
    def interval(self) -> list[float]:
        """The central 95%."""
        from scipy import stats

        first, second = self.pair
        families = {
            Normal: lambda: stats.norm(first, second),
            HalfNormal: lambda: stats.halfnorm(first, second),
            LogNormal: lambda: stats.lognorm(second, scale=math.exp(first)),
            Beta: lambda: stats.beta(first, second),
        }
        return list(families[type(self)]().interval(0.95))


class Normal(Prior):
    mean: float
    sd: float = Field(gt=0)

    @property
    def pair(self) -> list[float]:
        return [self.mean, self.sd]


class LogNormal(Prior):
    median: float = Field(gt=0)
    log_sd: float = Field(gt=0)

    @property
    def pair(self) -> list[float]:
        return [math.log(self.median), self.log_sd]


class HalfNormal(Prior):
    sd: float = Field(gt=0)

    @property
    def pair(self) -> list[float]:
        return [0.0, self.sd]


class Beta(Prior):
    a: float = Field(gt=0)
    b: float = Field(gt=0)

    @property
    def pair(self) -> list[float]:
        return [self.a, self.b]


class Priors(Settings):
    def as_data(self) -> dict[str, list[float]]:
        """Each prior under the name that the Stan program declares it by."""
        return {f"prior_{name}": prior.pair for name, prior in self}
