"""Time to pass the convergence gate, and peak memory: python benchmarks/speed.py [CASE ...]"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from cases import CASES


def peak_megabytes() -> float:
    """This process's peak plus its largest sampler's, which is an upper bound."""
    kinds = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    return sum(resource.getrusage(kind).ru_maxrss for kind in kinds) / 1024


def measure(name: str) -> str:
    run = CASES[name].prepare()
    started = time.monotonic()
    result = run()
    seconds = time.monotonic() - started
    ess = min(result.worst["min_ess_bulk"] or 0, result.worst["min_ess_tail"] or 0)
    cells = [name, result.status, result.attempt, f"{seconds:.0f}", f"{ess:.0f}"]
    return f"| {' | '.join(map(str, cells))} | {peak_megabytes():.0f} |"


if __name__ == "__main__":
    print("| Case | Status | Attempts | Seconds | Worst ESS | Peak MB |\n" + "|---" * 6 + "|")
    for case in sys.argv[1:] or CASES:
        # A fresh process, so that one case's memory does not count against the next.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print(pool.submit(measure, case).result(), flush=True)
