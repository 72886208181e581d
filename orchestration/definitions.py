"""One set of Dagster definitions for the command line, the UI and the tests."""

from pathlib import Path

import dagster as dg

from ..assets.data_assets import data_assets
from ..assets.fit_assets import fit_assets
from ..assets.graph import FILES, REPORT, fit_key
from ..assets.models import MODELS
from ..assets.report_asset import report
from ..assets.workspace import Workspace
from .sensor import build_sensor
from .settings import load_workspace


class Project(dg.ConfigurableResource):
    """The project folder. Its settings are read afresh for each run."""

    root: str

    def create_resource(self, context: dg.InitResourceContext) -> Workspace:
        return load_workspace(Path(self.root), serving=True)


def build_defs(workspace: Workspace | Project) -> dg.Definitions:
    jobs = [
        dg.define_asset_job("ingest", [FILES], description="Take in what is new in the inbox."),
        dg.define_asset_job(
            "validate", dg.AssetSelection.groups("data"), description="Check the stored datasets."
        ),
        dg.define_asset_job("write_report", [REPORT]),
        *(dg.define_asset_job(f"fit_{name}", [fit_key(name)]) for name in MODELS),
    ]
    return dg.Definitions(
        assets=[*data_assets(), *fit_assets(), report],
        jobs=jobs,
        sensors=[build_sensor(Path(workspace.root), jobs)],
        # Assets exchange nothing through Dagster: the lake is their only storage.
        resources={"workspace": workspace, "io_manager": dg.InMemoryIOManager()},
        executor=dg.in_process_executor,
    )
