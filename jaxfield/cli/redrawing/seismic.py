"""Saved traces, spectra and refraction sections."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.redrawing.saved import Saved, is_true
from jaxfield.cli.shared.declaring import spelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TITLES = {
    "decon.sgy": "Deconvolved",
    "demultiple.sgy": "Without multiples",
    "stack.sgy": "Stack",
    "migrated.sgy": "Migrated",
    "depth.sgy": "In depth",
    "impedance.sgy": "Impedance",
    "residual.sgy": "Residual",
    "restored.sgy": "Restored",
}


def _spacing(traces: jf.io.Traces, given: float | None) -> float | None:
    """`None` for gathers, and for traces that are not evenly spaced."""
    with contextlib.suppress(ValueError):
        if not jf.io.has_offsets(traces):
            return given or jf.io.trace_spacing(traces)
    return None


def traces(files: Mapping[str, Path], view: jf.plot.View, saved: Saved, title: str) -> Figure:
    """Files of one line, by their panels' titles."""
    found = {name: jf.io.read_traces(file) for name, file in files.items()}
    first = next(iter(found.values()))
    in_time = {name: own for name, own in found.items() if not own.is_in_depth}
    in_depth = {name: own for name, own in found.items() if own.is_in_depth}
    dx = _spacing(first, saved.settings.get("dx"))
    if dx and (in_depth or not np.any(first.t0)):
        return jf.plot.sections(
            dx,
            in_time={name: own.samples_from_zero() for name, own in in_time.items()},
            dt=first.dt,
            in_depth={name: own.samples_from_zero() for name, own in in_depth.items()},
            dz=1e3 * next(iter(in_depth.values()), first).dt,  # a millisecond stands for a metre
            view=view,
            title=title,
        )
    if in_depth:
        raise ValueError(
            f"{files[next(iter(in_depth))]} is in depth, but its headers give no even spacing of "
            "the traces, so it cannot be drawn to scale. Give the folder of its result."
        )
    if np.ndim(first.t0):
        panels = {name: own.samples_from_zero() for name, own in found.items()}
        times = first.dt * np.arange(next(iter(panels.values())).shape[1])
    else:
        panels, times = {name: own.samples for name, own in found.items()}, first.select(0).times
    return jf.plot.gathers(panels, times, view=view, title=title)


def processed(saved: Saved, view: jf.plot.View) -> Figure:
    files = {title: saved.file(name) for name, title in TITLES.items() if saved.lists(name)}
    return traces(files, view, saved, saved.title)


def spectrum(saved: Saved, view: jf.plot.View) -> Figure:
    usual = jf.plot.View()
    if given := [name for name, value in vars(view).items() if value != getattr(usual, name)]:
        raise ValueError(f"{spelled(given[0])} does not apply to a spectrum, which is drawn whole.")
    names = "frequency_hz", "power", "low", "high"
    table = saved.table("spectrum.csv", *names)
    columns: Any = [table[name] for name in names]
    named = {"Welch, with 95% limits": jf.signal.Spectrum._make([*columns, np.nan])}
    if "burg" in table:
        named["Burg"] = jf.signal.Spectrum._make([columns[0], *[table["burg"]] * 3, np.nan])
    return jf.plot.spectra(named, title=saved.title)


def synthetic(saved: Saved, view: jf.plot.View) -> Figure:
    table = saved.table("synthetic.csv", "time_s", "impedance", "primaries", "trace")
    panels = {"Primaries, without losses": table["primaries"], "Seismogram": table["trace"]}
    return jf.plot.synthetic(
        table["impedance"], panels, table["time_s"], view=view, title=saved.title
    )


def refraction(saved: Saved, view: jf.plot.View) -> Figure:
    section = saved.table("section.csv", "x_m", "ground_m", "velocity_1_m_s")
    names = "source_x_m", "receiver_x_m", "picked_s", "predicted_s", "layer"
    picks = saved.table("times.csv", *names)
    sources, receivers, picked, predicted, layer = (picks[name] for name in names)
    layers = range(1, 1 + sum(name.startswith("velocity_") for name in section))
    x, ground = section["x_m"], section["ground_m"]
    found = jf.seismic.Refraction(
        x,
        ground,
        np.array([section[f"top_{n}_m"] for n in layers[1:]]),
        np.array([section[f"velocity_{n}_m_s"] for n in layers]),
        np.array([is_true(section[f"top_{n}_is_seen"]) for n in layers[1:]]),
        predicted,
        layer - 1,
        *(saved.summary[name] for name in ("rms", "misfit", "converged")),
    )
    ends = [(places, np.interp(places, x, ground)) for places in (sources, receivers)]
    return jf.plot.refraction(found, ends[0], ends[1], picked, view=view, title=saved.title)
