"""The data that `salmo demo` runs on. Each folder's SOURCES.md credits its collectors."""

from pathlib import Path

_HOME = Path(__file__).parent


def example_files() -> dict[str, bytes]:
    """The demo's inbox, by path within it."""
    paths = sorted(_HOME.glob("*/*.csv"))
    return {path.relative_to(_HOME).as_posix(): path.read_bytes() for path in paths}


def example_settings() -> bytes:
    return (_HOME / "salmo.toml").read_bytes()
