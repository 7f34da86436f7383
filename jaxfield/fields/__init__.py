"""Gravity and magnetic processing and inversion."""

from jaxfield.fields import responses, stencils
from jaxfield.fields._approximation.alternation import Alternation, alternate_dimensions
from jaxfield.fields._approximation.control import Control, three_step_control
from jaxfield.fields._approximation.gridding import GridNodes, design_grid
from jaxfield.fields._approximation.result import Approximation
from jaxfield.fields._approximation.workflow import approximate
from jaxfield.fields._bodies.checks import check_bodies
from jaxfield.fields._bodies.fit import BodyFit, fit_bodies
from jaxfield.fields._bodies.placing import Placement, place_stations
from jaxfield.fields._detection.euler import EulerSolutions, euler_deconvolution
from jaxfield.fields._detection.workflow import Detection, detect
from jaxfield.fields._geology.records import RockClass, Samples
from jaxfield.fields._grids.extension import fill_gaps
from jaxfield.fields._grids.labels import grid_spacing
from jaxfield.fields._grids.nodes import nearest_nodes, node_coordinates
from jaxfield.fields._grids.north import grid_declination
from jaxfield.fields._inversion.contact import ContactInversion, invert_contact
from jaxfield.fields._inversion.contact_problem import ContactProblem, contact_problem
from jaxfield.fields._inversion.mesh import invert_gravity, invert_magnetic
from jaxfield.fields._inversion.mesh_design import design_mesh
from jaxfield.fields._inversion.mesh_problem import MeshProblem, mesh_problem
from jaxfield.fields._inversion.mesh_result import MeshInversion
from jaxfield.fields._inversion.weighting import cell_weights, mesh_stabilizer
from jaxfield.fields._reduction.bouguer import bouguer_disturbance
from jaxfield.fields._separation.correlation import Correlation, separate_by_correlation
from jaxfield.fields._separation.fitted_sources import SourceSeparation, separate_by_sources
from jaxfield.fields._separation.harmonic import extrapolate_profile, split_profile
from jaxfield.fields._separation.regression import (
    Reduction,
    Separation,
    separate_bodies,
    separate_components,
    separate_trend,
)
from jaxfield.fields._separation.sweeping import Sweeping, separate_by_sweeping
from jaxfield.fields._surveys.data_sets import DataSet
from jaxfield.fields._surveys.modelling import model_fields
from jaxfield.fields._surveys.plan import SurveysProblem
from jaxfield.fields._surveys.result import DataFit, SurveysInversion
from jaxfield.fields._surveys.workflow import invert_surveys, surveys_problem
from jaxfield.fields._transforms.depth_response import depth_response, pseudo_section
from jaxfield.fields._transforms.direction import MagnetizationEstimate, estimate_magnetization
from jaxfield.fields._transforms.named import (
    continue_field,
    horizontal_gradient,
    poisson_ratio,
    pseudo_gravity,
    reduce_to_pole,
    tilt,
    total_gradient,
)
from jaxfield.fields._transforms.poisson import Continuation, continue_iteratively
from jaxfield.fields._transforms.spectral import transform
from jaxfield.fields._transforms.spectrum import Spectrum, radial_spectrum
from jaxfield.fields._transforms.stabilized import Stabilized, stabilized_transform
from jaxfield.fields._transforms.windows import apply_stencil, significance
from jaxfield.fields._uncertainty.records import BodyEstimate, Ensemble, Interval

__all__ = [
    "Alternation",
    "Approximation",
    "BodyEstimate",
    "BodyFit",
    "ContactInversion",
    "ContactProblem",
    "Continuation",
    "Control",
    "Correlation",
    "DataFit",
    "DataSet",
    "Detection",
    "Ensemble",
    "EulerSolutions",
    "GridNodes",
    "Interval",
    "MagnetizationEstimate",
    "MeshInversion",
    "MeshProblem",
    "Placement",
    "Reduction",
    "RockClass",
    "Samples",
    "Separation",
    "SourceSeparation",
    "Spectrum",
    "Stabilized",
    "SurveysInversion",
    "SurveysProblem",
    "Sweeping",
    "alternate_dimensions",
    "apply_stencil",
    "approximate",
    "bouguer_disturbance",
    "cell_weights",
    "check_bodies",
    "contact_problem",
    "continue_field",
    "continue_iteratively",
    "depth_response",
    "design_grid",
    "design_mesh",
    "detect",
    "estimate_magnetization",
    "euler_deconvolution",
    "extrapolate_profile",
    "fill_gaps",
    "fit_bodies",
    "grid_declination",
    "grid_spacing",
    "horizontal_gradient",
    "invert_contact",
    "invert_gravity",
    "invert_magnetic",
    "invert_surveys",
    "mesh_problem",
    "mesh_stabilizer",
    "model_fields",
    "nearest_nodes",
    "node_coordinates",
    "place_stations",
    "poisson_ratio",
    "pseudo_gravity",
    "pseudo_section",
    "radial_spectrum",
    "reduce_to_pole",
    "responses",
    "separate_bodies",
    "separate_by_correlation",
    "separate_by_sources",
    "separate_by_sweeping",
    "separate_components",
    "separate_trend",
    "significance",
    "split_profile",
    "stabilized_transform",
    "stencils",
    "surveys_problem",
    "three_step_control",
    "tilt",
    "total_gradient",
    "transform",
]
