"""What a project can say about a file that the file does not say itself."""

import codecs
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from .datasets import DATASETS


class ReadingOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    dataset: str | None = Field(
        default=None, description="The dataset, where the header fits several."
    )
    encoding: str | None = Field(
        default=None, description='Such as "cp850", where it is not Unicode.'
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark.")
    catchment: str | None = Field(default=None, description="For a file that has no such column.")
    site: str | None = Field(default=None, description="Likewise.")
    date_order: Literal["dmy", "mdy"] | None = Field(default=None, description='"dmy" or "mdy".')

    @field_validator("dataset")
    @classmethod
    def _is_a_dataset(cls, name: str | None) -> str | None:
        if name is not None and name not in DATASETS:
            raise ValueError(f"must be one of {', '.join(DATASETS)}")
        return name

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError('must be an encoding, such as "utf-8" or "cp1252"') from None

    @property
    def defaults(self) -> dict[str, str]:
        """Values for columns that the file leaves out."""
        return self.model_dump(include={"catchment", "site"}, exclude_none=True)


def how_to_set(setting: str) -> str:
    return f'set {setting} under [files."<file name>"] in salmo.toml'
