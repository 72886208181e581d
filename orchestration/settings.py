"""salmo.toml, read and checked."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, Field, ValidationError

from ..assets.models import MODELS
from ..assets.models.core.fitting import Sampling
from ..assets.models.core.settings import Settings
from ..assets.workspace import Workspace
from ..data_quality.names import fold, suggest
from ..data_quality.options import ReadingOptions
from ..stan import engines
from .errors import UsageError
from .project import SETTINGS_FILE

M = TypeVar("M", bound=BaseModel)


class SamplingSettings(Settings):
    engine: engines.EngineChoice = "auto"
    """One of "cmdstan", "embedded", or "auto" for CmdStan where it is installed."""
    seed: int = Field(default=1, ge=0, lt=2**32)
    """The same inputs, settings, engine and seed give the same numbers."""
    attempts: int = Field(default=3, ge=1, le=6)
    """Tries at the convergence gate, each with about twice the effort of the last."""
    time_limit_minutes: float = Field(default=60, gt=0, le=10_000)
    """For one attempt at one fit."""


class ServiceSettings(Settings):
    quiet_seconds: float = Field(default=5, ge=0, le=100)
    """How long salmo serve lets the inbox lie still before reading it. Raise it for slow shares."""


def load_workspace(
    root: Path,
    engine: str | None = None,
    seed: int | None = None,
    quick: bool = False,
    serving: bool = False,
) -> Workspace:
    """The project in `root`, with any flags that override its settings."""
    document = _read(root / SETTINGS_FILE)
    _only(document, ["sampling", "files", "catchments", "service", *MODELS], "")
    flags = {
        name: value for name, value in (("engine", engine), ("seed", seed)) if value is not None
    }
    sampling = _section(SamplingSettings, "sampling", _table(document, "sampling") | flags)

    model_settings: dict[tuple[str, str | None], Settings] = {}
    for name, model in MODELS.items():
        model_settings[name, None] = _section(model.settings_type, name, _table(document, name))
    for catchment in (catchments := _table(document, "catchments")):
        sections = _table(catchments, catchment)
        _only(sections, list(MODELS), f'catchments."{catchment}".')
        for name in sections:
            values = _merged(_table(document, name), _table(sections, name))
            where = f'catchments."{catchment}".{name}'
            model_settings[name, fold(catchment)] = _section(
                MODELS[name].settings_type, where, values
            )
    files = _table(document, "files")
    service = _section(ServiceSettings, "service", _table(document, "service"))
    return Workspace(
        root,
        Sampling(
            engines.resolve(sampling.engine),
            sampling.seed,
            quick,
            sampling.attempts,
            60 * sampling.time_limit_minutes,
        ),
        model_settings,
        {name: _section(ReadingOptions, f'files."{name}"', _table(files, name)) for name in files},
        service.quiet_seconds if serving else 0,
    )


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        return {}
    except UnicodeError:
        raise UsageError(f"{path} is not UTF-8. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path} is not valid TOML: {error}. Correct that line.") from None


def _table(parent: Mapping[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(table := parent.get(name, {}), dict):
        raise UsageError(f"{SETTINGS_FILE}: {name} must be a [section], not a single value.")
    return table


def _only(table: Mapping[str, Any], known: list[str], prefix: str) -> None:
    for name in table:
        if name not in known:
            close = suggest(name, known)
            advice = f"Did you mean {close}?" if close else f"Use one of {', '.join(known)}."
            raise UsageError(f"{SETTINGS_FILE}: there is no setting {prefix}{name}. {advice}")


def _merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for name, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(name), dict)
        merged[name] = _merged(base[name], value) if both_tables else value
    return merged


def _section(kind: type[M], where: str, values: Mapping[str, Any]) -> M:
    """Over the defaults, so that one number of a prior can be changed by itself."""
    _only(values, list(kind.model_fields), f"{where}.")
    try:
        return kind.model_validate(_merged(kind().model_dump(), values))
    except ValidationError as error:
        first = error.errors()[0]
        name = ".".join([where, *map(str, first["loc"])])
        raise UsageError(f"{SETTINGS_FILE}: {name} is wrong. {first['msg']}.") from None
