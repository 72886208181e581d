"""A project folder."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from .errors import UsageError

if TYPE_CHECKING:
    from ..sql.lake import Lake

SETTINGS_FILE = "salmo.toml"


def is_project(root: Path) -> bool:
    return any((root / name).exists() for name in (SETTINGS_FILE, "inbox", "lake"))


def require_project(root: Path) -> Path:
    if not is_project(root):
        raise UsageError(
            f"{root.resolve()} is not a Salmo project. Name one with -C DIR, or make one with "
            "salmo init or salmo demo."
        )
    return root.resolve()


def open_lake(root: Path) -> "Lake":
    """Wherever its catalog is. A local one opens whatever the state of the settings."""
    from ..sql.lake import Lake

    if (local := Lake(root / "lake")).exists():
        return local
    from ..sql.postgres import PostgresLake
    from .deployment import postgres_server
    from .settings_file import read_settings

    server = postgres_server(read_settings(root))
    return PostgresLake(local.folder, server) if server else local


def make_folders(root: Path) -> None:
    for name in ("inbox", "lake", "reports"):
        (root / name).mkdir(parents=True, exist_ok=True)


def write_if_absent(path: Path, content: bytes) -> None:
    """Whatever the user has put there stays."""
    if not path.exists():
        write_whole(path, content)


def write_whole(path: Path, content: bytes) -> None:
    """Renamed into place, as a file cut short by a full disk would otherwise stay for good."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    partial.write_bytes(content)
    partial.replace(path)
