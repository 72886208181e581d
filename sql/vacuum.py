"""Free the draws of superseded fits. Summaries, inputs and the archive are never touched."""

from .lake import Lake
from .statements import records

# Behind a draft, the last converged fit keeps its draws: it returns if the full fit misses.
_SUPERSEDED = """
    SELECT DISTINCT fit_id FROM store.draws
    WHERE fit_id NOT IN (SELECT fit_id FROM results.current_fits)
      AND fit_id NOT IN (
        SELECT arg_max(fit.fit_id, fit.finished_at)
        FROM results.fits AS fit
        JOIN results.current_fits AS draft
            ON draft.model = fit.model AND draft.catchment IS NOT DISTINCT FROM fit.catchment
        WHERE fit.status = 'converged' AND draft.status = 'draft'
        GROUP BY fit.model, fit.catchment
      )"""


def vacuum(lake: Lake) -> tuple[int, int]:
    """Returns how many fits lost their draws, and how many bytes were freed."""

    def size() -> int:
        return sum(path.stat().st_size for path in (lake.folder / "files").rglob("*.parquet"))

    with lake.write() as connection:
        before = size()
        superseded = [row["fit_id"] for row in records(connection, _SUPERSEDED)]
        connection.execute(
            "DELETE FROM store.draws WHERE list_contains(?::VARCHAR[], fit_id)", [superseded]
        )
        # Files go only once the deletion is committed, and the write lock is still held.
        connection.commit()
        connection.execute("CALL ducklake_expire_snapshots('lake', older_than => now())")
        connection.execute("CALL ducklake_cleanup_old_files('lake', cleanup_all => true)")
        connection.begin()
        return len(superseded), before - size()
