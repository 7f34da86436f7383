"""Canobie, Queensland: density from a Falcon survey's two measured components, at every node.

    python inversion/canobie.py FOLDER --out DIR

FOLDER holds the ER Mapper grids of the Geological Survey of Queensland and Geoscience Australia.
The model is judged by the grid of the vertical gradient, which it has not seen.
"""

import argparse
import resource
import time
from pathlib import Path

import numpy as np

import jaxfield as jf

CLEARANCE = 100.0  # m; the grids give no height
SIGMA = 1.0  # Eötvös; the grids are filtered, so that they show no noise of their own
MARGIN = 3_000.0  # m, from the survey's edges


def main(folder: Path, out: Path) -> None:
    out.mkdir(parents=True)
    began = time.perf_counter()
    files = [folder / f"FSF_G{name}_2p67_final.ERS" for name in ("NE", "UV", "DD")]
    *measured, unseen = jf.io.read_surveys(
        files, units="Eotvos", sigma=SIGMA, columns={"height": CLEARANCE}
    )
    result = jf.fields.invert_surveys(measured, clearance=CLEARANCE, trend=1)
    print(*result.notes, result.message, sep="\n")
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"{sum(len(own.data) for own in measured):,} data, {result.history.steps[-1]} steps, "
        f"{time.perf_counter() - began:.0f} s, {gigabytes:.1f} GB"
    )
    jf.plot.surveys_inversion(result, title="Canobie").savefig(out / "inversion.png")

    predicted = jf.fields.model_fields(unseen.coordinates, result.mesh, result.models, ["g_zz"])
    is_inner = np.ones(len(unseen.data), bool)
    for positions in unseen.coordinates[:2]:
        is_inner &= (positions > positions.min() + MARGIN) & (positions < positions.max() - MARGIN)
    for name, chosen in ("everywhere", slice(None)), ("away from the edges", is_inner):
        pair = predicted["g_zz"][chosen], unseen.data[chosen]
        print(
            f"DD {name}: correlation {np.corrcoef(*pair)[0, 1]:.3f}, difference "
            f"{np.std(np.subtract(*pair)):.2f} Eötvös, of {np.std(pair[1]):.2f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, required=True, help="a new folder")
    main(**vars(parser.parse_args()))
