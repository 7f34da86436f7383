"""`jaxfield transform`: read, apply what the flags name, write."""

import math
from typing import Any

import numpy as np

from jaxfield import fields, plot
from jaxfield._checks import require_level
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.flags import numbers, spelled
from jaxfield.cli.shared.grids import Job
from jaxfield.cli.shared.run import Run
from jaxfield.fields import responses
from jaxfield.fields._transforms.named import warn_below_sources
from jaxfield.fields.responses import Response
from jaxfield.io._tables.columns import unit_named
from jaxfield.io._tables.csv import write_csv

_ORDER = 4  # of Butterworth's filters
_LAST = ("tilt", "total_gradient", "horizontal_gradient")
_STEPS = (
    *("pole", "pseudo_gravity", "component", "upward", "downward", "derivative"),
    *("low_pass", "high_pass", "keep_strike", "remove_strike", *_LAST),
)
_WORDS = {
    "pole": "reduced to the pole",
    "pseudo_gravity": "pseudo-gravity",
    "component": "{} component",
    "upward": "{:g} m up",
    "downward": "{:g} m down",
    "derivative": "derivative {}",
    "low_pass": "wavelengths above {:g} m",
    "high_pass": "wavelengths below {:g} m",
    "keep_strike": "strike {:g}°",
    "remove_strike": "without strike {:g}°",
}


def _chosen(flags: dict[str, Any]) -> list[str]:
    steps = [name for name in _STEPS if flags[name] is not None and flags[name] is not False]
    if not steps:
        raise ValueError("Name a transform, such as --upward 500, --pole or --tilt; see --help.")
    for rivals in (("upward", "downward"), ("pole", "pseudo_gravity", "component"), _LAST):
        if len(both := [spelled(name) for name in rivals if name in steps]) > 1:
            raise ValueError(f"Give only one of {' and '.join(both)}.")
    for name in ("upward", "downward", "low_pass", "high_pass", "alpha", "noise"):
        require_level(spelled(name), flags[name])
    if (flags["low_pass"] or 0) >= (flags["high_pass"] or math.inf):
        raise ValueError("No wavelength lies above --low-pass and below --high-pass. Swap them.")
    if flags["stabilizer"] == "iteration" and "downward" not in steps:
        raise ValueError("--stabilizer iteration needs --downward.")
    if flags["alpha"] is not None and flags["stabilizer"] in (None, "iteration"):
        raise ValueError("--alpha needs --stabilizer wiener, tikhonov, strakhov or adaptive.")
    for name in ("inclination", "declination", "magnetization"):
        users = {"pole", "pseudo_gravity", *["component"] * (name != "magnetization")}
        if flags[name] is not None and not users & set(steps):
            raise ValueError(f"{spelled(name)} needs {' or '.join(map(spelled, sorted(users)))}.")
    return steps


def _nanoteslas_per_unit(job: Job) -> float:
    unit = unit_named(str(job.grid.attrs.get("units", "nT")))
    if (unit and unit.quantity != "magnetic") or (unit is None and job.flags["pseudo_gravity"]):
        raise ValueError(
            f"This takes a magnetic grid, not {job.grid.attrs['units']} (see --units)."
        )
    return unit.factor if unit else 1.0


def _angles(job: Job) -> dict[str, Any]:
    _nanoteslas_per_unit(job)
    flags = job.flags
    inclination, declination = job.direction(flags["inclination"], flags["declination"])
    own = flags["magnetization"] and numbers(flags["magnetization"], "INC/DEC", "magnetization")
    magnetization = job.direction(own[0], own[1]) if own else None
    return {
        "inclination": inclination,
        "declination": declination,
        "magnetization_direction": magnetization,
    }


def _filters(job: Job) -> list[Response]:
    """Those that need no stabilizer of their own."""
    flags = job.flags
    for name in ("low_pass", "high_pass"):
        job.require_resolved(name)
    makers: dict[str, Any] = {
        "low_pass": lambda cut: responses.low_pass(cut, _ORDER),
        "high_pass": lambda cut: responses.high_pass(cut, _ORDER),
        "keep_strike": responses.directional,
        "remove_strike": lambda strike: 1 - responses.directional(strike),
    }
    found = [make(flags[name]) for name, make in makers.items() if flags[name] is not None]
    directions = [*(flags["derivative"] or []), flags["component"]]
    strikes = flags["keep_strike"], flags["remove_strike"]
    if job.grid.ndim == 1 and ("north" in directions or strikes != (None, None)):
        raise ValueError("A profile has no north and no strikes: its x counts as east.")
    if flags["component"]:
        is_magnetic = (flags["inclination"], flags["declination"]) != (None, None)
        measured = (
            job.direction(flags["inclination"], flags["declination"]) if is_magnetic else "down"
        )
        job.run.note(
            f"The input is taken as {'the total field' if is_magnetic else 'positive down'}."
        )
        found.append(responses.component(flags["component"], measured))
    return found + [responses.derivative(name) for name in flags["derivative"] or []]


