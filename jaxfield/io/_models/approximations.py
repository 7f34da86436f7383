"""Fitted approximations as netCDF files."""

from pathlib import Path

import numpy as np
import xarray as xr

from jaxfield.fields import Approximation
from jaxfield.fields._approximation.geometries import GEOMETRIES
from jaxfield.io._atomic import staging
from jaxfield.io._models.netcdf import with_crs
from jaxfield.io._text.lines import FilePath

FORMAT, FORMAT_VERSION = "jaxfield approximation", 2
_PER_STATION = ("data", "sigma", "coefficients")
_ANGLES = {"longitude": "degrees_east", "latitude": "degrees_north"}
_PER_CARRIER = ("heights", "simple", "double")


def _axes(geometry: str) -> tuple[str, str, str]:
    is_spherical = geometry == "spheres"
    return (
        ("longitude", "latitude", "radius") if is_spherical else ("easting", "northing", "upward")
    )


def write_approximation(
    path: FilePath,
    approximation: Approximation,
    *,
    crs: str | None = None,
    units: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write all that `predict` needs, as netCDF.

    Args:
        path: The file.
        approximation: From `jaxfield.fields.approximate`.
        crs: Of its stations, which is recorded for other programs.
        units: Of its data, such as `"mGal"`; likewise.
        overwrite: Replace a file that exists.
    """
    path, carriers = Path(path), approximation.carriers
    stations = dict(zip(_axes(carriers.geometry), approximation.stations, strict=True))
    stations |= {name: getattr(approximation, name) for name in _PER_STATION}
    dataset = xr.Dataset(
        {name: ("station", np.asarray(values)) for name, values in stations.items()}
        | {name: ("carrier", np.asarray(getattr(carriers, name))) for name in _PER_CARRIER},
        attrs={
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "geometry": carriers.geometry,
            "level": float(approximation.level),
            "reference": float(carriers.reference),
            "converged": int(approximation.converged),
            "tolerance": approximation.tolerance,
        },
    )
    for name in ("data", "sigma") if units else ():
        dataset[name].attrs["units"] = units
    for name in (*_axes(carriers.geometry), "heights"):
        dataset[name].attrs["units"] = _ANGLES.get(name, "m")
    with staging(path.parent, overwrite) as folder:
        with_crs(dataset, crs).to_netcdf(folder / path.name, engine="netcdf4")


def read_approximation(path: FilePath) -> Approximation:
    """What `write_approximation` or `jaxfield grid` wrote."""
    with xr.open_dataset(path, engine="netcdf4") as dataset:
        attrs = dataset.attrs
        if attrs.get("format") != FORMAT:
            raise ValueError(f"{path} is not an approximation that jaxfield wrote. Is it a grid?")
        if attrs["format_version"] > FORMAT_VERSION:
            raise ValueError(
                f"{path} has format {attrs['format_version']}, which needs a newer jaxfield."
            )
        geometry = attrs.get("geometry", "planes")  # all that format 1 knew
        layers = {name: dataset[name].to_numpy() for name in _PER_CARRIER}
        return Approximation(
            stations=np.array([dataset[axis] for axis in _axes(geometry)]),
            **{name: dataset[name].to_numpy() for name in _PER_STATION},
            level=attrs["level"],
            carriers=GEOMETRIES[geometry](**layers, reference=attrs["reference"]),
            converged=bool(attrs["converged"]),
            tolerance=float(attrs["tolerance"]),
        )
