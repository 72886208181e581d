"""A PostgreSQL server and a Dask cluster of the tests' own, on loopback."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from support.outside import unavailable
from support.processes import eventually

HOST = "127.0.0.1"


def free_port():
    with socket.create_server((HOST, 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def running(command, log, **options):
    with log.open("ab") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


class Postgres:
    """Logs every statement, and lets nobody in without the password."""

    def __init__(self, folder, programs):
        self.folder, self.programs, self.port = folder, programs, free_port()
        # With the characters that break an address or a connection string.
        self.password = f"{secrets.token_hex(8)} p@ss:'/\\"
        self.log = folder / "log"

    def client(self, program, *arguments):
        command = [self.programs / program, "-h", HOST, "-p", str(self.port), "-U", "salmo"]
        environment = os.environ | {"PGPASSWORD": self.password}
        return subprocess.run([*command, *arguments], env=environment, capture_output=True)

    def new_database(self):
        """Returns its name, and its section of salmo.toml."""
        name = f"project_{secrets.token_hex(4)}"
        self.client("createdb", name).check_returncode()
        return name, f'[postgres]\nhost = "{HOST}"\nport = {self.port}\ndatabase = "{name}"\n'


@contextmanager
def postgres_server():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    if found[-1] is None:
        unavailable("needs PostgreSQL's server programs (Debian's postgresql)")
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as scratch:
        server = Postgres(Path(scratch), Path(found[-1]).parent)
        (server.folder / "password").write_text(server.password)
        if user:
            shutil.chown(scratch, user)
        create = ["-D", "data", "-U", "salmo", "-A", "scram-sha-256", "--pwfile", "password"]
        create += ["--encoding", "UTF8", "--no-locale", "--no-sync"]
        options = {"user": user, "cwd": scratch}
        subprocess.run([found[-1], *create], check=True, capture_output=True, **options)
        serve = ["-D", "data", "-h", HOST, "-p", str(server.port), "-k", "", "-F"]
        command = [server.programs / "postgres", *serve, "-c", "log_statement=all"]
        with running(command, server.log, **options):
            eventually(lambda: server.client("pg_isready").returncode == 0, 60)
            try:
                yield server
            finally:
                stop = [server.programs / "pg_ctl", "stop", "-D", "data", "-m", "fast"]
                subprocess.run(stop, capture_output=True, **options)


class Cluster:
    def __init__(self, folder, stack):
        port = free_port()
        self.address, self.log = f"tcp://{HOST}:{port}", folder / "dask.log"
        self.settings = f'[dask]\nscheduler = "{self.address}"\n'
        self._folder, self._stack, self.workers = folder, stack, []
        http = ["--no-dashboard", "--dashboard-address", f"{HOST}:0"]
        self._start("scheduler", "--host", HOST, "--port", str(port), *http)

    def ensure_workers(self, count):
        from distributed import Client

        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < count:
            options = ["--host", HOST, "--nthreads", "1", "--no-nanny", "--no-dashboard"]
            options += ["--dashboard-address", f"{HOST}:0"]
            self.workers.append(self._start("worker", self.address, *options))
        with Client(self.address, timeout=60) as client:
            eventually(lambda: len(client.nthreads()) == count, 60)

    def _start(self, *arguments):
        command = [Path(sys.executable).with_name("dask"), *arguments]
        return self._stack.enter_context(running(command, self.log, cwd=self._folder))


@contextmanager
def dask_cluster(folder):
    with ExitStack() as stack:
        yield Cluster(folder, stack)
