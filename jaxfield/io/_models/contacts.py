"""Contacts as netCDF and CSV files."""

from pathlib import Path

import numpy as np
import xarray as xr

from jaxfield._types import Floats
from jaxfield.fields import ContactInversion
from jaxfield.fields._stations.layout import as_line
from jaxfield.io._models.meshes import with_crs
from jaxfield.io._tables.csv import write_csv

FORMAT_VERSION = 1
NAMES = ("contact.nc", "contact.csv")


def write_contact(
    folder: Path, result: ContactInversion, stations: Floats, crs: str | None
) -> None:
    axes = ("x",) if len(result.nodes) == 1 else ("easting", "northing")
    grids = {"depth": result.depth, "height": result.heights, "ground": result.ground}
    if line := as_line(stations):
        ends = np.polyfit(line.x, stations[:2].T, 1)
        grids["easting"], grids["northing"] = (np.polyval(end, result.nodes[0]) for end in ends.T)
    dataset = xr.Dataset(
        {name: (axes[::-1], values, {"units": "m"}) for name, values in grids.items()},
        {axis: (axis, line, {"units": "m"}) for axis, line in zip(axes, result.nodes, strict=True)},
        {"Conventions": "CF-1.8", "format": "jaxfield contact", "format_version": FORMAT_VERSION},
    )
    write_csv(folder / NAMES[1], dataset.to_dataframe().reset_index()[[*axes, *grids]])
    with_crs(dataset, crs).to_netcdf(folder / NAMES[0])
