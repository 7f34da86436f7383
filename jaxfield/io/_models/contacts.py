"""Contacts as netCDF and CSV files."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxfield._checks import require_choice
from jaxfield._meaning.record import Meaning
from jaxfield.fields import ContactInversion
from jaxfield.fields._stations.layout import as_line, station_rows
from jaxfield.io._atomic import staging
from jaxfield.io._models.netcdf import with_crs
from jaxfield.io._tables.csv import describe_table, write_csv
from jaxfield.io._text.lines import FilePath

FORMAT_VERSION = 1


def write_contact(
    path: FilePath,
    result: ContactInversion,
    coordinates: Any,
    *,
    crs: str | None = None,
    threshold: float | None = None,
    overwrite: bool = False,
) -> None:
    """Write a contact's `depth`, its `height` and that of the `ground` at each node, in metres.

    An ensemble adds `depth_std`, and `depth_quantile_05`, `_50` and `_95`.
    `read_grid(path, variable="depth")` reads the netCDF file again.

    Args:
        path: The file. Its suffix names the format: `.nc` or `.csv`.
        result: From `jaxfield.fields.invert_contact`.
        coordinates: The stations that it was given. On a profile they place the nodes on the map.
        crs: Of those coordinates, which is recorded in netCDF, and beside a CSV file.
        threshold: A depth in metres. With an ensemble, `depth_exceedance` is then the chance that
            the contact lies deeper.
        overwrite: Replace a file that exists.
    """
    path, stations = Path(path), station_rows(coordinates)
    require_choice("suffix", path.suffix.lower(), (".nc", ".csv"))
    axes = ("x",) if len(result.nodes) == 1 else ("easting", "northing")
    grids = {"depth": result.depth, "height": result.heights, "ground": result.ground}
    if (ensemble := getattr(result, "ensemble", None)) is not None:
        grids |= {f"depth_{k}": v for k, v in ensemble.statistics(threshold).items()}
    if line := as_line(stations):
        ends = np.polyfit(line.x, stations[:2].T, 1)
        grids["easting"], grids["northing"] = (np.polyval(end, result.nodes[0]) for end in ends.T)
    dataset = xr.Dataset(
        {name: (axes[::-1], values, {"units": "m"}) for name, values in grids.items()},
        {axis: (axis, line, {"units": "m"}) for axis, line in zip(axes, result.nodes, strict=True)},
        {"Conventions": "CF-1.8", "format": "jaxfield contact", "format_version": FORMAT_VERSION},
    )
    if "depth_exceedance" in dataset:
        dataset["depth_exceedance"].attrs = {"units": "1", "threshold": threshold}
    with staging(path.parent, overwrite) as folder:
        if path.suffix.lower() == ".csv":
            write_csv(folder / path.name, dataset.to_dataframe().reset_index()[[*axes, *grids]])
            describe_table(folder / path.name, Meaning(crs=crs))
        else:
            with_crs(dataset, crs).to_netcdf(folder / path.name)
