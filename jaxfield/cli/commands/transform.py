"""`jaxfield transform`: the filters that the flags name, in an order that keeps noise down."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared import main_field
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import ABOVE_ZERO, Number, Text, flag, flag_group, spelled
from jaxfield.cli.shared.grids import AngleFlags, GridFlags, Job
from jaxfield.cli.shared.ranges import numbers
from jaxfield.cli.shared.run import Run

_FILTERS, _FINAL = "Filters, which combine", "Last, one of"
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


@flag_group
class Flags(AngleFlags, GridFlags):
    upward: Annotated[Number, flag(_FILTERS, "Continue this many metres up."), ABOVE_ZERO] = None
    downward: Annotated[Number, flag(_FILTERS, "Continue this many metres down."), ABOVE_ZERO] = (
        None
    )
    derivative: Annotated[
        list[str] | None,
        flag(_FILTERS, "Repeat it for higher orders.", metavar="east|north|up|down"),
    ] = None
    low_pass: Annotated[
        Number, flag(_FILTERS, "Keep wavelengths above this, in metres."), ABOVE_ZERO
    ] = None
    high_pass: Annotated[
        Number, flag(_FILTERS, "Keep wavelengths below this, in metres."), ABOVE_ZERO
    ] = None
    keep_strike: Annotated[Number, flag(_FILTERS, "In degrees east of the grid's north.")] = None
    remove_strike: Annotated[Number, flag(_FILTERS, "Such as that of the flight lines.")] = None
    component: Annotated[
        Literal["east", "north", "up", "down"] | None,
        flag(_FILTERS, "Of the field: from g_z, or with a main field from the total field."),
    ] = None
    pole: Annotated[bool, flag(_FILTERS, "Reduce to the pole.", "--pole")] = False
    pseudo_gravity: Annotated[
        Number, flag(_FILTERS, "From nT to mGal, at this many kg/m³ per A/m.", metavar="RATIO")
    ] = None
    tilt: Annotated[bool, flag(_FINAL, "The tilt angle, in degrees.", "--tilt")] = False
    total_gradient: Annotated[bool, flag(_FINAL, "The analytic signal.", "--total-gradient")] = (
        False
    )
    horizontal_gradient: Annotated[
        bool, flag(_FINAL, "The steepest slope.", "--horizontal-gradient")
    ] = False
    magnetization: Annotated[
        Text,
        flag(
            main_field.PANEL,
            "The direction of magnetization in degrees, where there is remanence. The word "
            "`direction` estimates it from the grid.",
            metavar="INC/DEC|direction",
        ),
    ] = None
    stabilizer: Annotated[
        Literal["wiener", "tikhonov", "strakhov", "adaptive", "iteration"] | None,
        flag("Noise", "For all the filters. Default: Wiener's for --downward and --pole alone."),
    ] = None
    alpha: Annotated[
        Number, flag("Noise", "The stabilizer's weight. Default: the best."), ABOVE_ZERO
    ] = None
    noise: Annotated[
        Number, flag("Noise", "The data's RMS. Default: from the spectrum."), ABOVE_ZERO
    ] = None
    max_iterations: Annotated[int, flag("Noise", "Of --stabilizer iteration.", min=1)] = 100
    differences: Annotated[
        bool,
        flag(
            "Grid",
            "Take horizontal derivatives by finite differences, which do not ring where anomalies "
            "are too narrow for the cells.",
            "--differences",
        ),
    ] = False
    padding: Annotated[Number, flag("Grid", "As a share of the grid. Default: 1.")] = None

    @property
    def has_level_derivative(self) -> bool:
        return bool({"east", "north"} & set(self.derivative or []))


def _chosen(flags: Flags) -> list[str]:
    steps = [
        name
        for name in _STEPS
        if getattr(flags, name) is not None and getattr(flags, name) is not False
    ]
    if not steps:
        raise ValueError("Name a transform, such as --upward 500, --pole or --tilt; see --help.")
    for rivals in (("upward", "downward"), ("pole", "pseudo_gravity", "component"), _LAST):
        if len(both := [spelled(name) for name in rivals if name in steps]) > 1:
            raise ValueError(f"Give only one of {' and '.join(both)}.")
    if (flags.low_pass or 0) >= (flags.high_pass or math.inf):
        raise ValueError("No wavelength lies above --low-pass and below --high-pass. Swap them.")
    if flags.stabilizer == "iteration" and "downward" not in steps:
        raise ValueError("--stabilizer iteration needs --downward.")
    if flags.alpha is not None and flags.stabilizer in (None, "iteration"):
        raise ValueError("--alpha needs --stabilizer wiener, tikhonov, strakhov or adaptive.")
    if flags.differences and not (flags.has_level_derivative or set(_LAST) & set(steps)):
        raise ValueError(
            "--differences needs --derivative east or north, --tilt, --total-gradient or "
            "--horizontal-gradient."
        )
    for name in ("inclination", "declination", "magnetization"):
        users = {"pole", "pseudo_gravity", *["component"] * (name != "magnetization")}
        if getattr(flags, name) is not None and not users & set(steps):
            raise ValueError(f"{spelled(name)} needs {' or '.join(map(spelled, sorted(users)))}.")
    return steps


def _require_magnetic(flags: Flags, job: Job) -> None:
    """A derivative of the total field can go to the pole too, but has no pseudo-gravity."""
    quantity, text = job.meaning.quantity, job.meaning.unit
    unit, kinds = jf.io.parse_unit(text or "nT"), jf.io.Quantity
    is_field = unit and unit.quantity == "magnetic"
    if (unit and not unit.quantity.startswith("magnetic")) or (
        flags.pseudo_gravity and not is_field
    ):
        raise ValueError(f"This takes a magnetic grid, not {text} (see --units).")
    usable = (
        kinds.TOTAL_FIELD,
        kinds.REDUCED_TO_POLE,
        kinds.UNKNOWN,
        *[kinds.DERIVED] * (not flags.pseudo_gravity),
    )
    if quantity not in usable:
        raise ValueError(f"This takes the total field, not {quantity.in_words} (see --quantity).")


def _estimated(flags: Flags, job: Job) -> dict[str, Any]:
    """What the summary says of the magnetization. Its declination counts from true north."""
    _require_magnetic(flags, job)
    if job.meaning.quantity in (jf.io.Quantity.DERIVED, jf.io.Quantity.REDUCED_TO_POLE):
        raise ValueError(
            "--magnetization direction takes the total field itself, not "
            f"{job.meaning.quantity.in_words}. Estimate it there, and give it here as INC/DEC."
        )
    found = jf.fields.estimate_magnetization(
        job.grid, job.spacing, *job.direction(flags), north="grid"
    )
    declination = (found.declination - job.turn(flags.azimuth) + 180) % 360 - 180
    job.run.note(
        *found.notes,
        f"{'Magnetization' if found.determined else 'A guess at the magnetization'}: inclination "
        f"{found.inclination:.1f}°, declination {declination:.1f}° from true north. Fits to parts "
        f"of the data give directions within {found.spread:.0f}° of it.",
    )
    return {
        "inclination": found.inclination,
        "declination": declination,
        "spread": found.spread,
        "unexplained": found.unexplained,
        "determined": found.determined,
    }


def _angles(flags: Flags, job: Job, estimate: dict[str, Any] | None) -> dict[str, Any]:
    _require_magnetic(flags, job)
    (inclination, declination), magnetization = job.direction(flags), None
    if estimate:
        magnetization = estimate["inclination"], estimate["declination"] + job.turn(flags.azimuth)
    elif flags.magnetization:
        dip, heading = numbers(flags.magnetization, "INC/DEC", "magnetization")
        magnetization = dip, heading + job.turn(flags.azimuth)
    return {
        "inclination": inclination,
        "declination": declination,
        "magnetization_direction": magnetization,
    }


def _filters(flags: Flags, job: Job) -> list[jf.fields.responses.Response]:
    """Those that need no stabilizer of their own."""
    for name in ("low_pass", "high_pass"):
        job.require_resolved(name, getattr(flags, name))
    makers: dict[str, Any] = {
        "low_pass": lambda cut: jf.fields.responses.low_pass(cut, _ORDER),
        "high_pass": lambda cut: jf.fields.responses.high_pass(cut, _ORDER),
        "keep_strike": jf.fields.responses.directional,
        "remove_strike": lambda strike: 1 - jf.fields.responses.directional(strike),
    }
    found = [
        make(getattr(flags, name))
        for name, make in makers.items()
        if getattr(flags, name) is not None
    ]
    directions = [*(flags.derivative or []), flags.component]
    strikes = flags.keep_strike, flags.remove_strike
    if job.grid.ndim == 1 and ("north" in directions or strikes != (None, None)):
        raise ValueError("A profile has no north and no strikes: its x counts as east.")
    if flags.component:
        is_magnetic = flags.has_main_field or job.meaning.quantity.kind == "magnetic"
        if is_magnetic:
            _require_magnetic(flags, job)
        elif job.meaning.quantity.kind and job.meaning.quantity not in ("g_z", "g_zz"):
            raise ValueError(
                f"--component takes g_z or the total field, not {job.meaning.quantity}."
            )
        measured = job.direction(flags) if is_magnetic else "down"
        job.run.note(
            f"The input is taken as {'the total field' if is_magnetic else 'positive down'}."
        )
        found.append(jf.fields.responses.component(flags.component, measured))
    return found + [jf.fields.responses.derivative(name) for name in flags.derivative or []]


def _apply(flags: Flags, job: Job, steps: list[str]) -> tuple[Any, dict[str, Any]]:
    """The result, and what the summary says of the stabilizer and the magnetization."""
    values: Any = job.like(job.grid)
    spacing = job.spacing
    options: dict[str, Any] = {"noise": flags.noise, "padding": flags.padding}
    filters = _filters(flags, job)
    together = None if flags.stabilizer == "iteration" else flags.stabilizer
    height = flags.upward or -(flags.downward or 0)
    report: dict[str, Any] = {"misfit": None, "converged": True}
    estimate = _estimated(flags, job) if flags.magnetization == "direction" else None
    # Continuation goes first, while the noise is still as it was measured.
    if height and together:
        filters.append(jf.fields.responses.continuation(height))
    elif flags.stabilizer == "iteration":
        lower = jf.fields.continue_iteratively(
            values, spacing, height, max_iterations=flags.max_iterations, **options
        )
        values, reached = lower.field, bool(lower.converged)
        misfit = float(lower.residual / lower.noise) ** 2
        report = {"misfit": misfit, "converged": reached, "iterations": lower.iterations}
        job.run.note(
            f"{lower.iterations} iteration(s) leave an RMS of {lower.residual:.3g}, against "
            f"noise of {lower.noise:.3g}."
        )
        if not reached:
            job.run.note(
                jf.findings.Finding(
                    jf.findings.Code.NOT_CONVERGED,
                    "The iterations ended before the field, continued back up, met the data to "
                    "within their noise.",
                    "Give --noise, or raise --max-iterations.",
                )
            )
    elif height:
        values = jf.fields.continue_field(values, spacing, height, **options)
    options["noise"] = None if height and not together else flags.noise
    if flags.pseudo_gravity is not None:
        values = jf.fields.pseudo_gravity(
            values,
            spacing,
            density_per_magnetization=flags.pseudo_gravity,
            north="grid",
            **_angles(flags, job, estimate),
            **options,
        )
        options["noise"] = None
    elif "pole" in steps and together:
        filters.append(jf.fields.responses.to_pole(**_angles(flags, job, estimate)))
    elif "pole" in steps:
        values = jf.fields.reduce_to_pole(
            values, spacing, north="grid", **_angles(flags, job, estimate), **options
        )
    differences = flags.differences and flags.has_level_derivative
    if together:
        result = jf.fields.stabilized_transform(
            values,
            spacing,
            math.prod(filters),
            together,
            alpha=flags.alpha,
            differences=differences,
            **options,
        )
        job.run.note(
            f"Stabilized with alpha {result.alpha:.3g}, against noise of {result.noise:.3g}."
        )
        values, report["alpha"] = result.field, result.alpha
    elif filters:
        values = jf.fields.transform(
            values, spacing, math.prod(filters), padding=flags.padding, differences=differences
        )
    for name in set(steps) & set(_LAST):
        values = getattr(jf.fields, name)(
            values, spacing, padding=flags.padding, differences=flags.differences
        )
    return values, report | ({"magnetization": estimate} if estimate else {})


def _in_words(flags: Flags, steps: list[str]) -> str:
    shown = vars(flags) | {"derivative": " and ".join(flags.derivative or [])}
    text = ", ".join(_WORDS.get(name, name.replace("_", " ")).format(shown[name]) for name in steps)
    return text[0].upper() + text[1:]


def execute(flags: Flags, run: Run) -> None:
    steps = _chosen(flags)
    job = Job(flags, run)
    job.reserve(["transformed"], ["spectrum.csv", "transform.png"])
    values, report = _apply(flags, job, steps)
    name = _in_words(flags, steps)
    if found := report.get("magnetization"):
        doubt = "" if found["determined"] else ", not determined"
        name += f" (magnetization {found['inclination']:.0f}°/{found['declination']:.0f}°{doubt})"
    result = values.assign_attrs(long_name=name)
    spectrum = jf.fields.radial_spectrum(job.grid, job.spacing)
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
        jf.io.write_table(folder / "spectrum.csv", rings)
        maps = {"Input": job.grid, result.long_name: result}
        jf.plot.grids(maps, spectrum=spectrum, title=flags.file.name).savefig(
            folder / "transform.png"
        )
