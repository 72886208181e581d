"""Peak memory of a group of processes."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil


@dataclass
class Peak:
    megabytes: float = 0


def family(pid: int | None = None) -> Callable[[], list[psutil.Process]]:
    """A process, by default this one, and whatever it has started."""
    parent = psutil.Process(pid)
    return lambda: [parent, *parent.children(recursive=True)]


@contextmanager
def peak_memory(processes: Callable[[], Iterable[psutil.Process]]) -> Iterator[Peak]:
    """Their resident memory added together, looked at ten times a second."""
    peak, stop = Peak(), threading.Event()

    def look() -> None:
        with suppress(psutil.Error):  # one of them ended meanwhile
            total = sum(process.memory_info().rss for process in processes())
            peak.megabytes = max(peak.megabytes, total / 2**20)

    def watch() -> None:
        while not stop.wait(0.1):
            look()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peak
    finally:
        look()
        stop.set()
        watcher.join()
