"""The mesh of `million_cells`, under as many readings as SimPEG's float32 matrix has room for."""

from typing import Any

import numpy as np
import psutil

from benchmarks import million_cells as ours
from benchmarks.mesh_inversion import NEWTON, Outcome, simpeg_inversion
from benchmarks.timing import OSBORNE, header, in_new_process, row

SHARE = 0.7  # of the free memory; the stabilizer's sparse matrices need room too


def with_simpeg(survey: Any, cells: Any) -> Outcome:
    import discretize
    import simpeg
    from simpeg.potential_fields import magnetics

    def pose() -> tuple[Any, Any]:
        edges, active = (cells.easting, cells.northing, cells.upward), cells.active.ravel()
        mesh = discretize.TensorMesh([np.diff(e) for e in edges], origin=[e[0] for e in edges])
        receivers = [magnetics.Point(survey[0].T, components="tmi")]
        layout = magnetics.Survey(magnetics.UniformBackgroundField(receivers, *ours.FIELD.values()))
        mapping = simpeg.maps.IdentityMap(nP=int(active.sum()))
        simulation = magnetics.Simulation3DIntegral(
            mesh, survey=layout, chiMap=mapping, active_cells=active.copy(), engine="choclo"
        )
        return simulation, simpeg.optimization.ProjectedGNCG(lower=0.0, upper=np.inf, **NEWTON)

    return simpeg_inversion(pose, *survey[1:])


def main() -> None:
    if not OSBORNE.exists():
        print(f"Skipped: {OSBORNE.name} is absent.")
        return
    whole = in_new_process(ours.lightning_creek)
    mesh = ours.mesh_under(whole[0], ours.FINE)
    count = int(SHARE * psutil.virtual_memory().available / (4 * mesh.active.sum()))
    rows = np.linspace(0, len(whole[1]) - 1, count).astype(int)
    survey = [part[..., rows] for part in whole]
    peer = in_new_process(with_simpeg, survey, mesh)
    own = in_new_process(ours.invert, survey, mesh, True, peer.misfit)
    header(f"{count:,} readings", "s (compile)", "chi²/N", "GB", "time / jaxfield's")
    for name, found in ("jaxfield", own), ("SimPEG", peer):
        row(name, str(found), f"{found.seconds / own.seconds:.1f}×")
