"""Bodies as pytrees, and the field of a model made of them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import as_array, is_concrete, require_choice, require_finite
from jaxfield.forward._arguments import Triple, any_stations
from jaxfield.forward._bodies import polygons, polyhedra, prisms, profiles, solids
from jaxfield.forward._bodies.demagnetization import self_consistent_magnetization, subdivide
from jaxfield.forward._contacts import exact
from jaxfield.forward._kernels.components import GRAVITY_FIELDS
from jaxfield.forward._magnetization import magnetic_vector, magnetization

ANY = -1  # in a shape, any length
Shapes = dict[str, tuple[int, ...] | None]  # None leaves the check to the operator


class Kind(NamedTuple):
    gravity: Callable[..., Array]
    magnetic: Callable[..., Array]
    on_profile: bool
    geometry: Shapes  # the operators' arguments between the stations and the property
    optional: Shapes = {}  # noqa: RUF012


_DIPPING: Shapes = {"x": (), "top": (), "bottom": ()}
_STRIKE: Shapes = {"strike": (2,)}
KINDS = {
    "line": Kind(profiles.line_gravity, profiles.line_magnetic, True, {"centre": (2,), "area": ()}),
    "cylinder": Kind(
        profiles.cylinder_gravity,
        profiles.cylinder_magnetic,
        True,
        {"centre": (2,), "radius": ()},
    ),
    "plate": Kind(
        profiles.plate_gravity,
        profiles.plate_magnetic,
        True,
        {"start": (2,), "end": (2,), "thickness": ()},
    ),
    "dyke": Kind(
        profiles.dyke_gravity,
        profiles.dyke_magnetic,
        True,
        _DIPPING | {"width": (), "dip": ()},
        _STRIKE,
    ),
    "fault": Kind(profiles.fault_gravity, profiles.fault_magnetic, True, _DIPPING | {"dip": ()}),
    "polygon": Kind(
        polygons.polygon_gravity, polygons.polygon_magnetic, True, {"vertices": (ANY, 2)}, _STRIKE
    ),
    "contact": Kind(
        exact.contact_gravity,
        exact.contact_magnetic,
        True,
        {"x": (ANY,), "heights": (ANY,), "reference": ()},
        {"decay": ()},
    ),
    "sphere": Kind(
        solids.sphere_gravity, solids.sphere_magnetic, False, {"centre": (3,), "radius": ()}
    ),
    "rod": Kind(
        solids.rod_gravity, solids.rod_magnetic, False, {"start": (3,), "end": (3,), "area": ()}
    ),
    "prism": Kind(
        prisms.prism_gravity, prisms.prism_magnetic, False, {"bounds": (6,)}, {"cells": (3,)}
    ),
    "polyhedron": Kind(
        polyhedra.polyhedron_gravity,
        polyhedra.polyhedron_magnetic,
        False,
        {"vertices": (ANY, 3), "faces": None},
    ),
    "surface": Kind(
        exact.contact_gravity,
        exact.contact_magnetic,
        False,
        {"easting": (ANY,), "northing": (ANY,), "heights": (ANY, ANY), "reference": ()},
        {"decay": ()},
    ),
}
_PROPERTIES: Shapes = {"density": (), "susceptibility": (), "remanence": (3,)}
_TREND: Shapes = {"gravity": (3,), "magnetic": (3,), "origin": (2,)}
STRUCTURAL = ("faces", "cells")  # whole numbers, which are not fitted


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple | np.ndarray) else value


@jax.tree_util.register_pytree_with_keys_class
class Body(Mapping[str, Any]):
    """A shape with its parameters, such as `Body("sphere", centre=..., radius=50, density=300)`.

    It is a pytree of those parameters, read as `body["radius"]`. A model is a dict or list
    of bodies. docs/bodies.md lists the shapes.
    """

    shape: str
    _parameters: dict[str, Any]

    def __init__(self, shape: str, **parameters: Any) -> None:
        require_choice("shape", shape, [*KINDS, "trend"])
        needed = {} if shape == "trend" else KINDS[shape].geometry
        known = _TREND if shape == "trend" else needed | KINDS[shape].optional | _PROPERTIES
        if missing := [name for name in needed if name not in parameters]:
            raise ValueError(f"A {shape} needs {', '.join(missing)}.")
        self.shape, self._parameters = shape, {}
        for name, value in parameters.items():
            require_choice(f"parameter of a {shape},", name, known)
            expected = known[name]
            if name == "density" and "heights" in needed and np.ndim(value):
                expected = np.shape(parameters["heights"])
            self._parameters[name] = (
                _frozen(value) if name in STRUCTURAL else _numbers(name, value, expected)
            )

    def __getitem__(self, name: str) -> Any:
        return self._parameters[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parameters)

    def __len__(self) -> int:
        return len(self._parameters)

    def __repr__(self) -> str:
        return f"Body({self.shape!r}, {', '.join(f'{k}={v!r}' for k, v in self.items())})"

    def tree_flatten_with_keys(self) -> tuple[list[tuple[Any, Any]], Any]:
        names = tuple(sorted(name for name in self if name not in STRUCTURAL))
        structure = tuple((name, self[name]) for name in STRUCTURAL if name in self)
        return [(jax.tree_util.DictKey(n), self[n]) for n in names], (self.shape, names, structure)

    @classmethod
    def tree_unflatten(cls, static: Any, values: Any) -> "Body":
        body = object.__new__(cls)
        body.shape, names, structure = static
        body._parameters = dict(zip(names, values, strict=True)) | dict(structure)
        return body


def _numbers(name: str, value: Any, expected: tuple[int, ...] | None) -> Any:
    wanted = "one number" if expected == () else f"numbers of shape {expected}".replace("-1", "n")
    try:
        values = as_array(value)
    except ValueError:
        values = np.array(None)
    sizes = zip(values.shape, expected or (), strict=False)
    fits = values.ndim == len(expected or ()) and all(want in (ANY, got) for got, want in sizes)
    if values.dtype.kind not in "iuf" or not fits:
        raise ValueError(f"{name} must be {wanted}, not {value!r}.")
    require_finite(name, values)
    return values.astype(float) if values.dtype.kind != "f" else values


def _field_of(
    body: Body, stations: list[Any], strength: Any, field: str, is_magnetic: bool
) -> Array:
    kind = KINDS[body.shape]
    geometry = [body[name] for name in kind.geometry if name != "area"]
    if body.shape == "surface":
        geometry[:2] = [tuple(geometry[:2])]
    if "strike" in body and is_concrete(stations[1]) and np.any(stations[1]):
        raise ValueError(
            "A body with a finite strike is seen from its profile, at northing 0, only."
        )

    def scaled(factor: Any) -> Any:
        return [part * factor for part in strength] if is_magnetic else strength * factor

    def fading(upward: Array) -> Any:
        return scaled(jnp.exp((upward - body["reference"]) / body["decay"]))

    operator = kind.magnetic if is_magnetic else kind.gravity
    value = fading if "decay" in body else scaled(body.get("area", 1.0))
    keywords = {"strike": body["strike"]} if "strike" in body else {}
    x = stations[0] + 0 * stations[1]  # takes the shape of all three coordinates
    placed = (x, stations[2]) if kind.on_profile else stations
    return operator(placed, *geometry, value, field, **keywords)


def _trend(body: Body, name: str, stations: list[Any]) -> Array:
    east, north, _ = jnp.broadcast_arrays(*(jnp.asarray(s, body[name].dtype) for s in stations))
    origin, (level, by_east, by_north) = body.get("origin", (0.0, 0.0)), body[name]
    return level + by_east * (east - origin[0]) + by_north * (north - origin[1])


def _parts(coordinates: Any, model: Any) -> tuple[list[Any], list[Body]]:
    bodies = jax.tree.leaves(model, is_leaf=lambda node: isinstance(node, Body))
    if not all(isinstance(body, Body) for body in bodies):
        raise TypeError("A model is a Body, or a dict or list of them.")
    return any_stations(coordinates), bodies


def model_gravity(coordinates: Any, model: Any, field: str = "g_z") -> Array:
    """Gravity of a model's bodies that have a density: mGal or Eötvös, z positive down.

    Args:
        coordinates: `(easting, northing, upward)`, or `(x, upward)` along the easting axis.
            Profile shapes strike along the northing.
        model: A `Body`, or a dict or list of them.
        field: As for `prism_gravity`. A trend adds to `g_z` only.

    >>> model = {"ore": Body("sphere", centre=(0, 0, -100), radius=50, density=1000)}
    >>> round(float(model_gravity((0, 0), model)), 4)
    0.3495
    """
    require_choice("field", field, GRAVITY_FIELDS)
    stations, bodies = _parts(coordinates, model)
    fields = [_field_of(b, stations, b["density"], field, False) for b in bodies if "density" in b]
    fields += [_trend(b, "gravity", stations) for b in bodies if "gravity" in b and field == "g_z"]
    if not fields:
        raise ValueError("No body has a density, so the model has no gravity.")
    return sum(fields[1:], fields[0])


def model_magnetic(
    coordinates: Any,
    model: Any,
    intensity: ArrayLike,
    inclination: ArrayLike,
    declination: ArrayLike,
    field: str = "total",
    *,
    azimuth: ArrayLike = 90.0,
) -> Array:
    """The anomaly in nT of a model's bodies that have a susceptibility or a remanence.

    Prisms with `cells` demagnetize themselves and each other.

    Args:
        coordinates: As for `model_gravity`.
        model: A `Body`, or a dict or list of them.
        intensity: Of the main field, in nT.
        inclination: Of that field, in degrees, positive down.
        declination: Of that field, in degrees, positive east.
        field: `"total"` for the projection on the main field, to which a trend adds; or as for
            `prism_magnetic`.
        azimuth: Where the x axis points, in degrees east of north.
    """
    require_choice("field", field, ("total", "b", "b_e", "b_n", "b_u"))
    stations, bodies = _parts(coordinates, model)
    main: Any = intensity, inclination, declination + (90.0 - azimuth)
    component = "b" if field == "total" else field

    def remanence(body: Body) -> Triple:
        size, dip, heading = body.get("remanence", (0.0, 0.0, 0.0))
        return magnetic_vector(size, dip, heading + (90.0 - azimuth))

    magnetic = [b for b in bodies if "susceptibility" in b or "remanence" in b]
    fields = [
        _field_of(
            b,
            stations,
            magnetization(b.get("susceptibility", 0.0), *main, remanence=remanence(b)),
            component,
            True,
        )
        for b in magnetic
        if "cells" not in b
    ]
    if strong := [b for b in magnetic if "cells" in b]:
        groups = [subdivide(b["bounds"], b["cells"]) for b in strong]
        owners = np.repeat(np.arange(len(strong)), [len(group) for group in groups])
        cells = jnp.concatenate(groups)
        chi = jnp.array([b.get("susceptibility", 0.0) for b in strong])[owners]
        fixed = jnp.stack([remanence(b) for b in strong], 1)[:, owners]
        vectors = self_consistent_magnetization(cells, chi, *main, remanence=fixed)
        fields.append(prisms.prism_magnetic(stations, cells, vectors, component))
    if field == "total":
        direction = magnetic_vector(1.0, *main[1:])
        fields = [jnp.tensordot(direction.astype(b.dtype), b, 1) for b in fields]
        fields += [_trend(b, "magnetic", stations) for b in bodies if "magnetic" in b]
    if not fields:
        raise ValueError(
            "No body has a susceptibility or a remanence, so the model has no anomaly."
        )
    return sum(fields[1:], fields[0])
