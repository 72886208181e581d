"""One set of Dagster definitions for the command line, the UI and the tests."""

from pathlib import Path

import dagster as dg

from ..assets.data_assets import data_assets
from ..assets.fit_assets import fit_assets
from ..assets.graph import FILES, fit_key
from ..assets.models import MODELS
from ..assets.workspace import Workspace
from ..sql.lake import Lake
from .project import write_if_absent
from .settings import load_workspace

_INSTANCE_SETTINGS = b"""\
telemetry:
  enabled: false
"""


class Project(dg.ConfigurableResource):
    """The project folder. Its settings are read afresh for each run."""

    root: str

    def create_resource(self, context: dg.InitResourceContext) -> Workspace:
        return load_workspace(Path(self.root))


def build_defs(workspace: Workspace | Project) -> dg.Definitions:
    jobs = [
        dg.define_asset_job("ingest", [FILES], description="Take in what is new in the inbox."),
        dg.define_asset_job(
            "validate", dg.AssetSelection.groups("data"), description="Check the stored datasets."
        ),
        *(dg.define_asset_job(f"fit_{name}", [fit_key(name)]) for name in MODELS),
    ]
    return dg.Definitions(
        assets=[*data_assets(), *fit_assets()],
        jobs=jobs,
        # Assets exchange nothing through Dagster: the lake is their only storage.
        resources={"workspace": workspace, "io_manager": dg.InMemoryIOManager()},
        executor=dg.in_process_executor,
    )


def dagster_home(root: Path) -> Path:
    home = root / "lake" / "dagster"
    write_if_absent(home / "dagster.yaml", _INSTANCE_SETTINGS)
    return home


def open_instance(root: Path) -> dg.DagsterInstance:
    # Two processes creating Dagster's databases at once trip over each other.
    with Lake(root / "lake").lock("dagster"):
        instance = dg.DagsterInstance.from_config(str(dagster_home(root)))
        instance.all_asset_keys()
    return instance
