"""Layered models as TOML files."""

import math
from typing import NamedTuple

import numpy as np

from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import Meaning, meaning_of
from jaxfield._types import Floats
from jaxfield.io._text.lines import FilePath
from jaxfield.io._text.toml import document_of, read_toml, table_of

FORMAT_VERSION = 1
_SECTIONS = ("format_version", "title", "source", "layers")
_KEYS = ("name", "thickness", "velocity", "density", "quality")
_LOSSLESS = 1e12


class LayerFile(NamedTuple):
    """What `jaxfield.forward.layered_response` takes. `quality` is None if no layer has one."""

    thickness: Floats
    velocity: Floats
    density: Floats
    quality: Floats | None
    title: str


@meaning_of.register
def _meaning_of_layers(layers: LayerFile) -> Meaning:
    return Meaning(Quantity.VELOCITY, "m/s")


def _parse(text: str) -> LayerFile:
    document = document_of(text, FORMAT_VERSION, _SECTIONS)
    layers = document.get("layers")
    if not isinstance(layers, list) or len(layers) < 2:
        raise ValueError("It needs two layers or more. Start each with the line [[layers]].")
    rows = []
    for number, entry in enumerate(layers, 1):
        layer = {"quality": _LOSSLESS} | table_of(
            {f"layer {number}": entry}, f"layer {number}", _KEYS
        )
        if number == len(layers):
            layer["thickness"] = 1
        rows.append([layer.get(key) for key in _KEYS[1:]])
        for key, value in zip(_KEYS[1:], rows[-1], strict=True):
            if type(value) not in (int, float) or not 0 < value < math.inf:  # type: ignore[operator]
                raise ValueError(f"Layer {number} needs a {key} above zero, not {value!r}.")
    thickness, velocity, density, quality = np.array(rows, float).T
    if velocity.min() < 20 or density.max() < 20:
        raise ValueError("Give velocities in m/s and densities in kg/m³.")
    lossy = quality if quality.min() < _LOSSLESS else None
    return LayerFile(thickness[:-1], velocity, density, lossy, str(document.get("title", "")))


def read_layers(path: FilePath) -> LayerFile:
    """Layers from the top down, as docs/layered-media.md describes them."""
    return read_toml(path, _parse)
