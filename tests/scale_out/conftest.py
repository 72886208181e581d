from importlib.util import find_spec

import pytest

from support.outside import unavailable
from support.servers import dask_cluster, postgres_server


@pytest.fixture(scope="session")
def postgres():
    if not find_spec("dagster_dask"):
        unavailable('needs `pip install ".[scale-out]"`')
    with postgres_server() as server, pytest.MonkeyPatch.context() as environment:
        environment.setenv("PGPASSWORD", server.password)
        yield server


@pytest.fixture(scope="session")
def standing_cluster(postgres, tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture
def cluster(standing_cluster):
    standing_cluster.ensure_workers(2)
    return standing_cluster


@pytest.fixture
def shared_project(project, postgres, cluster):
    """Set up by its settings alone."""
    project.database, settings = postgres.new_database()
    project.configure(settings + cluster.settings)
    return project
