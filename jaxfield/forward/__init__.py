"""Forward operators: pure functions from sources to fields."""

from jaxfield.forward._bodies.demagnetization import self_consistent_magnetization, subdivide
from jaxfield.forward._bodies.model import Body, model_gravity, model_magnetic
from jaxfield.forward._bodies.points import dipole_magnetic, point_gravity
from jaxfield.forward._bodies.polygons import polygon_gravity, polygon_magnetic
from jaxfield.forward._bodies.polyhedra import polyhedron_gravity, polyhedron_magnetic
from jaxfield.forward._bodies.prisms import prism_gravity, prism_magnetic
from jaxfield.forward._bodies.profiles import (
    cylinder_gravity,
    cylinder_magnetic,
    dyke_gravity,
    dyke_magnetic,
    fault_gravity,
    fault_magnetic,
    line_gravity,
    line_magnetic,
    plate_gravity,
    plate_magnetic,
)
from jaxfield.forward._bodies.solids import (
    rod_gravity,
    rod_magnetic,
    sphere_gravity,
    sphere_magnetic,
)
from jaxfield.forward._contacts.exact import contact_gravity, contact_magnetic, terrain_gravity
from jaxfield.forward._contacts.parker import Series, parker_gravity, parker_magnetic
from jaxfield.forward._layered.equal_time import (
    layered_reflection,
    layered_transmission,
    reflection_coefficients,
)
from jaxfield.forward._layered.plane_waves import split_waves, wave_system
from jaxfield.forward._layered.propagator import Propagator, propagator
from jaxfield.forward._layered.response import Response, layered_response, layered_seismogram
from jaxfield.forward._magnetization import magnetic_vector, magnetization, total_field_anomaly
from jaxfield.forward._mesh.demagnetization import MeshMagnetization, mesh_magnetization
from jaxfield.forward._mesh.fields import mesh_gravity, mesh_magnetic, mesh_magnetic_vector
from jaxfield.forward._mesh.mesh import Mesh
from jaxfield.forward._mesh.operator import MeshOperator
from jaxfield.forward._rays.refraction import refraction_times

__all__ = [
    "Body",
    "Mesh",
    "MeshMagnetization",
    "MeshOperator",
    "Propagator",
    "Response",
    "Series",
    "contact_gravity",
    "contact_magnetic",
    "cylinder_gravity",
    "cylinder_magnetic",
    "dipole_magnetic",
    "dyke_gravity",
    "dyke_magnetic",
    "fault_gravity",
    "fault_magnetic",
    "layered_reflection",
    "layered_response",
    "layered_seismogram",
    "layered_transmission",
    "line_gravity",
    "line_magnetic",
    "magnetic_vector",
    "magnetization",
    "mesh_gravity",
    "mesh_magnetic",
    "mesh_magnetic_vector",
    "mesh_magnetization",
    "model_gravity",
    "model_magnetic",
    "parker_gravity",
    "parker_magnetic",
    "plate_gravity",
    "plate_magnetic",
    "point_gravity",
    "polygon_gravity",
    "polygon_magnetic",
    "polyhedron_gravity",
    "polyhedron_magnetic",
    "prism_gravity",
    "prism_magnetic",
    "propagator",
    "reflection_coefficients",
    "refraction_times",
    "rod_gravity",
    "rod_magnetic",
    "self_consistent_magnetization",
    "sphere_gravity",
    "sphere_magnetic",
    "split_waves",
    "subdivide",
    "terrain_gravity",
    "total_field_anomaly",
    "wave_system",
]
