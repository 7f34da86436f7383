"""Files to arrays with coordinates, units and a CRS, and back."""

from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import HeightReference, Meaning
from jaxfield._meaning.units import Unit, parse_unit
from jaxfield.io._atomic import ResultFolder
from jaxfield.io._grids.formats import read_grid, write_grid
from jaxfield.io._grids.meaning import meaning_of
from jaxfield.io._grids.region import cut_grid
from jaxfield.io._grids.resample import project_grid
from jaxfield.io._models.approximations import read_approximation, write_approximation
from jaxfield.io._models.bodies import BodyFile, read_bodies, write_bodies
from jaxfield.io._models.checkpoints import Checkpoint
from jaxfield.io._models.contacts import write_contact
from jaxfield.io._models.layers import LayerFile, read_layers
from jaxfield.io._models.meshes import (
    MeshModel,
    is_mesh_model,
    read_model,
    read_models,
    require_model_format,
    write_model,
    write_models,
)
from jaxfield.io._models.properties import MeshModels
from jaxfield.io._models.rock_classes import read_rock_classes
from jaxfield.io._models.ubc import read_mesh
from jaxfield.io._models.velocities import read_velocity, write_velocity
from jaxfield.io._surveys.points import Positions, read_points, read_positions
from jaxfield.io._surveys.readings import Readings, read_readings
from jaxfield.io._surveys.several import read_surveys
from jaxfield.io._surveys.survey import Survey, read_survey
from jaxfield.io._tables.csv import write_table
from jaxfield.io._tables.reading import read_table
from jaxfield.io._text.numbers import parse_number
from jaxfield.io._traces.formats import read_traces, write_traces
from jaxfield.io._traces.geometry import StraightLine, has_offsets, straight_line, trace_spacing
from jaxfield.io._traces.line import read_line
from jaxfield.io._traces.picks import Picks, read_picks, write_picks
from jaxfield.io._traces.trace_set import Traces
from jaxfield.io._wells.depths import read_wells
from jaxfield.io._wells.either import read_log_or_layers
from jaxfield.io._wells.logs import WellLog, read_checkshots, read_log
from jaxfield.io._wells.samples import read_samples
from jaxfield.seismic._velocity.model import VelocityModel

__all__ = [
    "BodyFile",
    "Checkpoint",
    "HeightReference",
    "LayerFile",
    "Meaning",
    "MeshModel",
    "MeshModels",
    "Picks",
    "Positions",
    "Quantity",
    "Readings",
    "ResultFolder",
    "StraightLine",
    "Survey",
    "Traces",
    "Unit",
    "VelocityModel",
    "WellLog",
    "cut_grid",
    "has_offsets",
    "is_mesh_model",
    "meaning_of",
    "parse_number",
    "parse_unit",
    "project_grid",
    "read_approximation",
    "read_bodies",
    "read_checkshots",
    "read_grid",
    "read_layers",
    "read_line",
    "read_log",
    "read_log_or_layers",
    "read_mesh",
    "read_model",
    "read_models",
    "read_picks",
    "read_points",
    "read_positions",
    "read_readings",
    "read_rock_classes",
    "read_samples",
    "read_survey",
    "read_surveys",
    "read_table",
    "read_traces",
    "read_velocity",
    "read_wells",
    "require_model_format",
    "straight_line",
    "trace_spacing",
    "write_approximation",
    "write_bodies",
    "write_contact",
    "write_grid",
    "write_model",
    "write_models",
    "write_picks",
    "write_table",
    "write_traces",
    "write_velocity",
]
