from pathlib import Path

from ...assets.exporting import write_table
from ...data_quality.names import suggest
from ...sql.statements import records
from ..api import Results
from ..display import say
from ..errors import UsageError

# Left out unless named: they run to millions of rows, or repeat the rest.
_BULKY = ("results.draws", "results.posterior_history")


def export_tables(
    root: Path, names: tuple[str, ...], style: str, catchment: str | None, folder: Path
) -> None:
    with Results(root).lake.read() as connection:
        listing = records(
            connection,
            "SELECT DISTINCT schema_name || '.' || table_name AS name FROM results.dictionary",
        )
        known = sorted(row["name"] for row in listing)
        chosen = [_full_name(name, known) for name in names]
        folder.mkdir(parents=True, exist_ok=True)
        for name in chosen or [n for n in known if n.startswith("results.") and n not in _BULKY]:
            filtered = (
                catchment is not None and "catchment" in connection.sql(f"FROM {name}").columns
            )
            query = f"FROM {name}" + " WHERE lower(catchment) = lower(?)" * filtered
            frame = connection.execute(query, [catchment] * filtered).pl()
            if chosen or len(frame):
                write_table(frame, path := folder / f"{name}.{style}")
                say(f"{path}: {len(frame):,} rows")


def export_fit(root: Path, names: tuple[str, ...], catchment: str | None, folder: Path) -> None:
    if not names:
        raise UsageError("Name a model or a fit id to export as NetCDF.")
    results = Results(root)
    for name in names:
        fit = results.fit(name, catchment)
        tree = results.arviz(fit["fit_id"])
        folder.mkdir(parents=True, exist_ok=True)
        tree.to_netcdf(path := folder / f"{fit['model']}-{fit['fit_id']}.nc", engine="h5netcdf")
        say(f"{path}: {fit['status']}{', stale' if fit['stale'] else ''}")


def _full_name(name: str, known: list[str]) -> str:
    for candidate in (name, f"results.{name}", f"data.{name}", f"quality.{name}"):
        if candidate in known:
            return candidate
    close = suggest(name, known, closeness=0.5)
    raise UsageError(
        f"There is no table {name}. "
        + (f"Did you mean {close}?" if close else "See results.dictionary.")
    )
