"""Debian's `jags`, driven through its terminal so that chains can be extended and timed."""

import os
import re
import subprocess
import time
import tty
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

Values = Mapping[str, Any]
_ADAPTATION = 1000


class JagsError(Exception):
    pass


class Session:
    """The chains, shared among as many processes as there are cores."""

    def __init__(self, folder: Path, chains: int) -> None:
        count = min(chains, os.cpu_count() or 1)
        self._chains = np.array_split(np.arange(chains), count)
        self._folders = [folder / str(number) for number in range(count)]
        self._processes, self._keyboards = [], []
        for own in self._folders:
            own.mkdir()
            # From a pipe, JAGS would wait for the last command before obeying the first.
            keyboard, terminal = os.openpty()
            tty.setraw(terminal)
            with (own / "log").open("w") as log:
                process = subprocess.Popen(
                    ["jags"], cwd=own, stdin=terminal, stdout=log, stderr=log
                )
            os.close(terminal)
            self._processes.append(process)
            self._keyboards.append(keyboard)
        # Compiling, adapting and updating. Not its text files, which an R user never waits for.
        self.seconds = 0.0

    def start(self, program: str, data: Values, inits: Sequence[Values], seed: int) -> None:
        used = set(re.findall(r"\w+", re.sub("#.*", "", program)))
        for folder, chains in zip(self._folders, self._chains, strict=True):
            (folder / "model").write_text(f"model {{\n{program}}}\n", encoding="utf-8")
            (folder / "data").write_text(_dump({k: v for k, v in data.items() if k in used}))
            for position, chain in enumerate(chains, 1):
                stream = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed + chain}\n'
                (folder / f"inits{position}").write_text(_dump(inits[chain]) + stream)
        self.seconds += self._run(
            [
                # glm updates linear blocks jointly, and mix has the beta-binomial.
                *("load glm", "load mix", 'model in "model"', 'data in "data"'),
                f"compile, nchains({len(chains)})",
                *(f'parameters in "inits{n + 1}", chain({n + 1})' for n in range(len(chains))),
                *("initialize", f"adapt {_ADAPTATION}"),
            ]
            for chains in self._chains
        )

    def extend(self, names: Sequence[str], draws: int, thin: int) -> dict[str, np.ndarray]:
        """More draws of each name, as (quantity, chain, draw) with the first index fastest."""
        watch = [f"monitor {name}, thin({thin})" for name in names]
        self.seconds += self._run([*watch, f"update {draws * thin}"] for _ in self._folders)
        self._run(["coda *", *(f"monitor clear {name}" for name in names)] for _ in self._folders)
        files = [
            folder / f"CODAchain{position + 1}.txt"
            for folder, chains in zip(self._folders, self._chains, strict=True)
            for position in range(len(chains))
        ]
        values = np.stack([_last_column(path).reshape(-1, draws) for path in files], axis=1)
        index = (self._folders[0] / "CODAindex.txt").read_text().splitlines()
        owners = np.array([re.split(r"[\[ ]", line)[0] for line in index])
        return {name: values[owners == name] for name in names}

    @property
    def pids(self) -> list[int]:
        return [process.pid for process in self._processes]

    def close(self) -> None:
        for process, keyboard in zip(self._processes, self._keyboards, strict=True):
            process.kill()
            process.wait()
            os.close(keyboard)

    def _run(self, scripts: Iterable[list[str]]) -> float:
        """Give each process its commands, and return the seconds until all have finished."""
        started = time.monotonic()
        for folder, keyboard, script in zip(self._folders, self._keyboards, scripts, strict=True):
            (folder / "done").unlink(missing_ok=True)
            # JAGS buffers its output, so a file is the only prompt sign that it has finished.
            os.write(keyboard, "\n".join([*script, 'samplers to "done"\n']).encode())
        for folder, process in zip(self._folders, self._processes, strict=True):
            while not (finished := (folder / "done").exists()) or _has_failed(folder):
                if finished or process.poll() is not None or _has_failed(folder):
                    raise JagsError((folder / "log").read_text()[-1500:])
                time.sleep(0.005)
        return time.monotonic() - started


@contextmanager
def open_session(chains: int) -> Iterator[Session]:
    with TemporaryDirectory() as folder:
        session = Session(Path(folder), chains)
        try:
            yield session
        finally:
            session.close()


def _has_failed(folder: Path) -> bool:
    return bool(re.search("error|fail|can't", (folder / "log").read_text(), re.IGNORECASE))


def _last_column(path: Path) -> np.ndarray:
    table = pl.read_csv(path, separator=" ", has_header=False, infer_schema=False)
    return table[:, -1].cast(pl.Float64).to_numpy()


def _dump(values: Values) -> str:
    """R's dump format. NaN is unknown, and an empty array is left out."""
    lines = []
    for name, value in values.items():
        array = np.asarray(value, float)
        numbers = ", ".join("NA" if np.isnan(x) else repr(x) for x in array.ravel("F").tolist())
        if array.ndim > 1 and array.size:
            shape = ", ".join(map(str, array.shape))
            lines.append(f'"{name}" <- structure(c({numbers}), .Dim = c({shape}))\n')
        elif array.size:
            lines.append(f'"{name}" <- c({numbers})\n')
    return "".join(lines)
