"""Time and peak memory of `salmo run --no-fit` on sonar files: python benchmarks/ingest.py"""

import tempfile
from pathlib import Path

from commands import measure
from tables import print_header, print_row

from salmo.examples.simulations.sonar import simulate_sonar

if __name__ == "__main__":
    print_header("Rows", "Seconds", "Peak MB")
    for rows in (100, 100_000, 300_000, 1_000_000):
        with tempfile.TemporaryDirectory() as project:
            (Path(project) / "inbox").mkdir()
            lengths = simulate_sonar(1, rows).tables["sonar_lengths"]
            lengths.write_csv(Path(project) / "inbox" / "sonar.csv", datetime_format="%F %T")
            print_row(rows, *measure("-C", project, "run", "--no-fit"))
