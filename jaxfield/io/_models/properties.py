"""The properties that a mesh's cells can hold, in the form that every format writes."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfield._checks import require_choice, require_finite, require_type
from jaxfield._types import Floats
from jaxfield.forward import Mesh

CLASSES = "rock_class"
VECTOR = ("magnetization_east", "magnetization_north", "magnetization_up")
MAIN_FIELD = ("intensity", "inclination", "declination")
# Each property's long name and its unit, as CF spells it
PROPERTIES = {
    "density": ("density contrast", "kg m-3"),
    "susceptibility": ("magnetic susceptibility (SI)", "1"),
    "magnetization_east": ("magnetization along the easting axis", "A m-1"),
    "magnetization_north": ("magnetization along the northing axis", "A m-1"),
    "magnetization_up": ("upward magnetization", "A m-1"),
    "magnetization_amplitude": ("amplitude of the magnetization", "A m-1"),
    "magnetization_inclination": ("inclination of the magnetization, positive down", "degree"),
    "magnetization_declination": (
        "declination of the magnetization, east of the northing axis",
        "degree",
    ),
    CLASSES: ("rock class", None),
}
_MOST_CLASSES = 2**15 - 1


@dataclasses.dataclass(frozen=True, eq=False)
class MeshModels:
    """Several properties on one mesh, as `read_models` returns and `write_models` takes them.

    Attributes:
        mesh: The cells. Those of air are inactive.
        values: Arrays `[upward, northing, easting]` by name, zero in inactive cells. The names are
            `"density"`, a contrast in kg/m³; `"susceptibility"` in SI; `"magnetization_east"`,
            `"_north"`, `"_up"` and `"_amplitude"` in A/m; `"magnetization_inclination"` and
            `"_declination"` in degrees, the latter from the northing axis; and `"rock_class"`,
            each cell's index into `class_names`.
        crs: The projection that the mesh is on, such as `"EPSG:32735"`, if it is known.
        main_field: The `"intensity"` in nT, and the `"inclination"` and `"declination"` in degrees,
            of the field in which the model was found. The declination counts from the northing
            axis.
        demagnetization: Whether the susceptibility is to be modelled with self-demagnetization.
        class_names: The names of the rock classes, which may be any text.
    """

    mesh: Mesh
    values: Mapping[str, NDArray[Any]]
    crs: str | None = None
    main_field: Mapping[str, float] | None = None
    demagnetization: bool = False
    class_names: tuple[str, ...] = ()


def format_version(models: MeshModels) -> int:
    """The lowest that can hold them, so that earlier releases open all that they can."""
    return 1 if list(models.values) in (["density"], ["susceptibility"]) else 2


def class_legend(models: MeshModels) -> dict[int, str]:
    """The classes' names by index. Where none were given, those in use are named by number."""
    if models.class_names:
        return dict(enumerate(models.class_names))
    used = np.unique(models.values[CLASSES][models.mesh.active]).astype(int)
    return {index: f"class {index}" for index in used.tolist()}


def _require_classes(indices: Floats, names: tuple[str, ...]) -> None:
    count = len(names) or _MOST_CLASSES
    if (wrong := (indices % 1 != 0) | (indices < 0) | (indices >= count)).any():
        raise ValueError(
            f"rock_class must be whole numbers from 0 to {count - 1}, but it holds "
            f"{indices[wrong][0]:g}. Give each cell's index into `class_names`."
        )


def _main_field(given: Mapping[str, float]) -> dict[str, float]:
    require_type("main_field", given, Mapping, "a dict of intensity, inclination and declination")
    if set(given) != set(MAIN_FIELD):
        raise ValueError(
            f"main_field must hold intensity, inclination and declination, not {list(given)}."
        )
    numbers = {name: float(given[name]) for name in MAIN_FIELD}
    require_finite("main_field", list(numbers.values()))
    if numbers["intensity"] <= 0 or abs(numbers["inclination"]) > 90:
        raise ValueError(
            "main_field must have an intensity above zero and an inclination within ±90°, not "
            f"{numbers}."
        )
    return numbers


def with_air_blank(models: MeshModels) -> MeshModels:
    """Checked, and with NaN in the inactive cells, as the writers take them."""
    require_type("models", models, MeshModels, "a MeshModels")
    require_type("mesh", mesh := models.mesh, Mesh, "a jaxfield.forward.Mesh")
    require_type("values", models.values, Mapping, "a dict of arrays by name")
    if not models.values:
        raise ValueError("There is no property to write. Give one or more in `values`.")
    names = models.class_names
    if isinstance(names, str) or not all(isinstance(name, str) for name in names):
        raise TypeError(f"class_names must be a tuple of strings, not {names!r}.")
    values = {}
    for name, cells in models.values.items():
        require_choice("property", name, PROPERTIES)
        if np.shape(cells) != mesh.shape:
            raise ValueError(
                f"The values of {name} have shape {np.shape(cells)}, not the mesh's {mesh.shape}."
            )
        require_finite(f"The model of {name}", np.where(mesh.active, cells, 0))
        values[name] = np.where(mesh.active, cells, np.nan)
    if CLASSES in values:
        _require_classes(values[CLASSES][mesh.active], names)
    main_field = None if models.main_field is None else _main_field(models.main_field)
    return dataclasses.replace(models, values=values, main_field=main_field)


def with_air_inactive(models: MeshModels) -> MeshModels:
    """The reverse, for what a reader has found."""
    mesh = models.mesh
    is_air = np.all([np.isnan(cells) for cells in models.values.values()], axis=0)
    values = {name: np.nan_to_num(cells) for name, cells in models.values.items()}
    if CLASSES in values:
        values[CLASSES] = values[CLASSES].astype(int)
    ground = Mesh(mesh.easting, mesh.northing, mesh.upward, ~is_air)
    return dataclasses.replace(models, mesh=ground, values=values)
