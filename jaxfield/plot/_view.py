"""What a figure shows of a result."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from jaxfield._checks import in_prose, require_type

_RANGES = {"limits": (2,), "region": (2, 4), "depths": (2,), "times": (2,)}


def _numbers(name: str, given: Any) -> tuple[float, ...]:
    try:
        values = np.ravel(np.asarray(given, float))
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers, not {given!r}.") from None
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, not {given!r}.")
    return tuple(values.tolist())


@dataclasses.dataclass(frozen=True, kw_only=True)
class View:
    """Where a figure cuts a result, and within which limits. What is left out, the figure chooses.

    A figure refuses a choice that does not apply to it, such as a `height` for a grid.

    Attributes:
        easting: Of each section that runs north, in metres: one number or several.
        northing: Of each section that runs east, likewise.
        height: Of each level slice through a model, likewise. If any of these three is given,
            only those cuts are drawn.
        limits: `(low, high)` of the colours, in the unit of the colour bar; or of a curve's axis.
        region: `(west, east, south, north)` in metres, or in a grid's own coordinates. Along a
            line it is `(from, to)`.
        depths: `(top, bottom)` of sections, in metres below the highest ground.
        times: `(first, last)` of seismic traces, in seconds.
        exaggeration: How many times sections are stretched vertically. 1 is true scale.
        property: Which of several models, grids, components or seismic panels to draw, by name:
            one or several.
        statistic: What to draw of a model or of a contact's depth, one or several of `"model"`,
            `"resolved"`, `"std"`, `"quantile_05"`, `"quantile_50"`, `"quantile_95"` and
            `"exceedance"`. The default is the model, and its `"std"` if there is an ensemble.
        fade: Whether cells that the data do not resolve fade to grey. By default they do, if the
            model has a `resolved`.

    >>> View(northing=[1200, 600], exaggeration=2).northing
    (1200.0, 600.0)
    """

    easting: Sequence[float] = ()
    northing: Sequence[float] = ()
    height: Sequence[float] = ()
    limits: Sequence[float] | None = None
    region: Sequence[float] | None = None
    depths: Sequence[float] | None = None
    times: Sequence[float] | None = None
    exaggeration: float | None = None
    property: Sequence[str] = ()
    statistic: Sequence[str] = ()
    fade: bool | None = None

    def __post_init__(self) -> None:
        for name in ("easting", "northing", "height", "property", "statistic"):
            given = () if getattr(self, name) is None else getattr(self, name)
            if name in ("property", "statistic"):
                values: Any = [given] if isinstance(given, str) else given
            else:
                values = _numbers(name, given)
            object.__setattr__(self, name, tuple(dict.fromkeys(values)))
        for name, counts in _RANGES.items():
            if getattr(self, name) is not None:
                ends = _numbers(name, getattr(self, name))
                if len(ends) not in counts or np.any(np.diff(ends)[::2] <= 0):
                    what = "a pair" if counts == (2,) else "one or two pairs"
                    raise ValueError(f"{name} must be {what}, from low to high; not {ends}.")
                object.__setattr__(self, name, ends)
        if self.exaggeration is not None and not 1e-3 <= self.exaggeration <= 1e4:
            raise ValueError(
                f"exaggeration must lie from 0.001 to 10000, not {self.exaggeration:g}."
            )


def checked(view: View | None, what: str, *allowed: str) -> View:
    """The view for a figure of `what`, which takes only these of its choices."""
    if view is None:
        return View()
    require_type("view", view, View, "a jaxfield.plot.View")
    for field in dataclasses.fields(View):
        if field.name not in allowed and getattr(view, field.name) != field.default:
            takes = in_prose(f"`{name}`" for name in allowed)
            raise ValueError(f"`{field.name}` does not apply to {what}, which takes {takes}.")
    return view


def _key(name: str) -> str:
    return name.lower().replace(" ", "_")


def chosen(view: View, names: Collection[str]) -> list[str]:
    """The names that its `property` picks, whatever their case; or all."""
    known = {_key(name): name for name in names}
    for name in view.property:
        if _key(name) not in known:
            raise ValueError(f"There is no `property={name}`. This result has {in_prose(known)}.")
    return [known[_key(name)] for name in view.property] or list(names)


def require_one_unit(view: View, units: Mapping[str, str]) -> None:
    if view.limits and len(set(units.values())) > 1:
        names = in_prose(map(_key, units))
        raise ValueError(f"`limits` are in one unit. Choose a `property` among {names}.")


def require_within(name: str, values: Sequence[float], ends: Any, what: str) -> None:
    low, high = np.min(ends), np.max(ends)
    for value in values:
        if not low <= value <= high:
            raise ValueError(
                f"`{name}={value:.10g}` lies off {what}, which reaches from {low:.1f} to "
                f"{high:.1f} m. Give a place in between, in metres."
            )


def narrowed(name: str, wanted: Sequence[float] | None, *spans: Any) -> list[Any]:
    """The ends along each axis: those wanted, as far as they lie within the spans of values."""
    whole = [np.array([np.min(span), np.max(span)], float) for span in spans]
    if wanted is None:
        return whole
    if len(wanted) != 2 * len(spans):
        layout = "from and to, along a line" if len(spans) == 1 else "west, east, south and north"
        raise ValueError(f"`{name}` takes {2 * len(spans)} numbers here: {layout}.")
    ends = [np.clip(wanted[2 * n : 2 * n + 2], *span) for n, span in enumerate(whole)]
    if any(low >= high for low, high in ends):
        covered = " and ".join(f"{low:.8g} to {high:.8g}" for low, high in whole)
        raise ValueError(f"`{name}` misses the result, which covers {covered}.")
    return ends
