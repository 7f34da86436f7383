"""Rock classes, as a mixture of Gaussians over the properties that are inverted for."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import require_type
from jaxfield._operator import mixing
from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield.fields._geology.records import RockClass
from jaxfield.findings import Code, Finding

_BLURS = 0.4, 0.15  # first and last, added to the spreads as shares of the means' range
_LEEWAY = 2.0  # spreads, between the outermost means and the bounds
_STRAY = 3.0  # spreads from its class's mean
_MOSTLY = 0.5


@record
class Mixture:
    means: dict[str, Any]  # by property, one for each class
    spreads: dict[str, Any]
    names: tuple[str, ...] = static()

    @classmethod
    def of(cls, classes: Sequence[RockClass], properties: Sequence[str]) -> "Mixture":
        for rock in classes:
            require_type("Each of classes", rock, RockClass, "a RockClass")
        names = tuple(rock.name for rock in classes)
        if len(set(names)) < max(len(names), 2):
            raise ValueError("Give two or more rock classes with different names, the host first.")
        tables = {}
        for name in properties:
            lacking = [rock.name for rock in classes if getattr(rock, name, None) is None]
            if lacking and len(lacking) < len(classes):
                raise ValueError(
                    f"The rock class {lacking[0]!r} has no {name}, and others have. Give it one, "
                    "with a wide spread if it is not known."
                )
            if not lacking:
                tables[name] = np.array([getattr(rock, name) for rock in classes], float).T
        if not any(np.ptp(means) for means, _ in tables.values()):
            raise ValueError(
                f"The rock classes do not differ in {' or '.join(properties)}, which is what these "
                "data are inverted for. Give each class that property, or leave the classes out."
            )
        return cls(*({name: table[i] for name, table in tables.items()} for i in (0, 1)), names)  # type: ignore[call-arg, arg-type]

    def bounds(self, name: str) -> tuple[float, float]:
        reach = _LEEWAY * self.spreads[name]
        return (self.means[name] - reach).min(), (self.means[name] + reach).max()

    @mixing
    def chances(self, models: dict[str, Any], progress: Any) -> Array:
        """`[class, ...]`. Blurred spreads keep an unfinished model's cells from being stuck."""
        first, last = _BLURS
        blur, distances = first * (last / first) ** progress, 0.0
        for name, means in self.means.items():
            variances = self.spreads[name] ** 2 + (blur * jnp.ptp(means)) ** 2
            distances += (models[name][..., None] - means) ** 2 / variances + jnp.log(variances)
        return jnp.moveaxis(jax.nn.softmax(-distances / 2), -1, 0)

    def membership(self, models: dict[str, Floats]) -> Any:
        return np.asarray(self.chances(models, 1.0)).argmax(0)

    def warnings(self, models: dict[str, Floats], volumes: Floats) -> list[str]:
        """`volumes` are zero in the air."""
        members, notes = self.membership(models), []
        offsets = [
            abs(models[name] - means[members]) / self.spreads[name][members]
            for name, means in self.means.items()
        ]
        is_stray = np.max(offsets, 0) > _STRAY
        for index, name in enumerate(self.names):
            own = np.where(members == index, volumes, 0)
            if not own.any():
                notes.append(f"No cell is of the class {name!r}.")
            elif (share := own[is_stray].sum() / own.sum()) > _MOSTLY:
                sentence = (
                    f"{share:.0%} of the rock that is mapped as {name!r} lies over {_STRAY:g} "
                    "spreads from that class's mean."
                )
                remedy = (
                    "The classes may not suit these data, or the bodies may be thinner than the "
                    "cells. Check the means, or give a smaller `cell_size`."
                )
                notes.append(Finding(Code.GEOLOGY_DISAGREES, sentence, remedy))
        return notes
