"""Time and peak memory of `salmo run --no-fit` on sonar files: python benchmarks/ingest.py"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from salmo.examples.simulations.sonar import simulate_sonar

SALMO = str(Path(sys.executable).with_name("salmo"))

if __name__ == "__main__":
    print("| Rows | Seconds | Peak MB |\n|---|---|---|")
    for rows in (100, 100_000, 300_000, 1_000_000):
        with tempfile.TemporaryDirectory() as project:
            (Path(project) / "inbox").mkdir()
            lengths = simulate_sonar(1, rows).tables["sonar_lengths"]
            lengths.write_csv(Path(project) / "inbox" / "sonar.csv", datetime_format="%F %T")
            started = time.monotonic()
            run = subprocess.Popen(
                [SALMO, "-C", project, "run", "--no-fit"], stdout=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(run.pid, 0)
            if status:
                sys.exit("The file was not accepted.")
            print(
                f"| {rows:,} | {time.monotonic() - started:.1f} | {usage.ru_maxrss / 1024:.0f} |",
                flush=True,
            )
