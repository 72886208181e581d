"""The report, as a Dagster asset."""

import dagster as dg

from .graph import REPORT, fit_key
from .models import MODELS
from .report import write_report
from .workspace import Workspace


@dg.asset(
    key=REPORT,
    deps=[fit_key(name) for name in MODELS],
    group_name="report",
    description="HTML pages: an overview of all rivers, and one for each catchment.",
)
def report(workspace: dg.ResourceParam[Workspace]) -> dg.MaterializeResult:
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(write_report(workspace))})