def _apply(job: Job, steps: list[str]) -> tuple[Any, dict[str, Any]]:
    """The values, and what the summary says of the stabilizer."""
    flags, values, spacing = job.flags, job.grid.to_numpy(), job.spacing
    options, filters = {"noise": flags["noise"], "padding": flags["padding"]}, _filters(job)
    together = flags["stabilizer"] not in (None, "iteration")
    height = flags["upward"] or -(flags["downward"] or 0)
    report: dict[str, Any] = {"misfit": None, "converged": True}
    # Continuation goes first, while the noise is still as it was measured.
    if height and together:
        filters.append(responses.continuation(height))
    elif flags["stabilizer"] == "iteration":
        lower = fields.continue_iteratively(
            values, spacing, height, max_iterations=flags["max_iterations"], **options
        )
        values, reached = lower.field, bool(lower.converged)
        misfit = float(lower.residual / lower.noise) ** 2
        report = {"misfit": misfit, "converged": reached, "iterations": lower.iterations}
        job.run.note(
            f"{lower.iterations} iteration(s) leave an RMS of {lower.residual:.3g}, against "
            f"noise of {lower.noise:.3g}."
            + " Give --noise, or raise --max-iterations."
            * (not reached)
        )
    elif height:
        values = fields.continue_field(values, spacing, height, **options)
    options["noise"] = None if height and not together else flags["noise"]
    if "pseudo_gravity" in steps:
        ratio = flags["pseudo_gravity"] * _nanoteslas_per_unit(job)
        values = fields.pseudo_gravity(
            values, spacing, density_per_magnetization=ratio, **_angles(job), **options
        )
        options["noise"] = None
    elif "pole" in steps and together:
        filters.append(responses.to_pole(**_angles(job)))
    elif "pole" in steps:
        values = fields.reduce_to_pole(values, spacing, **_angles(job), **options)
    if together:
        response = math.prod(filters, start=responses.as_response(1.0))
        result = fields.stabilized_transform(
            values, spacing, response, flags["stabilizer"], alpha=flags["alpha"], **options
        )
        warn_below_sources(-height, result.source_depth)
        job.run.note(
            f"Stabilized with alpha {result.alpha:.3g}, against noise of {result.noise:.3g}."
        )
        values, report["alpha"] = result.field, result.alpha
    elif filters:
        values = fields.transform(values, spacing, math.prod(filters), padding=flags["padding"])
    for name in set(steps) & set(_LAST):
        values = getattr(fields, name)(values, spacing, padding=flags["padding"])
    return values, report


def _units(job: Job, steps: list[str]) -> str | None:
    base = "mGal" if "pseudo_gravity" in steps else job.grid.attrs.get("units")
    order = len(job.flags["derivative"] or []) + bool(set(steps) & set(_LAST))
    if "tilt" in steps:
        return "degrees"
    return f"{base or 'grid units'}/m" + f"^{order}" * (order > 1) if order else base


def _in_words(flags: dict[str, Any], steps: list[str]) -> str:
    shown = flags | {"derivative": " and ".join(flags["derivative"] or [])}
    text = ", ".join(_WORDS.get(name, name.replace("_", " ")).format(shown[name]) for name in steps)
    return text[0].upper() + text[1:]


def transform_file(run: Run, flags: dict[str, Any]) -> None:
    steps = _chosen(flags)
    job = Job(run, flags)
    job.reserve(["transformed"], ["spectrum.csv", "transform.png"])
    values, report = _apply(job, steps)
    result = job.like(values, _units(job, steps)).assign_attrs(long_name=_in_words(flags, steps))
    spectrum = fields.radial_spectrum(job.grid, job.spacing)
    run.lap("transform")
    extremes = (
        f"{float(result.min()):.4g} to {float(result.max()):.4g} {result.attrs.get('units', '')}"
    )
    say(f"{result.long_name}: {extremes.strip()}.")

    estimates = {"noise": spectrum.noise, "source_depth": spectrum.depth}
    with run.writing(**job.summary(), **report, spectrum=estimates) as folder:
        job.write(folder, {"transformed": result})
        k = np.asarray(spectrum.wavenumber)
        rings = {"wavenumber (rad/m)": k, "wavelength (m)": 2 * np.pi / k, "power": spectrum.power}
        write_csv(folder / "spectrum.csv", rings)
        maps = {"Input": job.grid, result.long_name: result}
        plot.grids(maps, spectrum=spectrum, title=flags["file"].name).savefig(
            folder / "transform.png"
        )
