"""Files to arrays with coordinates, units and a CRS, and back."""

from jaxfield.io._approximations import read_approximation, write_approximation
from jaxfield.io._bodies import BodyFile, read_bodies, write_bodies
from jaxfield.io._checkpoints import Checkpoint
from jaxfield.io._grids import read_grid, write_grid
from jaxfield.io._layers import LayerFile, read_layers
from jaxfield.io._line import read_line
from jaxfield.io._logs import WellLog, read_checkshots, read_log
from jaxfield.io._models import MeshModel, read_model, write_model
from jaxfield.io._picks import Picks, read_picks, write_picks
from jaxfield.io._resample import project_grid
from jaxfield.io._survey import Survey, read_points, read_survey
from jaxfield.io._table import read_table
from jaxfield.io._trace_set import Traces
from jaxfield.io._traces import read_traces, write_traces
from jaxfield.io._ubc import read_mesh
from jaxfield.io._velocities import VelocityModel, read_velocity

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
