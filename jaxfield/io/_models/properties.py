"""The properties that a mesh's cells can hold, in the form that every format writes."""

import dataclasses
from collections.abc import Collection, Mapping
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
# What may be said of a property in each cell: a long name, and whether it has the property's unit
STATISTICS = {
    "resolved": ("how far the data set the {}, from 0 to 1", False),
    "std": ("standard deviation of the {}", True),
    "quantile_05": ("5% quantile of the {}", True),
    "quantile_50": ("median of the {}", True),
    "quantile_95": ("95% quantile of the {}", True),
    "exceedance": ("chance that the {} exceeds the threshold", False),
}
APPRAISED = ("density", "susceptibility", "magnetization_amplitude")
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
        statistics: How well the density, the susceptibility or the magnetization's amplitude is
            known, as in `statistics["density"]["std"]`. The arrays are `"resolved"` and the chance
            `"exceedance"`, both from 0 to 1; and `"std"`, `"quantile_05"`, `"quantile_50"` and
            `"quantile_95"`, in the property's unit.
        thresholds: By property, the value that its `"exceedance"` is the chance of exceeding.
    """

    mesh: Mesh
    values: Mapping[str, NDArray[Any]]
    crs: str | None = None
    main_field: Mapping[str, float] | None = None
    demagnetization: bool = False
    class_names: tuple[str, ...] = ()
    statistics: Mapping[str, Mapping[str, NDArray[Any]]] = dataclasses.field(default_factory=dict)
    thresholds: Mapping[str, float] = dataclasses.field(default_factory=dict)


def stored_name(statistic: str, name: str, properties: Collection[str]) -> str:
    """In a file it bears its property's name only where there are several."""
    return statistic if len(set(properties) & set(APPRAISED)) == 1 else f"{name}_{statistic}"


def stored_statistics(models: MeshModels) -> dict[str, NDArray[Any]]:
    return {
        stored_name(statistic, name, models.values): cells
        for name, own in models.statistics.items()
        for statistic, cells in own.items()
    }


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


def _blanked(name: str, cells: NDArray[Any], mesh: Mesh) -> Floats:
    if np.shape(cells) != mesh.shape:
        raise ValueError(
            f"The values of {name} have shape {np.shape(cells)}, not the mesh's {mesh.shape}."
        )
    require_finite(f"The model of {name}", np.where(mesh.active, cells, 0))
    return np.where(mesh.active, cells, np.nan)


def _statistics(name: str, models: MeshModels) -> dict[str, Floats]:
    require_choice("property for statistics", name, APPRAISED)
    own = models.statistics[name]
    require_type(f"The statistics of {name}", own, Mapping, "a dict of arrays by name")
    for statistic in own:
        require_choice("statistic", statistic, STATISTICS)
    if "exceedance" in own and name not in models.thresholds:
        raise ValueError(f"An exceedance needs its value. Give that of {name} in `thresholds`.")
    return {key: _blanked(f"{name}'s {key}", cells, models.mesh) for key, cells in own.items()}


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
    for name in models.values:
        require_choice("property", name, PROPERTIES)
    values = {name: _blanked(name, cells, mesh) for name, cells in models.values.items()}
    if CLASSES in values:
        _require_classes(values[CLASSES][mesh.active], names)
    main_field = None if models.main_field is None else _main_field(models.main_field)
    # Those of a property that a script has taken out go with it.
    kept = [name for name in models.statistics if name in values or name not in APPRAISED]
    statistics = {name: _statistics(name, models) for name in kept}
    return dataclasses.replace(models, values=values, main_field=main_field, statistics=statistics)


def with_air_inactive(models: MeshModels) -> MeshModels:
    """The reverse, for what a reader has found."""
    mesh = models.mesh
    is_air = np.all([np.isnan(cells) for cells in models.values.values()], axis=0)
    values = {name: np.nan_to_num(cells) for name, cells in models.values.items()}
    if CLASSES in values:
        values[CLASSES] = values[CLASSES].astype(int)
    ground = Mesh(mesh.easting, mesh.northing, mesh.upward, ~is_air)
    statistics = {
        name: {statistic: np.nan_to_num(cells) for statistic, cells in own.items()}
        for name, own in models.statistics.items()
    }
    return dataclasses.replace(models, mesh=ground, values=values, statistics=statistics)
