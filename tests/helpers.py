"""Checks that many tests share."""

import contextlib
import json
from pathlib import Path

import jax
import numpy as np

ROOT = Path(__file__).parents[1]


def assert_close(actual, expected, of_peak):
    expected = np.asarray(expected)
    assert np.shape(actual) == expected.shape
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(actual, expected, rtol=0, atol=of_peak * np.abs(expected).max())


def assert_gradient(function, point, step, of_peak=1e-6):
    """Reverse and forward mode against central differences, for one array argument."""
    point = np.asarray(point, dtype=float)
    weights = np.random.default_rng(1).normal(size=np.shape(function(point)))

    def scalar(x):
        return (function(x) * weights).sum()

    moves = np.eye(point.size).reshape(-1, *point.shape) * step
    differences = [(scalar(point + move) - scalar(point - move)) / (2 * step) for move in moves]
    expected = np.reshape(differences, point.shape)
    assert_close(jax.jit(jax.grad(scalar))(point), expected, of_peak)
    direction = np.random.default_rng(2).normal(size=point.shape)
    along = jax.jit(lambda x: jax.jvp(scalar, (x,), (direction,))[1])(point)
    assert abs(along - np.vdot(expected, direction)) < 10 * of_peak * np.linalg.norm(expected)


@contextlib.contextmanager
def no_compilation():
    events = []

    def listen(event, duration, **_):
        if "backend_compile" in event:
            events.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
    assert not events, f"{len(events)} compilation(s)"


def working_memory(function, *arguments):
    """The bytes of scratch space that the compiled function asks for."""
    return jax.jit(function).lower(*arguments).compile().memory_analysis().temp_size_in_bytes


def assert_slope(function, point, step, tolerance=1e-5):
    """Reverse mode against a central difference along one random direction, for large inputs."""
    random = np.random.default_rng(3)
    direction = jax.tree.map(lambda p, s: s * random.normal(size=np.shape(p)), point, step)
    weights = random.normal(size=jax.eval_shape(function, point).shape)

    @jax.jit
    @jax.value_and_grad
    def scalar(x):
        values = function(x)
        return (jax.numpy.where(jax.numpy.isnan(values), 0, values) * weights).sum()

    ahead, behind = (
        scalar(jax.tree.map(lambda p, d, s=sign: p + s * d, point, direction))[0]
        for sign in (1, -1)
    )
    slope = sum(jax.tree.leaves(jax.tree.map(np.vdot, scalar(point)[1], direction)))
    assert slope != 0
    assert abs((ahead - behind) / 2 - slope) < tolerance * abs(slope)


def assert_inner(actual, expected, of_peak=0.01, blank=False):
    """Over the inner 80% of each axis, where `actual` must be NaN at `blank` and nowhere else."""
    inner = tuple(slice(n // 10, n - n // 10) for n in np.shape(expected))
    assert np.shape(actual) == np.shape(expected)
    errors = abs(np.asarray(actual) - np.asarray(expected))[inner]
    blank = np.broadcast_to(blank, np.shape(expected))[inner]
    assert np.array_equal(np.isnan(errors), blank)
    assert blank.mean() < 0.5
    assert errors[~blank].max() < of_peak * abs(expected).max()


def with_noise(clean, share, seed=0):
    peak = float(abs(clean).max())
    return np.asarray(clean) + np.random.default_rng(seed).normal(0, share * peak, np.shape(clean))


def assert_traces(function, batch, tolerance=1e-5):
    """Under jit and vmap the gradient is right; float32 stays; a batch gives a batch's shapes."""

    def flat(x):
        leaves = [a for a in jax.tree.leaves(function(x)) if a.dtype.kind in "fc"]
        return jax.numpy.concatenate([p.ravel() for a in leaves for p in (a.real, a.imag)])

    shapes = jax.eval_shape(flat, batch[0].astype(np.float32))
    assert shapes.dtype == np.float32
    weights = np.random.default_rng(1).normal(size=shapes.shape)
    step = 1e-6 * abs(batch[0]).max() * np.random.default_rng(2).normal(size=batch[0].shape)
    both = jax.jit(jax.vmap(jax.value_and_grad(lambda x: flat(x) @ weights)))
    values, gradients = both(np.array([batch[0], batch[0] + step, batch[0] - step]))
    slope = np.vdot(gradients[0], step)
    assert abs((values[1] - values[2]) / 2 - slope) < tolerance * abs(slope)
    batched = jax.tree.leaves(jax.eval_shape(function, batch))
    single = jax.tree.leaves(jax.eval_shape(function, batch[0]))
    assert all(
        b.shape in (s.shape, (len(batch), *s.shape)) for b, s in zip(batched, single, strict=True)
    )
    assert any(b.shape != s.shape for b, s in zip(batched, single, strict=True))


def codes_of(findings):
    return {str(finding.code) for finding in findings}


def summary_codes():
    """Of the command that has just run. One that has not converged must say why."""
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["converged"] or summary["findings"]
    return [finding["code"] for finding in summary["findings"]]
