import os
import subprocess
import sys

import pytest


def python(code, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "JAX_ENABLE_X64"} | variables
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True
    )
    return done.stdout.strip()


@pytest.mark.parametrize(
    ("imports", "variables", "dtype"),
    [
        ("jaxfield, jax", {}, "float64"),
        ("jax, jaxfield", {}, "float64"),
        ("jaxfield, jax", {"JAX_ENABLE_X64": "0"}, "float32"),
    ],
)
def test_float64_is_on_unless_the_user_has_chosen(imports, variables, dtype):
    assert python(f"import {imports}; print(jax.numpy.ones(1).dtype)", **variables) == dtype


def test_heavy_packages_load_only_when_needed():
    heavy = "print([m for m in ('jax', 'pandas', 'xarray', 'matplotlib') if m in sys.modules])"
    assert python(f"import sys, jaxfield.cli; {heavy}") == "[]"
    assert (
        python(
            f"import sys, jaxfield as jf; jf.forward, jf.inverse, jf.fields, jf.seismic; {heavy}"
        )
        == "['jax']"
    )
