"""Connections and transactions."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import ClassVar

import duckdb

from . import layout
from .statements import Connection, LakeError, literal

_DETACH = "USE memory; DETACH lake"
_IDLE: dict[tuple[str, ...], list[Connection]] = defaultdict(list)


@dataclass(frozen=True)
class Lake:
    """With its catalog in a SQLite file, and its locks in files beside it."""

    folder: Path
    extensions: ClassVar[tuple[str, ...]] = ("sqlite_scanner", "ducklake")

    @property
    def catalog(self) -> Path:
        return self.folder / "catalog.sqlite"

    @property
    def files(self) -> Path:
        return self.folder.resolve() / "files"

    def exists(self) -> bool:
        return self.catalog.exists()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent snapshot. Readers never block a writer."""
        with self._borrowed() as connection:
            self._attach_for_reading(connection)
            connection.begin()
            yield connection
            connection.rollback()

    def connect(self) -> Connection:
        """A read-only connection of the caller's own, which sees each new commit."""
        connection = self.engine()
        self._attach_for_reading(connection)
        return connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, under the project's write lock. Never sample inside it."""
        with self.lock("write"):
            if not self.exists():
                self._create()
            with self.attached(read_only=False) as connection:
                connection.begin()
                layout.bring_up_to_date(connection)
                connection.commit()
                connection.begin()
                yield connection
                connection.commit()

    @contextmanager
    def attached(self, *, read_only: bool) -> Iterator[Connection]:
        """The catalog as it is, with no lock, transaction or migration."""
        with self._borrowed() as connection:
            self._attach(connection, read_only=read_only)
            yield connection

    def engine(self) -> Connection:
        """A DuckDB that could attach this lake."""
        connection = duckdb.connect(config={"autoinstall_known_extensions": False})
        for name in self.extensions:
            connection.load_extension(str(extension_path(name)))
        connection.execute("SET enable_progress_bar = false")
        return connection

    @contextmanager
    def lock(self, name: str, single_use: bool = False) -> Iterator[None]:
        """The operating system frees it when its holder dies, so it cannot stick."""
        from filelock import FileLock  # readers do without it, and start sooner

        path = self.folder / "locks" / f"{name}.lock"
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path):
            yield
        if single_use:
            path.unlink(missing_ok=True)

    def is_locked(self, name: str) -> bool:
        from filelock import FileLock, Timeout

        path = self.folder / "locks" / f"{name}.lock"
        try:
            with FileLock(path, timeout=0) if path.exists() else nullcontext():
                return False
        except Timeout:
            return True

    def is_in_use(self) -> bool:
        """Whether anything on this machine holds one of its locks."""
        return any(self.is_locked(path.stem) for path in self.folder.glob("locks/*.lock"))

    def _create(self) -> None:
        """Built aside and renamed, so that nobody ever opens half a catalog."""
        if any(self.files.rglob("*.parquet")):
            raise LakeError(
                f"{self.catalog} is missing but its data remain. Restore it; or, if the lake was "
                "moved to PostgreSQL, restore [postgres] in salmo.toml."
            )
        scratch = Lake(self.folder / "new")
        shutil.rmtree(scratch.folder, ignore_errors=True)
        scratch.folder.mkdir()
        with self._borrowed() as connection:
            scratch._attach(connection, read_only=False, files=self.files)
        scratch.catalog.replace(self.catalog)
        shutil.rmtree(scratch.folder)

    def _attach_for_reading(self, connection: Connection) -> None:
        if self.exists():
            self._attach(connection, read_only=True)
            if layout.is_current(connection):
                return
            connection.execute(_DETACH)
        with self.write():
            pass  # creates or migrates the lake
        self._attach(connection, read_only=True)

    def _attach(
        self, connection: Connection, *, read_only: bool, files: Path | None = None
    ) -> None:
        catalog, options = self._catalog_options(read_only)
        options += [
            # The data path is given every time, so a project still opens after being moved.
            f"DATA_PATH {literal(str(files or self.files))}, OVERRIDE_DATA_PATH true",
            # Rows go to Parquet, never into the catalog, so that there is one way to read them.
            "READ_ONLY" if read_only else "DATA_INLINING_ROW_LIMIT 0",
        ]
        address = literal(f"ducklake:{catalog}")
        try:
            connection.execute(f"ATTACH {address} AS lake ({', '.join(options)}); USE lake")
        except duckdb.Error as error:
            raise LakeError(f"Cannot open the lake in {self.folder}: {error}") from error

    def _catalog_options(self, read_only: bool) -> tuple[str, list[str]]:
        journal = [] if read_only else ["META_JOURNAL_MODE 'WAL'"]
        return f"sqlite:{self.catalog.resolve()}", ["META_BUSY_TIMEOUT 60000", *journal]

    @contextmanager
    def _borrowed(self) -> Iterator[Connection]:
        """Loading the extensions takes 0.2 s, so a DuckDB is kept for reuse, unattached."""
        idle = _IDLE[self.extensions]
        try:
            connection = idle.pop()
        except IndexError:
            connection = self.engine()
        try:
            yield connection
            connection.execute(_DETACH)
        except BaseException:
            connection.close()  # which rolls back
            raise
        idle.append(connection)


def extension_path(name: str) -> Path:
    """An extension inside its wheel. Nothing is ever downloaded."""
    spec = find_spec(f"duckdb_extension_{name}")
    if spec and spec.origin:
        folder = Path(spec.origin).parent / "extensions" / f"v{duckdb.__version__}"
        if (path := folder / f"{name}.duckdb_extension").exists():
            return path
    raise LakeError(f"No {name} extension for DuckDB {duckdb.__version__}. Reinstall Salmo.")
