"""Models on meshes as netCDF, the one format that keeps all that is known of them."""

import itertools
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from jaxfield._memory import require_memory
from jaxfield._projection import in_metres, parse_crs
from jaxfield.forward import Mesh
from jaxfield.io._grids.netcdf import open_stored
from jaxfield.io._kinds import Source
from jaxfield.io._models.properties import (
    APPRAISED,
    CLASSES,
    MAIN_FIELD,
    PROPERTIES,
    STATISTICS,
    MeshModels,
    class_legend,
    format_version,
    stored_name,
)

_NEWEST_FORMAT = 2
_AXES = ("upward", "northing", "easting")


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


def _attributes_of(name: str, models: MeshModels) -> dict[str, Any]:
    long_name, units = PROPERTIES[name]
    if name != CLASSES:
        return {"long_name": long_name, "units": units}
    # CF's meanings are plain words, so the names themselves go into the file's own attribute.
    legend = class_legend(models)
    words = [
        re.sub(r"[^\w.+@-]+", "_", text, flags=re.ASCII).strip("_") for text in legend.values()
    ]
    if not all(words) or len(set(words)) < len(words):
        words = [f"class_{i}_{word}".rstrip("_") for i, word in zip(legend, words, strict=True)]
    return {
        "long_name": long_name,
        "flag_values": np.array(list(legend), np.int16),
        "flag_meanings": " ".join(words),
    }


def _add_statistics(dataset: xr.Dataset, models: MeshModels) -> None:
    """As CF's ancillary variables, which earlier releases pass over."""
    for name, own in models.statistics.items():
        (long_name, units), keys = PROPERTIES[name], []
        for statistic, cells in own.items():
            words, has_unit = STATISTICS[statistic]
            attrs: dict[str, Any] = {"long_name": words.format(long_name)}
            attrs["units"] = units if has_unit else "1"
            if statistic == "exceedance":
                attrs["threshold"] = float(models.thresholds[name])
            keys.append(stored_name(statistic, name, models.values))
            dataset[keys[-1]] = _AXES, cells.astype(np.float32), attrs
        dataset[name].attrs["ancillary_variables"] = " ".join(keys)


def _statistics_in(dataset: xr.Dataset, names: list[str]) -> dict[str, Any]:
    statistics: dict[str, dict[str, Any]] = {}
    thresholds = {}
    for name, statistic in itertools.product([n for n in names if n in APPRAISED], STATISTICS):
        if (key := stored_name(statistic, name, names)) in dataset:
            cells = dataset[key].transpose(*_AXES)
            statistics.setdefault(name, {})[statistic] = cells.to_numpy().astype(float)
            if statistic == "exceedance":
                thresholds[name] = float(cells.attrs["threshold"])
    return {"statistics": statistics, "thresholds": thresholds}


def write_netcdf(file: Path, models: MeshModels) -> None:
    dataset = xr.Dataset(
        {
            name: (_AXES, cells, _attributes_of(name, models))
            for name, cells in models.values.items()
        },
        attrs={
            "Conventions": "CF-1.8",
            "format": "jaxfield model",
            "format_version": format_version(models),
            **{f"main_field_{name}": value for name, value in (models.main_field or {}).items()},
        },
    )
    if models.demagnetization:
        dataset.attrs["demagnetization"] = 1
    if models.class_names:
        dataset.attrs["class_names"] = json.dumps(list(models.class_names))
    for name, axis, centres in zip(_AXES[::-1], "XYZ", models.mesh.centres, strict=True):
        edges = getattr(models.mesh, name)
        dataset.coords[name] = (
            name,
            centres,
            {"units": "m", "axis": axis, "bounds": f"{name}_bounds"},
        )
        dataset.coords[f"{name}_bounds"] = (name, "side"), np.stack([edges[:-1], edges[1:]], 1)
    dataset["upward"].attrs["positive"] = "up"
    _add_statistics(dataset, models)
    encoding: dict[Any, dict[str, Any]] = {name: {"zlib": True} for name in dataset}
    if CLASSES in encoding:
        encoding[CLASSES] |= {"dtype": "int16", "_FillValue": -1}
    with_crs(dataset, models.crs).to_netcdf(file, encoding=encoding)


def _models_in(dataset: xr.Dataset, path: Path) -> MeshModels:
    attrs, names = dataset.attrs, [str(name) for name in dataset if name in PROPERTIES]
    is_ours = attrs.get("format") == "jaxfield model"
    if is_ours and (version := attrs["format_version"]) > _NEWEST_FORMAT:
        raise ValueError(f"{path} has format {version}, which needs a newer jaxfield.")
    if not (is_ours and names):
        raise ValueError(f"{path} is not a model that jaxfield wrote. Open it with xarray.")
    size = sum(variable.size for variable in dataset.values())
    require_memory(24 * size, f"The model in {path}", "Is the file damaged?")
    bounds = [dataset[f"{name}_bounds"].to_numpy() for name in _AXES[::-1]]
    east, north, up = (np.append(b[:, 0], b[-1, 1]) for b in bounds)
    has_field = "main_field_intensity" in attrs
    return MeshModels(
        Mesh(east, north, up),
        {name: dataset[name].transpose(*_AXES).to_numpy() for name in names},
        pyproj.CRS(dataset["crs"].attrs["crs_wkt"]).to_string() if "crs" in dataset else None,
        {name: float(attrs[f"main_field_{name}"]) for name in MAIN_FIELD} if has_field else None,
        bool(attrs.get("demagnetization")),
        tuple(json.loads(attrs.get("class_names", "[]"))),
        **_statistics_in(dataset, names),
    )


def read_netcdf(source: Source) -> MeshModels:
    """With NaN for air."""
    if b"GEOSCIENCE" in source.raw[:4096]:  # the root group of geoh5, which is HDF5 too
        raise ValueError(
            f"{source.path} is a geoh5 file, which jaxfield writes but does not read. Give the "
            "model as netCDF or in UBC-GIF's format."
        )
    try:
        with xr.decode_cf(open_stored(source.raw)) as dataset:
            return _models_in(dataset, source.path)
    except (OSError, RuntimeError):
        raise ValueError(f"{source.path} is damaged or cut short. Copy it again.") from None
    except KeyError as error:
        lost = str(error).split(".")[0]
        raise ValueError(
            f"{source.path} lacks a part of a model ({lost}). Give the file as jaxfield wrote it."
        ) from None
