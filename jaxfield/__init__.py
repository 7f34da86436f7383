"""Differentiable geophysics on JAX: forward operators, inversion and processing."""

import importlib
import os
import sys
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jaxfield import fields, findings, forward, inverse, io, parallel, plot, seismic, signal

__version__ = "0.1.0"
__all__ = [
    "fields",
    "findings",
    "forward",
    "inverse",
    "io",
    "parallel",
    "plot",
    "seismic",
    "signal",
]

# float32 resolves a UTM northing to 0.5 m, so float64 is on unless the user has chosen.
if "JAX_ENABLE_X64" not in os.environ:
    if "jax" in sys.modules:
        sys.modules["jax"].config.update("jax_enable_x64", True)
    else:
        # JAX reads this when it loads; importing it here would slow `jaxfield --help`.
        os.environ["JAX_ENABLE_X64"] = "1"


def __getattr__(name: str) -> ModuleType:
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
