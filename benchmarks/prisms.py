"""Prisms and points beside Harmonica: float64, all cores, bare calls on NumPy arrays."""

from functools import partial
from typing import Any

import harmonica
import jax
import numpy as np

import jaxfield as jf
from benchmarks.timing import compile_times, header, in_new_process, interleaved, row
from jaxfield._tracing.compiling import wide_jit
from jaxfield.forward._kernels.sum import threaded

SLOW_OPERATIONS = 16  # nine roots; a division for each of six transcendentals, and one more


def scene(count: int) -> tuple[Any, Any, Any]:
    random = np.random.default_rng(0)
    stations = tuple(random.uniform([0, 0, 10], [5000, 5000, 100], (count, 3)).T.copy())
    corners = random.uniform([0, 0, -1200], [5000, 5000, -200], (count, 3))
    prisms = np.stack([corners, corners + random.uniform(50, 150, (count, 3))], -1).reshape(-1, 6)
    return stations, prisms, random.normal(size=(3, count))


def compare(label: str, name: str, *arguments: Any) -> None:
    ours, theirs = (
        partial(getattr(module, name), *arguments) for module in (jf.forward, harmonica)
    )
    (own, compiling), (peer, peer_compiling) = interleaved(ours, theirs)
    difference = np.abs(ours() - np.array(theirs())).max() / np.abs(ours()).max()
    times = f"{own:.3f} + {compiling:.1f}", f"{peer:.3f} + {peer_compiling:.1f}"
    row(label, *times, f"**{peer / own:.1f}×**", f"{difference:.0e}")


def arithmetic_limit() -> None:
    """Roots and divisions share one slow unit, and a matrix product shows the others' peak."""
    stations, prisms, values = scene(2048)
    square, block = np.ones((3000, 3000)), jax.device_put(np.full((128, 512), 2.0))

    def roots(_: Any, x: Any) -> Any:
        x = threaded(x[0])[None] + x
        for _ in range(16):
            x = jax.numpy.sqrt(x + 1)
        return x

    loop = wide_jit(lambda x: jax.lax.fori_loop(0, 100, roots, x))
    (product, _), (rooting, _), (own, _) = interleaved(
        lambda: square @ square,
        lambda: loop(block),
        lambda: jf.forward.prism_gravity(stations, prisms, values[0]),
    )
    # The compiler's count is for one block of pairs, which is not looped over.
    small = [part[:128] for part in stations], prisms[:512], values[0, :512]
    cost = jax.jit(jf.forward.prism_gravity).lower(*small).cost_analysis()
    operations, slow = cost["flops"] / (128 * 512), SLOW_OPERATIONS * rooting / (1600 * block.size)
    header("per pair of `g_z`", "ns", "share of the measured")
    for name, seconds in (
        ("measured", own / 2048**2),
        (f"{SLOW_OPERATIONS} roots and divisions, at the pace of roots alone", slow),
        (
            f"{operations:.0f} other operations, at half a matrix product's pace",
            operations * product / 3000**3,
        ),
    ):
        row(name, f"{1e9 * seconds:.1f}", f"{seconds * 2048**2 / own:.0%}")


def first_gradient(name: str, properties: Any) -> list[str]:
    stations, operator = (np.linspace(-500, 500, 101), 0.0, 30.0), getattr(jf.forward, name)
    gradient = jax.jit(jax.grad(lambda prism: (operator(stations, prism, properties) ** 2).sum()))
    prism = jax.device_put(np.array([-50.0, 50, -200, 200, -300, -40]))
    with compile_times() as compiling:
        ((_, first),) = interleaved(partial(gradient, prism))
    return [f"**{sum(compiling):.1f}**", f"{first:.1f}"]


def one_prism() -> None:
    header("gradient in one prism's bounds, 101 stations", "compile, s", "with tracing, s")
    for name, properties in (("prism_gravity", 300.0), ("prism_magnetic", (1.0, 2.0, 3.0))):
        runs = [in_new_process(first_gradient, name, properties) for _ in range(3)]
        row(f"`{name}`", *sorted(runs, key=lambda cells: float(cells[1]))[1])


def main() -> None:
    header(
        "field", "jaxfield + compile, s", "Harmonica + compile, s", "speed-up", "difference / peak"
    )
    for count in (2048, 4096):
        stations, prisms, values = scene(count)
        compare(f"prism `g_z`, {count}²", "prism_gravity", stations, prisms, values[0], "g_z")
        compare(f"prism `b`, {count}²", "prism_magnetic", stations, prisms, tuple(values), "b")
    points = tuple(prisms.T[::2].copy())
    compare(f"point `g_z`, {count}²", "point_gravity", stations, points, values[0], "g_z")
    compare(f"dipole `b`, {count}²", "dipole_magnetic", stations, points, tuple(values), "b")

    print()
    header("value and gradient of a misfit, 2048²", "s", "compile, s", "forward runs")
    stations, prisms, values = scene(2048)
    for label, operator, properties, argument in (
        ("`g_z` in density", jf.forward.prism_gravity, values[0], 2),
        ("`b` in magnetization", jf.forward.prism_magnetic, values, 2),
        ("`g_z` in the prisms' bounds", jf.forward.prism_gravity, values[0], 1),
    ):
        gradient = jax.jit(jax.value_and_grad(lambda *a, f=operator: (f(*a) ** 2).sum(), argument))
        jobs = (partial(job, stations, prisms, properties) for job in (operator, gradient))
        (forward, _), (reverse, compiling) = interleaved(*jobs)
        row(label, f"{reverse:.3f}", f"{compiling:.1f}", f"**{reverse / forward:.1f}**")

    print()
    one_prism()
    print()
    arithmetic_limit()
