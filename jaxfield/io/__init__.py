"""Files to arrays with coordinates, units and a CRS, and back."""

from jaxfield.io._grids.formats import read_grid, write_grid
from jaxfield.io._grids.resample import project_grid
from jaxfield.io._models.approximations import read_approximation, write_approximation
from jaxfield.io._models.bodies import BodyFile, read_bodies, write_bodies
from jaxfield.io._models.checkpoints import Checkpoint
from jaxfield.io._models.layers import LayerFile, read_layers
from jaxfield.io._models.meshes import MeshModel, read_model, write_model
from jaxfield.io._models.ubc import read_mesh
from jaxfield.io._models.velocities import VelocityModel, read_velocity
from jaxfield.io._surveys.survey import Survey, read_points, read_survey
from jaxfield.io._tables.table import read_table
from jaxfield.io._text.numbers import parse_number
from jaxfield.io._traces.formats import read_traces, write_traces
from jaxfield.io._traces.line import read_line
from jaxfield.io._traces.picks import Picks, read_picks, write_picks
from jaxfield.io._traces.trace_set import Traces
from jaxfield.io._wells.logs import WellLog, read_checkshots, read_log

__all__ = [
    "BodyFile",
    "Checkpoint",
    "LayerFile",
    "MeshModel",
    "Picks",
    "Survey",
    "Traces",
    "VelocityModel",
    "WellLog",
    "parse_number",
    "project_grid",
    "read_approximation",
    "read_bodies",
    "read_checkshots",
    "read_grid",
    "read_layers",
    "read_line",
    "read_log",
    "read_mesh",
    "read_model",
    "read_picks",
    "read_points",
    "read_survey",
    "read_table",
    "read_traces",
    "read_velocity",
    "write_approximation",
    "write_bodies",
    "write_grid",
    "write_model",
    "write_picks",
    "write_traces",
]
