"""What Dagster's own processes load. SALMO_PROJECT names the project folder."""

import os

from .definitions import Project, build_defs

defs = build_defs(Project(root=os.environ["SALMO_PROJECT"]))
