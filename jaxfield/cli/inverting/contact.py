"""The plan of `jaxfield invert --contact`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import jaxfield as jf
from jaxfield.cli.inverting import uncertainty
from jaxfield.cli.inverting.flags import Flags
from jaxfield.cli.inverting.plan import (
    CONTACT_FLAGS,
    SHARED_FLAGS,
    SURVEYS_FLAGS,
    Plan,
    refuse,
    trends,
)
from jaxfield.cli.shared import given_models, surveys

_MESH_FLAGS = (
    *("depth", "matrix_free", "path", "weighting", "norms", "smoothing_length", "reference_model"),
    *("mesh", "mesh_unit", "topography", "memory", "lower", "upper", "geoh5"),
)


def contact_plan(flags: Flags, every: tuple[jf.io.Survey, ...]) -> Plan:
    compact = ("stabilizer",) * (flags.stabilizer == "compact")
    refuse(flags, (*compact, *_MESH_FLAGS, *SURVEYS_FLAGS), "does not apply to a contact")
    survey, *others = every
    if survey.kind != "magnetic" and survey.meaning.quantity != jf.io.Quantity.G_Z:
        raise ValueError(
            f"--contact takes g_z, and these data are {survey.meaning.quantity}. Invert them for a "
            "3-D model, or give `jaxfield fit` a contact."
        )
    if survey.kind != "gravity":
        raise ValueError(
            "--contact takes gravity. For magnetic data, give `jaxfield fit` a contact."
        )
    if others:
        raise ValueError("--contact takes one survey. Give one file, and one --quantity.")
    if flags.contrast is None:
        raise ValueError(
            "--contact needs --contrast: the basement's density less the fill's, in kg/m³."
        )
    options = {
        n: getattr(flags, n)
        for n in (*SHARED_FLAGS, *CONTACT_FLAGS)
        if getattr(flags, n) is not None
    }
    options["trend"] = trends(flags.trend, [None])[0]
    start = given_models.number_or_file(flags.start)
    inputs: list[Path | None] = [start] if isinstance(start, Path) else []
    options["start"] = (
        given_models.read_contact_heights(start) if isinstance(start, Path) else start
    )
    names = ["contact.nc", "contact.csv"]
    deeper = uncertainty.thresholds(flags, ["depth"]).get("depth")

    def write(folder: Path, result: jf.fields.ContactInversion) -> None:
        for name in names:
            jf.io.write_contact(
                folder / name, result, survey.coordinates, crs=survey.crs, threshold=deeper
            )
        jf.plot.contact(result, survey.coordinates, title=flags.file.name).savefig(
            folder / "inversion.png"
        )
        surveys.write_predicted(folder, survey, result)

    def describe(result: jf.fields.ContactInversion) -> dict[str, Any]:
        about = {"contact": {"shape": result.depth.shape, "greatest_depth": result.depth.max()}}
        return about | uncertainty.described_contact(result, deeper)

    notes = [
        "Warning: a contact does not use the ground's heights in the file, and its depths count "
        "from the stations. Give their height above the ground with --clearance."
    ] * (survey.ground is not None)
    workflow = partial(jf.fields.invert_contact, survey.coordinates, survey.data, survey.sigma)
    return Plan(workflow, options, inputs, names, write, describe, notes)
