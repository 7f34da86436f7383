"""Models on meshes as netCDF, UBC-GIF and VTK files."""

import re
import warnings
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyproj
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from jaxfield._checks import require_choice, require_finite, require_type
from jaxfield._memory import require_memory
from jaxfield._projection import in_metres, parse_crs
from jaxfield.forward import Mesh
from jaxfield.io._atomic import staging
from jaxfield.io._grids.netcdf import open_stored
from jaxfield.io._kinds import FileKind, Source, recognize
from jaxfield.io._models.ubc import format_mesh, format_model, read_mesh, read_model_values
from jaxfield.io._sidecars import beside, unpacked_name
from jaxfield.io._text.lines import FilePath

Quantity = Literal["density", "susceptibility"]

FORMAT_VERSION = 1
UBC_SUFFIXES: dict[Quantity, str] = {"density": ".den", "susceptibility": ".sus"}
_UBC_UNITS = {"density": 1000.0, "susceptibility": 1.0}  # density is stored in g/cm³
_ATTRIBUTES = {
    "density": {"long_name": "density contrast", "units": "kg m-3"},
    "susceptibility": {"long_name": "magnetic susceptibility (SI)", "units": "1"},
}
_IN_NAMES: dict[Quantity, str] = {
    "density": r"(?<![a-z])(?:den|rho|grav|gzinv|gginv)",
    "susceptibility": r"(?<![a-z])(?:sus|mag|chi|kappa)",
}
_AXES = ("upward", "northing", "easting")


class MeshModel(NamedTuple):
    """Values `[upward, northing, easting]` in kg/m³ or SI; zero in inactive cells."""

    mesh: Mesh
    values: NDArray[np.float64]
    quantity: Quantity
    crs: str | None = None


def _dataset(model: MeshModel, values: NDArray[np.float64]) -> xr.Dataset:
    dataset = xr.Dataset(
        {model.quantity: (_AXES, values, _ATTRIBUTES[model.quantity])},
        attrs={
            "Conventions": "CF-1.8",
            "format": "jaxfield model",
            "format_version": FORMAT_VERSION,
        },
    )
    for name, axis, centres in zip(_AXES[::-1], "XYZ", model.mesh.centres, strict=True):
        edges = getattr(model.mesh, name)
        dataset.coords[name] = (
            name,
            centres,
            {"units": "m", "axis": axis, "bounds": f"{name}_bounds"},
        )
        dataset.coords[f"{name}_bounds"] = (name, "side"), np.stack([edges[:-1], edges[1:]], 1)
    dataset["upward"].attrs["positive"] = "up"
    return with_crs(dataset, model.crs)


def with_crs(dataset: xr.Dataset, crs: str | None) -> xr.Dataset:
    for name, axis in (("easting", "X"), ("northing", "Y")):
        if name in dataset.dims:  # GDAL places no grid whose axes lack these
            kind = f"projection_{axis.lower()}_coordinate"
            dataset[name].attrs |= {"axis": axis, "standard_name": kind}
    if crs is not None:
        system = parse_crs(crs)  # our coordinates are metres, whatever its own unit
        dataset.coords["crs"] = (
            (),
            0,
            (in_metres(system) if system.is_projected else system).to_cf(),
        )
        for variable in dataset.data_vars.values():
            variable.attrs["grid_mapping"] = "crs"
    return dataset


def _vtk(model: MeshModel, values: NDArray[np.float64]) -> bytes:
    """The legacy binary form, which every viewer reads and which can hold NaN."""

    def block(heading: str, numbers: ArrayLike) -> bytes:
        return f"{heading}\n".encode() + np.asarray(numbers, ">f8").tobytes() + b"\n"

    edges = model.mesh.easting, model.mesh.northing, model.mesh.upward
    head = (
        f"# vtk DataFile Version 3.0\njaxfield model, format {FORMAT_VERSION}\nBINARY\n"
        f"DATASET RECTILINEAR_GRID\nDIMENSIONS {' '.join(str(len(e)) for e in edges)}\n"
    )
    axes = [block(f"{a}_COORDINATES {len(e)} double", e) for a, e in zip("XYZ", edges, strict=True)]
    cells = f"CELL_DATA {values.size}\nSCALARS {model.quantity} double 1\nLOOKUP_TABLE default"
    return b"".join([head.encode(), *axes, block(cells, values)])


