"""Whether the bodies of a model end within its mesh."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from jaxfield._checks import in_prose
from jaxfield._types import Floats
from jaxfield.forward import Mesh

_OUTLINE = 0.25  # of the model's peak: connected cells above it make one body
_OPEN = 0.6  # of a body's peak: with more on a face of the mesh, it does not close there
_SIDES = {
    "western": np.s_[:, :, 0],
    "eastern": np.s_[:, :, -1],
    "southern": np.s_[:, 0],
    "northern": np.s_[:, -1],
}


def _bodies(change: Floats) -> Iterator[Floats]:
    """Each strong body alone, as shares of its own peak."""
    peak = abs(change).max()
    for signed in change, -change:
        labels, _ = ndimage.label(signed > _OUTLINE * peak)
        # The outline of a weaker body would lie above the level at which it is judged.
        for label in np.unique(labels[signed > _OUTLINE / _OPEN * peak]):
            body = np.where(labels == label, signed, 0)
            yield body / body.max()


def closure_warnings(mesh: Mesh, change: Floats) -> list[str]:
    """A sentence if the mesh's floor cuts a body, and one if its sides do.

    The floor cuts a body that keeps over 60% of its own peak in the bottom layer; bodies with under
    about 40% of the model's peak are not judged. A side cuts one if it holds over 60% of the
    model's peak.

    Args:
        mesh: The cells.
        change: The model less its reference, `[upward, northing, easting]`.
    """
    change = np.where(mesh.active, change, 0.0)
    layers, rows, columns = (slice(i.min(), i.max() + 1) for i in np.nonzero(mesh.active))
    change = change[layers, rows, columns]
    # Stations along a line cannot show where a body ends across it.
    east, north = np.ptp(mesh.easting), np.ptp(mesh.northing)
    sides = ["western", "eastern"] * bool(east > north / 2)
    sides += ["southern", "northern"] * bool(north > east / 2)
    floor = max((body[0].max() for body in _bodies(change)), default=0.0)
    # Against the model's peak, because the weak lobes beside a wide body reach the sides too.
    peak = abs(change).max() or 1.0
    at_sides = {name: abs(change[_SIDES[name]]).max() / peak for name in sides}

    warnings = []
    if floor > _OPEN:
        warnings.append(
            f"Warning: a body does not close above the mesh's floor at height "
            f"{mesh.upward[layers.start]:,.0f} m: the bottom layer holds {floor:.0%} of its peak. "
            "Deepen the mesh (`depth`), or, if the anomaly is regional, fit it with `trend`."
        )
    if cut := [name for name, share in at_sides.items() if share > _OPEN]:
        names = in_prose(cut)
        warnings.append(
            f"Warning: a body runs out through the mesh's {names} side{'s' * (len(cut) > 1)}, "
            f"where it keeps {max(at_sides.values()):.0%} of the model's peak. Its source may "
            "lie outside the survey: fit a regional field with `trend`, or give a wider `mesh`."
        )
    return warnings
