"""Signs that bodies which were fitted as induced carry a remanence."""

from collections.abc import Iterator, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._types import Floats
from jaxfield.fields._bodies.free_parameters import FreeParameters, Parts, with_values
from jaxfield.findings import Code, Finding
from jaxfield.forward import Body, magnetization, model_magnetic
from jaxfield.forward._bodies.model import KINDS
from jaxfield.inverse import fit, levenberg_marquardt

_LEFT = 0.3  # of chi², that another direction may leave
_TURNED = 15.0  # degrees
_STEPS = 60
_REMEDY = "Give it a free remanence = [A/m, inclination, declination], and fix its susceptibility."


def _induced(bodies: Mapping[str, Body]) -> list[str]:
    return [n for n, body in bodies.items() if "susceptibility" in body and "remanence" not in body]


def reversed_findings(
    start: Mapping[str, Body], bodies: Mapping[str, Body], errors: Parts
) -> Iterator[Finding]:
    """A contrast that was given as negative is meant so. A contact's has either sign."""
    for name in _induced(bodies):
        value, error = bodies[name]["susceptibility"], errors.get(name, {}).get("susceptibility", 0)
        is_sure = value < -2 * error or (value < 0 and np.isinf(error))
        if is_sure and start[name]["susceptibility"] >= 0 and "heights" not in bodies[name]:
            yield Finding(
                Code.REMANENCE,
                f"The susceptibility of {name!r} has turned negative, {value:.3g} SI. It is "
                "magnetized against the main field, or else less magnetic than its host.",
                _REMEDY,
            )


def turned_findings(
    stations: Floats,
    data: Floats,
    sigma: Floats,
    bodies: Mapping[str, Body],
    chosen: FreeParameters,
    main_field: Mapping[str, Any],
    misfit: float,
    loss: Any,
) -> Iterator[Finding]:
    """For a poor fit: fits again with any direction of magnetization, to see if that mends it."""
    if not (names := [name for name in _induced(bodies) if "cells" not in bodies[name]]):
        return
    azimuth = main_field.get("azimuth", 90.0)
    # Remanences of 1 A/m along x, y and up. As a sum of these, a magnetization is linear.
    axes = np.array([[1, 0, azimuth], [1, 0, azimuth - 90], [1, -90, 0]], float)

    def unit_fields(body: Body) -> Array:
        geometry = {key: value for key, value in body.items() if key != "susceptibility"}
        return jax.vmap(
            lambda axis: model_magnetic(
                stations, Body(body.shape, **geometry, remanence=axis), **main_field
            )
        )(axes)

    def forward(params: tuple[Parts, Array]) -> Array:
        model = with_values(bodies, params[0])
        added = jnp.stack([unit_fields(model[name]) for name in names])
        return model_magnetic(stations, model, **main_field) + jnp.tensordot(params[1], added)

    # Along the strike of a profile's body, a magnetization has no field.
    is_seen = np.array(
        [
            [True, "strike" in bodies[n] or not KINDS[bodies[n].shape].on_profile, True]
            for n in names
        ]
    )
    held = {
        name: {key: mask | (key == "susceptibility" and name in names) for key, mask in own.items()}
        for name, own in chosen.fixed.items()
    }
    ended = {name: {key: bodies[name][key] for key in own} for name, own in chosen.start.items()}
    none = np.zeros(is_seen.shape)
    # The induced fit may have shrunk the body or moved it away, so the user's start is tried too.
    fits = [
        fit(
            forward,
            (start, none),
            data,
            sigma,
            bounds=((chosen.lower, none - np.inf), (chosen.upper, none + np.inf)),
            fixed=(held, ~is_seen),
            optimizer=levenberg_marquardt(),
            max_steps=_STEPS,
            loss=loss,
        )
        for start in (ended, chosen.start)
    ]
    best = min(fits, key=lambda result: np.nan_to_num(float(result.misfit), nan=np.inf))
    if not (left := float(best.misfit) / misfit) < _LEFT:
        return
    model = with_values(bodies, jax.device_get(best.params[0]))
    intensity, inclination = main_field["intensity"], main_field["inclination"]
    along = np.asarray(
        magnetization(1.0, intensity, inclination, main_field["declination"] + 90 - azimuth)
    )
    strengths = np.array([model[name]["susceptibility"] for name in names])
    totals = (np.outer(strengths, along) + np.asarray(best.params[1])) * is_seen
    induced = np.outer(np.where(strengths < 0, -1, 1), along) * is_seen
    sizes = np.linalg.norm(totals, axis=1) * np.linalg.norm(induced, axis=1)
    angles = np.degrees(np.arccos(np.clip((totals * induced).sum(1) / (sizes + 1e-300), -1, 1)))
    if angles.max() > _TURNED:
        yield Finding(
            Code.REMANENCE,
            f"With {names[angles.argmax()]!r} magnetized {angles.max():.0f}° off the induced "
            f"direction, chi² falls by {1 - left:.0%}. It may be remanent, unless its shape or the "
            "main field is wrong.",
            _REMEDY,
        )
