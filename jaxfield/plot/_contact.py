"""Figures of a contact: the map of its depth, and sections with their band."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxfield._checks import require_type
from jaxfield._types import Floats
from jaxfield.fields import ContactInversion, DataFit
from jaxfield.fields._stations import layout
from jaxfield.plot._models.scene import MODEL, QUANTILES, STATISTICS, statistics_shown
from jaxfield.plot._parts.maps import TRACE, Area, Relief, draw_image, length_unit
from jaxfield.plot._parts.panels import convergence, data_curves, data_maps, station_rows
from jaxfield.plot._parts.scales import Scale, spanning
from jaxfield.plot._parts.sections import Section, heights_shown
from jaxfield.plot._parts.sheet import Sheet, Slot
from jaxfield.plot._parts.stations import SURVEY, Footprint, mark_extent, survey_key
from jaxfield.plot._view import View, checked, narrowed, require_within

_BAND: dict[str, Any] = {"color": "C3", "alpha": 0.4, "linewidth": 0}


class _Surface(NamedTuple):
    nodes: tuple[Floats, ...]
    ground: Floats
    depths: Mapping[str, Floats]  # the model's, and its statistics

    @property
    def has_band(self) -> bool:
        return {"quantile_05", "quantile_95"} <= set(self.depths)

    def upright(self, view: View) -> Floats:
        lowest = (self.ground - self.depths.get("quantile_95", self.depths[MODEL])).min()
        top = max(self.ground.max(), (self.ground - self.depths[MODEL]).max())
        size = top - min(lowest, (self.ground - self.depths[MODEL]).min()) or 1
        return heights_shown(view, self.ground.max(), top - 1.15 * size, top + 0.05 * size)

    def cut(self, across: int, place: float) -> "_Surface":
        """The profile at this easting (0) or northing (1), between the nodes."""
        line = self.nodes[across]
        at = np.interp(place, line, np.arange(len(line)))
        weights = np.clip(1 - abs(np.arange(len(line)) - at), 0, 1)
        ground, *depths = (
            np.tensordot(grid, weights, (1 - across, 0))
            for grid in (self.ground, *self.depths.values())
        )
        return _Surface(
            (self.nodes[1 - across],), ground, dict(zip(self.depths, depths, strict=True))
        )


def _draw_section(axes: Axes, profile: _Surface, foot: float, metres: float) -> None:
    x, ground = profile.nodes[0] / metres, profile.ground / metres
    heights = {name: ground - depth / metres for name, depth in profile.depths.items()}
    axes.fill_between(x, heights[MODEL], ground, color="wheat", linewidth=0)
    axes.fill_between(x, foot / metres, heights[MODEL], color="0.72", linewidth=0)
    if profile.has_band:
        ends = heights["quantile_05"], heights["quantile_95"]
        axes.fill_between(x, *ends, label="90% band", **_BAND)
    axes.plot(x, ground, color="0.4", linewidth=0.6)
    axes.plot(x, heights[MODEL], color="0.1", label="contact")


def _keys(surface: _Surface) -> dict[str, Any]:
    keys: dict[str, Any] = {"contact": Line2D([], [], color="0.1")}
    if surface.has_band:
        keys["90% band of its depth"] = Patch(**_BAND)
    return keys | {"cover": Patch(color="wheat"), "basement": Patch(color="0.72")}


def _profile(surface: _Surface, stations: Any, fit: Any, view: View | None) -> Sheet:
    view = checked(view, "a contact under a profile", "region", "depths", "exaggeration")
    (ends,), sheet = narrowed("region", view.region, surface.nodes[0]), Sheet(11)
    line = None if stations is None else layout.as_line(stations)
    length, section = length_unit(ends), Section.of(ends, surface.upright(view), view)
    along = f"x, toward {line.azimuth:.0f}°" if line else "x"
    if line and fit is not None:
        (curves,) = sheet.row(Slot(2.8))
        data_curves(curves, fit, line.x, "mGal", length)
        curves.set(xlim=ends / length.metres, title="Gravity")
    (axes,) = sheet.row(section.slot())
    _draw_section(axes, surface, section.upright[0], length.metres)
    section.frame(axes, along, length)
    axes.set_title("Section")
    keys = _keys(surface)
    if line:
        mark_extent(axes, np.clip([line.x.min(), line.x.max()], *ends) / length.metres, True)
        keys["extent of the survey"] = Line2D([], [], **SURVEY)
    sheet.legend(keys)
    return sheet


def _places(surface: _Surface, area: Area, footprint: Footprint | None, view: View) -> list[Any]:
    """Of the sections, as `(across, place)`: by default, where it departs most from its level."""
    wanted = [(1, place) for place in view.northing] + [(0, place) for place in view.easting]
    what = "the `region`" if view.region else "the contact"
    require_within("easting", view.easting, area.x, what)
    require_within("northing", view.northing, area.y, what)
    if wanted:
        return wanted
    nodes = np.stack(np.meshgrid(*surface.nodes), -1).reshape(-1, 2)
    ends = np.array([area.x, area.y])
    relief = abs(surface.depths[MODEL] - np.median(surface.depths[MODEL])).ravel()
    if footprint:
        relief = relief + relief.max() * footprint.covers(nodes, 0)
    is_shown = ((nodes >= ends[:, 0]) & (nodes <= ends[:, 1])).all(1)
    east, north = np.clip(nodes[np.where(is_shown, relief, -1).argmax()], *ends.T)
    return [(1, north), (0, east)]


def _scales(surface: _Surface, names: list[str], view: View) -> list[Scale]:
    """Depths share one. Limits are those of the first map."""
    depths = [surface.depths[name] for name in names if name != "std"] or [surface.depths[MODEL]]
    own = [
        Scale(0, surface.depths[name].max() or 1, "YlGnBu")
        if name == "std"
        else spanning(depths, "viridis_r", 100)
        for name in names
    ]
    return [scale.within(view.limits if scale == own[0] else None) for scale in own]


def _map(surface: _Surface, stations: Any, fit: Any, view: View | None) -> Sheet:
    limits = "limits", "region", "depths"
    view = checked(view, "a contact", "easting", "northing", *limits, "exaggeration", "statistic")
    names = statistics_shown(view, [name for name in surface.depths if name != MODEL], "the depth")
    x, y = narrowed("region", view.region, *surface.nodes)
    area, sheet = Area(x, y, length_unit(x, y)), Sheet()
    footprint = None if stations is None else Footprint(*stations[:2])
    places, metres = _places(surface, area, footprint, view), area.length.metres
    if fit is not None:
        data_maps(sheet, fit, stations, "mGal", area if view.region else Area.around(*stations[:2]))
    maps = sheet.rows(area.slot(has_bar=True), len(names), min(len(names), 3))
    for axes, name, scale in zip(maps, names, _scales(surface, names, view), strict=True):
        east, north = (line / metres for line in surface.nodes)
        image = draw_image(
            axes,
            east,
            north,
            surface.depths[name],
            scale,
            Relief.CONTOURS,
            interpolation="bilinear",
        )
        sheet.bar(axes, image, "m" if name == "std" else "depth (m)")
        area.frame(axes)
        axes.set_title("Depth of the contact" + ("" if name == MODEL else f": {STATISTICS[name]}"))
        for across, place in places:
            (axes.axhline if across else axes.axvline)(place / metres, **TRACE)
        if footprint:
            footprint.draw(axes, area.length)

    common = Section.of(max((x, y), key=np.ptp), surface.upright(view), view, 0.25)
    for pair in (places[n : n + 2] for n in range(0, len(places), 2)):
        sections = [common._replace(along=x if across else y) for across, _ in pair]
        row = sheet.row(*Section.slots(sections))
        for axes, section, (across, place) in zip(row, sections, pair, strict=True):
            along, fixed = ("easting", "northing") if across else ("northing", "easting")
            _draw_section(axes, surface.cut(across, place), section.upright[0], metres)
            section.frame(axes, along, area.length)
            axes.set_title(f"Section at {fixed} {place:z,.0f} m")
            if footprint:
                footprint.mark(axes, bool(across), place, section.along, 0, area.length)
    sheet.legend(_keys(surface) | (survey_key() if footprint else {}))
    return sheet


def contact(
    result: ContactInversion, coordinates: Any, *, view: View | None = None, title: str = ""
) -> Figure:
    """The fit of the data, the contact as `contact_depths` draws it, and convergence.

    Args:
        result: From `jaxfield.fields.invert_contact`.
        coordinates: The stations that it was given.
        view: Other sections, limits or statistics than the usual ones.
        title: Shown above the result's message.

    Returns:
        The figure.
    """
    depths = {MODEL: result.depth}
    if (ensemble := result.ensemble) is not None:
        depths["std"] = ensemble.std
        depths |= dict(zip(QUANTILES, ensemble.quantile(list(QUANTILES.values())), strict=True))
    surface = _Surface(result.nodes, result.ground, depths)
    draw = _profile if len(result.nodes) == 1 else _map
    sheet = draw(surface, station_rows(coordinates, result.residual.shape), result, view)
    convergence(sheet.row(Slot(1.8, 0.3, has_bar=True))[0], result)
    return sheet.finish(title, result.message)


def contact_depths(
    saved: xr.Dataset,
    coordinates: Any = None,
    *,
    fit: DataFit | None = None,
    view: View | None = None,
    title: str = "",
) -> Figure:
    """A map of a saved contact's depth, and sections where it departs most from its level.

    With an ensemble, the standard deviation is mapped too, and sections show the 90% band.

    Args:
        saved: A file of `jaxfield.io.write_contact`, as `xarray.load_dataset` opens it.
        coordinates: The stations' `(easting, northing, upward)` in metres, to outline the survey.
        fit: The data, to draw above it. Their stations are outlined in place of `coordinates`.
        view: Other sections, limits or statistics than the usual ones.
        title: Of the figure.

    Returns:
        The figure. A contact under a profile has a section and no map.
    """
    require_type("saved", saved, xr.Dataset, "an xarray Dataset, as from xarray.load_dataset")
    if not {"depth", "ground"} <= set(saved):
        raise ValueError("saved must hold `depth` and `ground`, as `write_contact` writes them.")
    stored = {MODEL: "depth"} | {name: f"depth_{name}" for name in ("std", *QUANTILES)}
    depths = {name: saved[own].to_numpy() for name, own in stored.items() if own in saved}
    nodes = tuple(saved[name].to_numpy() for name in saved["depth"].dims[::-1])
    places = coordinates if fit is None else tuple(fit.coordinates)
    stations = None if places is None else layout.station_rows(places)
    draw = _profile if len(nodes) == 1 else _map
    return draw(_Surface(nodes, saved["ground"].to_numpy(), depths), stations, fit, view).finish(
        title
    )
