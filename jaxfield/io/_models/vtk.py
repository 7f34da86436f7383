"""Models on meshes in VTK's legacy binary form, which every viewer reads and which can hold NaN."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from jaxfield.io._models.properties import VECTOR, MeshModels, format_version, stored_statistics


def write_vtk(file: Path, models: MeshModels) -> None:
    mesh, ((first, cells), *others) = models.mesh, models.values.items()
    others += stored_statistics(models).items()
    edges = mesh.easting, mesh.northing, mesh.upward
    with file.open("wb") as stream:

        def block(heading: str, numbers: ArrayLike) -> None:
            stream.write(f"{heading}\n".encode() + np.asarray(numbers, ">f8").tobytes() + b"\n")

        head = (
            f"# vtk DataFile Version 3.0\njaxfield model, format {format_version(models)}\nBINARY\n"
            f"DATASET RECTILINEAR_GRID\nDIMENSIONS {' '.join(str(len(e)) for e in edges)}\n"
        )
        stream.write(head.encode())
        for axis, line in zip("XYZ", edges, strict=True):
            block(f"{axis}_COORDINATES {len(line)} double", line)
        block(f"CELL_DATA {cells.size}\nSCALARS {first} double 1\nLOOKUP_TABLE default", cells)
        if set(VECTOR) <= set(models.values):
            block("VECTORS magnetization double", np.stack([models.values[n] for n in VECTOR], -1))
        # By default VTK's reader skips all SCALARS but the first, and no array of a FIELD.
        if others:
            stream.write(f"FIELD properties {len(others)}\n".encode())
        for name, cells in others:
            block(f"{name} 1 {cells.size} double", cells)
