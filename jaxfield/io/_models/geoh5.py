"""Models on meshes as geoh5 block models, for Geoscience ANALYST. It needs the extra `geoh5`."""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from jaxfield._projection import in_metres, parse_crs
from jaxfield.io._models.properties import (
    CLASSES,
    PROPERTIES,
    MeshModels,
    class_legend,
    stored_statistics,
)

_OLDEST = (0, 12)


def _install_line() -> str:
    line = 'pip install "jaxfield[geoh5]"'
    # The last geoh5py for Python 3.11 pins NumPy 1.26, though it writes these files with NumPy 2.
    return (
        line if sys.version_info >= (3, 12) else f"{line} && pip install --no-deps geoh5py==0.12.2"
    )


def import_geoh5py() -> Any:
    try:
        import geoh5py
        import geoh5py.objects
    except ImportError as error:
        cause = f"which could not be imported ({error})"
    else:
        version = getattr(geoh5py, "__version__", "0.0")
        if tuple(map(int, version.split(".")[:2])) >= _OLDEST:
            return geoh5py
        cause = f"and its version {version} is too old"
    raise ModuleNotFoundError(
        f"Writing geoh5 needs geoh5py, {cause}. Install it with: {_install_line()}", name="geoh5py"
    )


def _data_of(name: str, values: Any, models: MeshModels) -> dict[str, Any]:
    # Downward fastest, then eastward, then northward
    cells = np.asarray(values[::-1].transpose(1, 2, 0).ravel(), float)
    if name != CLASSES:
        return {"association": "CELL", "values": cells}
    # The format keeps the key 0 for cells of no class, and its text ends at a null.
    legend = {i + 1: text.replace("\0", " ") for i, text in class_legend(models).items()}
    keys = np.nan_to_num(cells + 1).astype(np.int32)
    return {"association": "CELL", "type": "referenced", "values": keys, "value_map": legend}


def write_geoh5(file: Path, models: MeshModels) -> None:
    geoh5py, mesh = import_geoh5py(), models.mesh
    with geoh5py.Workspace.create(file) as workspace:
        block = geoh5py.objects.BlockModel.create(
            workspace,
            name=file.stem,
            origin=[mesh.easting[0], mesh.northing[0], mesh.upward[-1]],
            u_cell_delimiters=mesh.easting - mesh.easting[0],
            v_cell_delimiters=mesh.northing - mesh.northing[0],
            z_cell_delimiters=mesh.upward[::-1] - mesh.upward[-1],
        )
        for name, values in {**models.values, **stored_statistics(models)}.items():
            block.add_data({name: _data_of(name, values, models)})
        if models.crs is not None:
            system = parse_crs(models.crs)
            system = in_metres(system) if system.is_projected else system
            block.coordinate_reference_system = {"Code": system.to_string(), "Name": system.name}
        units = {name: PROPERTIES[name][1] for name in models.values if name != CLASSES}
        about = {"units": units, "demagnetization": bool(models.demagnetization)}
        block.metadata = (block.metadata or {}) | {
            "jaxfield": about | dict(models.main_field or {})
        }
