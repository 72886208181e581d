import os

import pytest
from filelock import FileLock
from hypothesis import settings

from salmo.orchestration.commands.demo import create_demo
from support.projects import Project

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """One demo project for all tests and workers. Each fit is made when first asked for."""
    base = tmp_path_factory.getbasetemp()
    root = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo"
    with FileLock(root.with_suffix(".lock")):
        create_demo(root)
    return Project(root)
