"""Reading and writing models on meshes, of one property or of several."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxfield._checks import require_choice, require_type, warn
from jaxfield.forward import Mesh
from jaxfield.io._atomic import staging
from jaxfield.io._kinds import FileKind, recognize
from jaxfield.io._models.geoh5 import import_geoh5py, write_geoh5
from jaxfield.io._models.netcdf import read_netcdf, write_netcdf
from jaxfield.io._models.properties import (
    MeshModels,
    format_version,
    with_air_blank,
    with_air_inactive,
)
from jaxfield.io._models.ubc import format_mesh, format_model, read_mesh, read_model_values
from jaxfield.io._models.vtk import write_vtk
from jaxfield.io._sidecars import beside, unpacked_name
from jaxfield.io._text.lines import FilePath

Quantity = Literal["density", "susceptibility"]

UBC_SUFFIXES: dict[Quantity, str] = {"density": ".den", "susceptibility": ".sus"}
_BY_SUFFIX = {suffix: quantity for quantity, suffix in UBC_SUFFIXES.items()}
_UBC_UNITS = {"density": 1000.0, "susceptibility": 1.0}  # density is stored in g/cm³
_IN_NAMES: dict[Quantity, str] = {
    "density": r"(?<![a-z])(?:den|rho|grav|gzinv|gginv)",
    "susceptibility": r"(?<![a-z])(?:sus|mag|chi|kappa)",
}
_WRITERS = {".nc": write_netcdf, ".vtk": write_vtk, ".geoh5": write_geoh5}


class MeshModel(NamedTuple):
    """Values `[upward, northing, easting]` in kg/m³ or SI; zero in inactive cells."""

    mesh: Mesh
    values: NDArray[np.float64]
    quantity: Quantity
    crs: str | None = None


def require_model_format(path: FilePath) -> None:
    """Fail now, and not after a long inversion, if a model of this name could not be written.

    It touches no file.

    Args:
        path: The name that `write_model` or `write_models` will be given.

    Raises:
        ValueError: If its suffix names no format.
        ModuleNotFoundError: If the format needs an extra that is missing. The message holds the
            line that installs it.
    """
    require_choice("suffix", suffix := Path(path).suffix.lower(), (*_WRITERS, *_BY_SUFFIX))
    if suffix == ".geoh5":
        import_geoh5py()


def write_models(path: FilePath, models: MeshModels, *, overwrite: bool = False) -> None:
    """Write the properties on a mesh, in the format that the suffix names. Air becomes no-data.

    Args:
        path: The file. `.nc` is netCDF, which keeps everything. `.vtk` is VTK and `.geoh5` a geoh5
            block model, which hold every property; geoh5 needs the extra `jaxfield[geoh5]`.
            `.den` takes the density alone, in g/cm³, and `.sus` the susceptibility alone, as
            UBC-GIF models whose mesh goes beside them as `.msh`.
        models: The mesh and its properties.
        overwrite: Replace files that exist. A `.msh` that holds this very mesh is shared without
            it.
    """
    require_model_format(path := Path(path))
    models, suffix = with_air_blank(models), path.suffix.lower()
    if (quantity := _BY_SUFFIX.get(suffix)) and quantity not in models.values:
        raise ValueError(
            f"A {suffix} file holds {quantity}, which is not among {list(models.values)}. Write "
            "those as .nc, .vtk or .geoh5."
        )
    with staging(path.parent, overwrite) as folder:
        file = folder / path.name
        if quantity is None:
            _WRITERS[suffix](file, models)
            return
        file.write_text(format_model(models.values[quantity] / _UBC_UNITS[quantity]))
        mesh, there = format_mesh(models.mesh), path.with_suffix(".msh")
        if not (there.is_file() and there.read_text(errors="replace") == mesh):
            file.with_suffix(".msh").write_text(mesh)


def write_model(path: FilePath, model: MeshModel, *, overwrite: bool = False) -> None:
    """Write one property on a mesh, in the format that the suffix names. Air becomes no-data.

    Args:
        path: The file. `.nc` is netCDF, `.vtk` VTK and `.geoh5` a geoh5 block model, which needs
            the extra `jaxfield[geoh5]`. `.den` (g/cm³) and `.sus` are UBC-GIF models, whose mesh
            goes beside them as `.msh`.
        model: The mesh and its density or susceptibility.
        overwrite: Replace files that exist.
    """
    require_choice("quantity", model.quantity, UBC_SUFFIXES)
    require_choice("suffix", Path(path).suffix.lower(), (*_WRITERS, UBC_SUFFIXES[model.quantity]))
    models = MeshModels(model.mesh, {model.quantity: model.values}, model.crs)
    write_models(path, models, overwrite=overwrite)


def _quantity_of(name: Path, values: NDArray[np.float64], remedy: str) -> Quantity:
    """A UBC-GIF model does not say what it holds, so its name has to."""
    said = [q for q, pattern in _IN_NAMES.items() if re.search(pattern, name.name, re.IGNORECASE)]
    if quantity := _BY_SUFFIX.get(name.suffix.lower()) or (said[0] if len(said) == 1 else None):
        return quantity
    quantity = "density" if ((values < 0) & (values != -1)).any() else "susceptibility"
    warn(
        f"{name.name} does not say what it holds, and is taken as {quantity}"
        f"{' in g/cm³' if quantity == 'density' else ' in SI'}. {remedy} to be sure."
    )
    return quantity


def _plain_name(path: Path) -> Path:
    return Path(unpacked_name(path).removesuffix(".xlsx"))


def _read(path: FilePath, mesh: Mesh | None, quantity: Quantity | None, remedy: str) -> MeshModels:
    if mesh is not None:
        require_type("mesh", mesh, Mesh, "a Mesh, from jaxfield.io.read_mesh")
    source = recognize(path)
    if source.kind == FileKind.NETCDF:
        return with_air_inactive(read_netcdf(source))
    if source.kind not in (FileKind.UBC_MODEL, FileKind.TEXT):
        raise source.refusal("a model, as netCDF or in UBC-GIF's format")
    name = _plain_name(source.path)
    if mesh is None:
        if not (file := beside(source.path, name.stem + ".msh")):
            raise FileNotFoundError(
                f"{path} has no {name.stem}.msh beside it. Give its mesh as `mesh`, which in a "
                "script comes from read_mesh."
            )
        mesh = read_mesh(file)
    values = read_model_values(source.lines, path, mesh)
    quantity = quantity or _quantity_of(name, values, remedy)
    values = values * _UBC_UNITS[quantity]
    if quantity == "susceptibility":
        values[values == -1] = np.nan  # the mark for air in UBC's magnetic programs
    return with_air_inactive(MeshModels(mesh, {quantity: values}))


def is_mesh_model(path: FilePath) -> bool:
    """Whether a file is one for `read_models`, and not one of bodies for `read_bodies`.

    Args:
        path: The file.

    Returns:
        True for netCDF, for a column of numbers, and for any file named `.den` or `.sus`.
    """
    if not Path(path).is_file():  # a pipe can be read only once
        return False
    is_named = _plain_name(Path(path)).suffix.lower() in _BY_SUFFIX
    return is_named or recognize(path).kind in (FileKind.NETCDF, FileKind.UBC_MODEL)


def read_models(path: FilePath, mesh: Mesh | None = None) -> MeshModels:
    """Every property in a netCDF model that jaxfield wrote, or the one in a UBC-GIF model.

    Args:
        path: The file. The name of a UBC-GIF model tells what it holds, as for `read_model`.
        mesh: Of a UBC-GIF model, from `read_mesh`; by default the `.msh` of the same name. A netCDF
            file brings its own.

    Returns:
        The mesh, whose air cells are inactive, the properties by name, and what the file says of
        its CRS, its main field and its rock classes.
    """
    return _read(path, mesh, None, "End its name with .den or .sus")


def read_model(
    path: FilePath, mesh: Mesh | None = None, *, quantity: Quantity | None = None
) -> MeshModel:
    """The density or the susceptibility in a netCDF model of ours, or a UBC-GIF model of any name.

    Args:
        path: The file.
        mesh: Of a UBC-GIF model, from `read_mesh`; by default the `.msh` of the same name.
        quantity: Which to take from a file of several properties, or what a UBC-GIF model holds:
            `"density"`, there in g/cm³, or `"susceptibility"`. By default a UBC-GIF model's name
            tells, as `.den` and `.sus` do. If it does not, a model with negative values is taken
            as density and any other as susceptibility, with a warning.

    Returns:
        The mesh, whose air cells are inactive, and the values in kg/m³ or SI.
    """
    require_choice("quantity", quantity, (None, *UBC_SUFFIXES))
    models = _read(path, mesh, quantity, "Give `quantity`")
    held = [name for name in UBC_SUFFIXES if name in models.values]
    # A file of one property comes back as what it is, for the caller to compare.
    if quantity and format_version(models) > 1:
        held = [name for name in held if name == quantity]
    if not held:
        raise ValueError(
            f"{path} holds {', '.join(models.values)}, and no "
            f"{quantity or 'density or susceptibility'}. Give another file, or open this one with "
            "jaxfield.io.read_models."
        )
    if len(held) > 1:
        raise ValueError(
            f"{path} holds both density and susceptibility. Choose one with `quantity`, or open "
            "it with jaxfield.io.read_models."
        )
    return MeshModel(models.mesh, models.values[held[0]], held[0], models.crs)
