"""Batched factorizations must neither deadlock nor change."""

import os
import re
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg
from helpers import assert_close
from jax.scipy.linalg import expm

import jaxfield as jf

assert jf.inverse  # any numerical package mends the calls

MATRICES = np.random.default_rng(0).normal(size=(2, 3, 4, 4))
MATRICES = MATRICES @ MATRICES.mT / 4 + np.eye(4)
RIGHT = np.arange(8.0).reshape(4, 2)
CALLS = {
    "cholesky": (jnp.linalg.cholesky, np.linalg.cholesky),
    "eigvals": (lambda a: jnp.sort(jnp.linalg.eigvals(a).real), np.linalg.eigvalsh),
    "eigh": (jnp.linalg.eigvalsh, np.linalg.eigvalsh),
    "solve": (lambda a: jnp.linalg.solve(a, RIGHT), lambda a: np.linalg.solve(a, RIGHT)),
    "qr": (lambda a: abs(jnp.linalg.qr(a)[0]), lambda a: abs(np.linalg.qr(a)[0])),
    "pinv": (jnp.linalg.pinv, np.linalg.inv),
    "expm": (expm, scipy.linalg.expm),
    "tridiagonal": (
        lambda a: jax.lax.linalg.tridiagonal_solve(0 * a[0], jnp.diag(a), 0 * a[0], RIGHT),
        lambda a: RIGHT / np.diag(a)[:, None],
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_batch_gives_numpys_results_and_calls_lapack_on_one_matrix_at_a_time(name):
    ours, numpys = CALLS[name]
    run = jax.jit(jax.vmap(jax.vmap(ours)))
    assert_close(run(MATRICES), [[numpys(a) for a in row] for row in MATRICES], 1e-12)
    if jax.__version_info__[:2] < (0, 12):
        calls = re.findall(r"custom_call @lapack.*", run.lower(MATRICES).as_text())
        assert calls
        assert not [call for call in calls if re.search(r"tensor<(2x3|6)x", call)]


def run_alone(code, seconds):
    """A deadlock cannot be interrupted from within. Two threads hang soonest."""
    environment = os.environ | {"PJRT_NPROC": "2"}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, timeout=seconds
    )
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.slow
@pytest.mark.parametrize("package", ["forward", "inverse", "signal", "fields", "seismic"])
def test_a_users_own_factorizations_side_by_side_return(package):
    code = f"""
import jax, jax.numpy as jnp, numpy as np
stack = jnp.asarray(np.eye(60) + np.zeros((64, 1, 1)))  # JAX is running already
import jaxfield.{package}
both = lambda a: jnp.linalg.eigh(a)[0] + jnp.linalg.inv(a)[:, 0]
run = jax.jit(lambda a: [both(k * a) for k in (1, 2, 3)])
for _ in range(30):
    jax.block_until_ready(run(stack))
"""
    run_alone(code, 120)


@pytest.mark.slow
def test_batches_of_fits_and_their_errors_return_from_many_threads():
    code = """
from concurrent.futures import ThreadPoolExecutor
import jax, jax.numpy as jnp, numpy as np, jaxfield as jf

rng = np.random.default_rng(0)
matrix = rng.normal(size=(80, 40))
forward = lambda p: jnp.tanh(matrix @ p)
data = np.asarray(forward(np.full(40, 0.05))) + rng.normal(0, 0.01, (128, 80))

def errors(d):
    fit = jf.inverse.fit(forward, np.zeros(40), d, 0.01, optimizer=jf.inverse.levenberg_marquardt())
    return jf.inverse.uncertainty(forward, fit, 0.01).std

def two_lines(d):
    return [jf.inverse.least_squares(k * matrix + d[:, None], d).params for k in (1, 2)]

def spectra(d):
    relief = jnp.outer(d[:32], d[:32]) - 200
    return [jf.forward.parker_gravity(k * relief, 50, -300, 400, terms=4).field for k in (1, 2)]

jobs = [jf.inverse.batched(f, chunk=32) for f in (errors, two_lines, spectra)]
jobs += [jax.jit(jax.vmap(f)) for f in (errors, two_lines, spectra)]
first = [np.asarray(job(data)) for job in jobs]
with ThreadPoolExecutor(4) as pool:
    again = pool.map(lambda job: np.asarray(job(data)), 10 * jobs)
    assert all(np.allclose(a, b) for a, b in zip(again, 10 * first))
"""
    run_alone(code, 400)
