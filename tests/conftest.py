import os
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from salmo.orchestration.commands.demo import create_demo
from support.projects import Project, salmo

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--demo", help="Keep the shared demo project here, to reuse its fits.")


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


@pytest.fixture(scope="session")
def demo(tmp_path_factory, pytestconfig):
    """One demo project for all tests and workers. Each fit is made when first asked for."""
    base = tmp_path_factory.getbasetemp()
    root = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo"
    root = Path(pytestconfig.getoption("demo") or root)
    with FileLock(root.with_suffix(".lock")):
        create_demo(root)
    return Project(root)


@pytest.fixture(scope="session")
def finished(demo):
    """The demo with every fit made."""
    result = salmo("demo", demo.root)
    assert result.exit_code == 0, result.output
    return demo
