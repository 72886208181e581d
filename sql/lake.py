"""Connections and transactions."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import duckdb

from . import layout
from .statements import Connection, LakeError, literal

_EXTENSIONS = ("sqlite_scanner", "ducklake")
_DETACH = "USE memory; DETACH lake"
_IDLE: list[Connection] = []


@dataclass(frozen=True)
class Lake:
    folder: Path

    @property
    def catalog(self) -> Path:
        return self.folder / "catalog.sqlite"

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent snapshot. Readers never block a writer."""
        with _borrowed() as connection:
            self._attach_for_reading(connection)
            connection.begin()
            yield connection
            connection.rollback()

    def connect(self) -> Connection:
        """A read-only connection of the caller's own, which sees each new commit."""
        connection = _new_connection()
        self._attach_for_reading(connection)
        return connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, under the project's write lock. Never sample inside it."""
        with self.lock("write"):
            if not self.catalog.exists():
                self._create()
            with _borrowed() as connection:
                self._attach(connection, self.folder, read_only=False)
                connection.begin()
                layout.bring_up_to_date(connection)
                connection.commit()
                connection.begin()
                yield connection
                connection.commit()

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

    def _create(self) -> None:
        """Built aside and renamed, so that nobody ever opens half a catalog."""
        if any((self.folder / "files").rglob("*.parquet")):
            raise LakeError(f"{self.catalog} is missing but its data remain. Restore it.")
        scratch = self.folder / "new"
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        with _borrowed() as connection:
            self._attach(connection, scratch, read_only=False)
        (scratch / self.catalog.name).replace(self.catalog)
        shutil.rmtree(scratch)

    def _attach_for_reading(self, connection: Connection) -> None:
        if self.catalog.exists():
            self._attach(connection, self.folder, read_only=True)
            if layout.is_current(connection):
                return
            connection.execute(_DETACH)
        with self.write():
            pass  # creates or migrates the lake
        self._attach(connection, self.folder, read_only=True)

    def _attach(self, connection: Connection, catalog_folder: Path, *, read_only: bool) -> None:
        # The data path is given every time, so a project still opens after being moved.
        options = [
            f"DATA_PATH {literal(str(self.folder.resolve() / 'files'))}",
            "OVERRIDE_DATA_PATH true",
            "META_BUSY_TIMEOUT 60000",
            # Rows go to Parquet, never into the catalog, so that there is one way to read them.
            "READ_ONLY" if read_only else "META_JOURNAL_MODE 'WAL', DATA_INLINING_ROW_LIMIT 0",
        ]
        address = literal(f"ducklake:sqlite:{catalog_folder.resolve() / self.catalog.name}")
        try:
            connection.execute(f"ATTACH {address} AS lake ({', '.join(options)}); USE lake")
        except duckdb.Error as error:
            raise LakeError(f"Cannot open the lake in {self.folder}: {error}") from error


@contextmanager
def _borrowed() -> Iterator[Connection]:
    """Loading the extensions takes 0.2 s, so a DuckDB is kept for reuse, attached to nothing."""
    try:
        connection = _IDLE.pop()
    except IndexError:
        connection = _new_connection()
    try:
        yield connection
        connection.execute(_DETACH)
    except BaseException:
        connection.close()  # which rolls back
        raise
    _IDLE.append(connection)


def _new_connection() -> Connection:
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    for name in _EXTENSIONS:
        connection.load_extension(str(extension_path(name)))
    connection.execute("SET enable_progress_bar = false")
    return connection


def extension_path(name: str) -> Path:
    """An extension inside its wheel. Nothing is ever downloaded."""
    spec = find_spec(f"duckdb_extension_{name}")
    if spec and spec.origin:
        folder = Path(spec.origin).parent / "extensions" / f"v{duckdb.__version__}"
        if (path := folder / f"{name}.duckdb_extension").exists():
            return path
    raise LakeError(f"No {name} extension for DuckDB {duckdb.__version__}. Reinstall Salmo.")
