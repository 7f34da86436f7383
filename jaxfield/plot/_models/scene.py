"""What a figure knows of some models, from a result or from a file alike."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxfield._checks import in_prose
from jaxfield._types import Floats
from jaxfield.fields import Ensemble
from jaxfield.forward import Mesh
from jaxfield.plot._view import View, chosen, require_one_unit

CLASSES, AMPLITUDE, MODEL = "rock_class", "magnetization_amplitude", "model"
USUAL = ("density", "susceptibility", AMPLITUDE, CLASSES)
QUANTILES = {"quantile_05": 0.05, "quantile_50": 0.5, "quantile_95": 0.95}
STATISTICS = {
    "resolved": "how far the data resolve it",
    "std": "standard deviation",
    "quantile_05": "5% quantile",
    "quantile_50": "median",
    "quantile_95": "95% quantile",
    "exceedance": "chance of exceeding",
}
# Cells are in full colour from the second `resolved` on, and as faint as they get below the first.
FADING = 0.1, 0.4


class Stations(NamedTuple):
    places: Floats  # `[easting, northing or upward, station]`
    kind: str | None = None
    underground: bool = False


class Band(NamedTuple):
    """One thing that is drawn on all the cuts."""

    property: str
    statistic: str


@dataclasses.dataclass(frozen=True)
class Scene:
    mesh: Mesh
    values: Mapping[str, Any]
    statistics: Mapping[str, Mapping[str, Any]]
    stations: Sequence[Stations]
    outlines: Floats  # `[block, bound]`
    class_names: Sequence[str] = ()
    thresholds: Mapping[str, float] = dataclasses.field(default_factory=dict)
    direction: tuple[float, float] | None = None

    def cells(self, band: Band) -> Any:
        name, statistic = band
        is_model = statistic == MODEL
        return np.asarray(self.values[name] if is_model else self.statistics[name][statistic])

    def resolved(self, name: str) -> Any:
        """Classes are as well resolved as the best of the properties that they come from."""
        if name == CLASSES:
            each = [own["resolved"] for own in self.statistics.values() if "resolved" in own]
            return np.max(each, 0) if each else None
        owner = AMPLITUDE if name.startswith("magnetization") else name
        return self.statistics.get(owner, {}).get("resolved")

    def scaled_by(self, band: Band, core: tuple[slice, ...]) -> Any:
        """The values that set its colours. Draws spread without limit where no data hold them."""
        cells, is_counted = self.cells(band)[core], self.mesh.active[core]
        if band.statistic != MODEL and (resolved := self.resolved(band.property)) is not None:
            is_clear = is_counted & (resolved[core] >= FADING[1])
            is_counted = is_clear if is_clear.any() else is_counted
        return cells[is_counted]

    def stations_of(self, name: str) -> list[Stations]:
        """Those that sense this property."""
        is_magnetic = name != "density"
        own = [s for s in self.stations if s.kind and (s.kind == "magnetic") == is_magnetic]
        return own if own and name != CLASSES else list(self.stations)


def clarity(resolved: Any) -> Any:
    """From 0 where a cell is faded most to 1 where it is not."""
    return np.clip((np.nan_to_num(resolved) - FADING[0]) / np.ptp(FADING), 0, 1)


def statistics_of(resolved: Any, ensemble: Ensemble | None, view: View) -> dict[str, Any]:
    found = {} if resolved is None else {"resolved": resolved}
    if ensemble is not None:
        found["std"] = ensemble.std
        if set(view.statistic) - {MODEL, *found}:  # they take a sort of all the draws
            found |= dict(zip(QUANTILES, ensemble.quantile(list(QUANTILES.values())), strict=True))
    return found


def statistics_shown(view: View, held: Sequence[str], owner: str) -> list[str]:
    for name in view.statistic:
        if name != MODEL and name not in held:
            needs_draws = name in ("std", "exceedance", *QUANTILES) and "std" not in held
            raise ValueError(
                f"There is no `statistic={name}` of {owner}, which has only "
                f"{in_prose([MODEL, *held])}." + " Invert with an ensemble to get it." * needs_draws
            )
    return list(view.statistic) or [MODEL, *["std"] * ("std" in held)]


def bands_of(scene: Scene, view: View) -> list[Band]:
    names = chosen(view, scene.values)
    if not view.property:
        names = [name for name in USUAL if name in names] or names
        if set(view.statistic) - {MODEL}:
            names = [name for name in names if name in scene.statistics] or names
    if view.fade and all(scene.resolved(name) is None for name in names):
        raise ValueError("`fade` needs to know what is resolved, and this model does not say.")
    require_one_unit(view, dict(zip(names, names, strict=True)))
    if view.limits and names == [CLASSES]:
        raise ValueError("`limits` does not apply to rock classes, which have a colour each.")
    return [
        Band(name, statistic)
        for name in names
        for statistic in statistics_shown(view, list(scene.statistics.get(name, ())), name)
    ]
