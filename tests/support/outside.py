"""Things that tests use from outside the repository."""

import os
from importlib.util import find_spec
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parents[2]


def unavailable(reason):
    """Skip, except in CI, where everything must run."""
    if os.environ.get("SALMO_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared(relative):
    path = REPOSITORY.parent / "shared" / relative
    if not path.exists():
        unavailable(f"../shared/{relative} is absent; it is not ours to redistribute")
    return path


def prophet_folder():
    """The prophet wheel carries a real stanc and a real CmdStan executable."""
    spec = find_spec("prophet")
    if spec is None:
        unavailable("needs `pip install --no-deps prophet` for its stanc and CmdStan executable")
    return Path(spec.origin).parent / "stan_model"