def write_model(path: FilePath, model: MeshModel, *, overwrite: bool = False) -> None:
    """Write a model in the format that the suffix names. Inactive cells become no-data.

    `.nc` is netCDF and `.vtk` VTK. `.den` (g/cm³) and `.sus` are UBC-GIF models, whose mesh
    goes beside them as `.msh`.
    """
    path = Path(path)
    require_choice("quantity", model.quantity, UBC_SUFFIXES)
    require_choice("suffix", path.suffix.lower(), (".nc", ".vtk", UBC_SUFFIXES[model.quantity]))
    if np.shape(model.values) != model.mesh.shape:
        raise ValueError(
            f"The values have shape {np.shape(model.values)}, not the mesh's {model.mesh.shape}."
        )
    require_finite("The model", np.where(model.mesh.active, model.values, 0))
    values = np.where(model.mesh.active, model.values, np.nan)
    with staging(path.parent, overwrite) as folder:
        file = folder / path.name
        if path.suffix.lower() == ".nc":
            _dataset(model, values).to_netcdf(file, encoding={model.quantity: {"zlib": True}})
        elif path.suffix.lower() == ".vtk":
            file.write_bytes(_vtk(model, values))
        else:
            file.write_text(format_model(values / _UBC_UNITS[model.quantity]))
            file.with_suffix(".msh").write_text(format_mesh(model.mesh))


def _with_gaps(
    mesh: Mesh, values: NDArray[np.float64], quantity: Quantity, crs: str | None
) -> MeshModel:
    ground = Mesh(mesh.easting, mesh.northing, mesh.upward, ~np.isnan(values))
    return MeshModel(ground, np.nan_to_num(values), quantity, crs)


def _read_netcdf(source: Source) -> MeshModel:
    path = source.path
    with xr.decode_cf(open_stored(source.raw)) as dataset:
        quantity = next((name for name in UBC_SUFFIXES if name in dataset), None)
        if dataset.attrs.get("format") != "jaxfield model" or quantity is None:
            raise ValueError(f"{path} is not a model that jaxfield wrote. Open it with xarray.")
        if (version := dataset.attrs["format_version"]) > FORMAT_VERSION:
            raise ValueError(f"{path} has format {version}, which needs a newer jaxfield.")
        require_memory(24 * dataset[quantity].size, f"The model in {path}", "Is the file damaged?")
        bounds = [dataset[f"{name}_bounds"].to_numpy() for name in _AXES[::-1]]
        east, north, up = (np.append(b[:, 0], b[-1, 1]) for b in bounds)
        crs = pyproj.CRS(dataset["crs"].attrs["crs_wkt"]).to_string() if "crs" in dataset else None
        values = dataset[quantity].transpose(*_AXES).to_numpy()
    return _with_gaps(Mesh(east, north, up), values, quantity, crs)


def _quantity_of(name: Path, values: NDArray[np.float64]) -> Quantity:
    """A UBC-GIF model does not say what it holds, so its name has to."""
    by_suffix = {suffix: quantity for quantity, suffix in UBC_SUFFIXES.items()}
    said = [q for q, pattern in _IN_NAMES.items() if re.search(pattern, name.name, re.IGNORECASE)]
    if quantity := by_suffix.get(name.suffix.lower()) or (said[0] if len(said) == 1 else None):
        return quantity
    quantity = "density" if ((values < 0) & (values != -1)).any() else "susceptibility"
    warnings.warn(
        f"{name.name} does not say what it holds, and is taken as {quantity}"
        f"{' in g/cm³' if quantity == 'density' else ' in SI'}. Give `quantity` to be sure.",
        stacklevel=3,
    )
    return quantity


def read_model(
    path: FilePath, mesh: Mesh | None = None, *, quantity: Quantity | None = None
) -> MeshModel:
    """A model from a netCDF file that `write_model` wrote, or a UBC-GIF model of any name.

    Args:
        path: The file.
        mesh: Of a UBC-GIF model, from `read_mesh`; by default the `.msh` of the same name.
        quantity: What a UBC-GIF model holds: `"density"`, in g/cm³, or `"susceptibility"`. By
            default its name tells, as `.den` and `.sus` do. If it does not, a model with negative
            values is taken as density and any other as susceptibility, with a warning.

    Returns:
        The mesh, whose air cells are inactive, and the values in kg/m³ or SI.
    """
    require_choice("quantity", quantity, (None, *UBC_SUFFIXES))
    if mesh is not None:
        require_type("mesh", mesh, Mesh, "a Mesh, from jaxfield.io.read_mesh")
    source = recognize(path)
    if source.kind == FileKind.NETCDF:
        try:
            return _read_netcdf(source)
        except (OSError, RuntimeError):
            raise ValueError(f"{path} is damaged or cut short. Copy it again.") from None
    if source.kind not in (FileKind.UBC_MODEL, FileKind.TEXT):
        raise source.refusal("a model, as netCDF or in UBC-GIF's format")
    name = Path(unpacked_name(source.path).removesuffix(".xlsx"))
    if mesh is None:
        if not (file := beside(source.path, name.stem + ".msh")):
            raise FileNotFoundError(
                f"{path} has no {name.stem}.msh beside it. Give its mesh, from read_mesh."
            )
        mesh = read_mesh(file)
    values = read_model_values(source.lines, path, mesh)
    quantity = quantity or _quantity_of(name, values)
    values = values * _UBC_UNITS[quantity]
    if quantity == "susceptibility":
        values[values == -1] = np.nan  # the mark for air in UBC's magnetic programs
    return _with_gaps(mesh, values, quantity, None)
