import re
import shutil

import pytest

from salmo.sql import moving
from support.projects import REDDS, Project

TABLES = (
    "results.posterior",
    "results.fits",
    "data.redd_counts",
    "quality.files",
    "quality.revisions",
    "results.dictionary",
)


def contents(project):
    return [project.rows(f"FROM {table} ORDER BY ALL") for table in TABLES]


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    """With a revision, a refusal, a superseded fit and vacuumed draws."""
    project = Project(tmp_path_factory.mktemp("used") / "project")
    project.drop("a.csv", REDDS)
    project.salmo("run")
    project.drop("fix.csv", "catchment,year,redds\nTest,2010,55\n")
    bad = project.drop("bad.csv", "catchment,year,redds\nTest,2010,many\n")
    project.salmo("run", status=1)
    bad.unlink()
    project.salmo("vacuum")
    return project


@pytest.fixture
def local(used, postgres, tmp_path):
    project = Project(shutil.copytree(used.root, tmp_path / "project"))
    project.configure(postgres.new_database()[1])
    return project


def test_a_moved_lake_is_whole_and_carries_on(local, used):
    assert "Run salmo move-lake" in local.salmo("run", status=2).output
    assert "Moved the catalog" in local.salmo("move-lake").output
    assert not (local.root / "lake" / "catalog.sqlite").exists()
    assert contents(local) == contents(used)
    assert "up to date" in local.salmo("run").output
    local.drop("more.csv", "catchment,year,redds\nTest,2016,70\n").touch()
    local.salmo("run")
    assert local.value("SELECT max(year) FROM results.posterior WHERE NOT stale") == 2016
    assert "row added" in local.salmo("diff").output
    assert "1 superseded" in local.salmo("vacuum").output
    local.salmo("sql", "DELETE FROM data.redd_counts", status=1)
    wipe = "CALL postgres_execute('__ducklake_metadata_lake', 'DROP SCHEMA salmo_lake CASCADE')"
    for statement in (wipe, wipe.replace("CALL", "FROM")):
        assert re.search("only reads|read-only", local.salmo("sql", statement, status=1).output)
    assert local.value("SELECT count(*) FROM results.fits") == 3

    local.configure("")
    assert "restore [postgres]" in local.salmo("status", status=1).output


@pytest.mark.parametrize("step", ["_copy", "_retire"])
def test_a_move_that_stops_halfway_loses_nothing_and_can_be_repeated(
    local, used, monkeypatch, step
):
    def fail(*_):
        raise OSError("the power failed")

    with monkeypatch.context() as broken:
        broken.setattr(moving, step, fail)
        local.salmo("move-lake", status=1)
    assert contents(local) == contents(used)
    local.salmo("move-lake")
    assert contents(local) == contents(used)


def test_a_copy_that_differs_is_never_used(local, monkeypatch):
    copy = moving._copy

    def lose_a_file(old, new):
        copy(old, new)
        with new.server.session() as session:
            session.execute(f"DELETE FROM {new.schema}.ducklake_data_file WHERE record_count = 6")

    monkeypatch.setattr(moving, "_copy", lose_a_file)
    assert "nothing was moved" in local.salmo("move-lake", status=1).output
    assert (local.root / "lake" / "catalog.sqlite").exists()


def test_a_database_serves_one_folder_and_follows_it(local, used, tmp_path):
    local.salmo("move-lake")
    copy = Project(shutil.copytree(local.root, tmp_path / "copy"))
    assert "belongs to the project" in copy.salmo("run", status=1).output
    assert "still there" in copy.salmo("move-lake", status=1).output
    shutil.rmtree(local.root)
    copy.salmo("move-lake")
    assert contents(copy) == contents(used)


def test_a_project_in_use_is_not_moved(local):
    with local.lake.lock("serve"):
        assert "Stop salmo serve" in local.salmo("move-lake", status=2).output


def test_a_wrong_password_is_a_sentence_that_does_not_repeat_it(local, used, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", "not-the-password")
    output = local.salmo("move-lake", status=1).output
    assert "PGPASSWORD" in output
    assert "not-the-password" not in output
    assert contents(local) == contents(used)
