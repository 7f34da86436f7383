"""One buried block: our fields against those of UBC-GIF's GRAV3D, MAG3D and GG3D.

    python inversion/ubc_validation.py FOLDER --out DIR

FOLDER holds mesh.txt, true.den.xz, true.sus.xz, gzfor3d.grv, magfor3d.mag and ggfor3d.gg, from
the repository simpeg/validations (MIT; Devin C. Cowan and the SimPEG project).
"""

import argparse
from pathlib import Path

import numpy as np

import jaxfield as jf

# GG3D's xx, xy, xz, yy, yz and zz, where x is north, y east and z down
GRADIENTS = ("g_nn", "g_en", "g_nz", "g_ee", "g_ez", "g_zz")
# Each file's lines of header, and its columns after the three of position
FILES = {
    "gzfor3d.grv": (1, ("g_z",)),
    "magfor3d.mag": (3, ("total_field",)),
    "ggfor3d.gg": (2, GRADIENTS),
}


def main(folder: Path, out: Path) -> dict[str, float]:
    """Returns each component's largest difference, as a share of its peak."""
    out.mkdir(parents=True)
    mesh = jf.io.read_mesh(folder / "mesh.txt")
    true = [jf.io.read_model(folder / name, mesh) for name in ("true.den.xz", "true.sus.xz")]
    models = {model.quantity: model.values for model in true}
    # NumPy reads UBC's fields, so that no sign or axis of our own readers enters the comparison.
    angles_and_size = np.loadtxt(folder / "magfor3d.mag", comments="!", max_rows=1)
    field = dict(zip(("inclination", "declination", "intensity"), angles_and_size, strict=True))
    errors = {}
    for file, (header, names) in FILES.items():
        east, north, up, *columns = np.loadtxt(folder / file, skiprows=header).T
        ours = jf.fields.model_fields((east, north, up), mesh, models, names, **field)
        for name, theirs in zip(names, columns, strict=True):
            errors[name] = abs(ours[name] - theirs).max() / abs(theirs).max()
            print(f"{name:12} differs from {file} by {errors[name]:.1e} of its peak")
        figure = jf.plot.components((east, north, up), ours, title=f"At the stations of {file}")
        figure.savefig(out / f"{Path(file).stem}.png")
    return errors


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, required=True, help="a new folder")
    main(**vars(parser.parse_args()))
