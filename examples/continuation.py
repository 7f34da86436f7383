"""Downward continuation of three synthetic models, beside the figures published for the iteration.

Each model is a field at depth H. L is the half-width of the first two, and of the third's survey.
"""

import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import fftconvolve

import jaxfield as jf

warnings.filterwarnings("ignore", "Continuing")  # these models go down to their sources on purpose
FINER = 3  # the exact fields are summed over cells this much smaller than the survey's


def cosine(x: Any, y: Any) -> Any:
    return np.cos(np.pi * x / 2) * np.cos(np.pi * y / 2) * square(x, y)


def square(x: Any, y: Any) -> Any:
    return np.heaviside(1 - abs(x), 0.5) * np.heaviside(1 - abs(y), 0.5)


def two_squares(x: Any, y: Any) -> Any:
    return square(abs(x) - 2, y)


def field(model: Any, reach: float, cell: float, above: float) -> Any:
    """This far above the model: a thin sheet's gravity is Poisson's integral of its density."""
    count, fine = round(reach / cell) * FINER, cell / FINER
    values = model(*np.meshgrid(*[np.arange(-count, count + 1) * fine] * 2))
    if above:
        offsets = np.meshgrid(*[np.arange(-2 * count, 2 * count + 1) * fine] * 2)
        sheet = [-fine / 2, fine / 2, -fine / 2, fine / 2, -above - 1e-4, -above + 1e-4]
        kernel = jf.forward.prism_gravity((*offsets, 0.0), sheet, 1.0)
        values = fftconvolve(values, kernel / (2e5 * np.pi * 6.6743e-11 * 2e-4), "same")
    return values[::FINER, ::FINER]


def error(result: Any, exact: Any) -> float:
    return 100 * float(abs(result - exact).max() / exact.max())


def iterate(data: Any, cell: float, depth: float, count: int) -> Any:
    """As published: a fixed count, and nothing beyond the survey."""
    plain = {"noise": 0, "padding": 0, "detrend": False, "max_iterations": count}
    return jf.fields.continue_iteratively(data, cell, -depth, **plain).field


# model, its name, the survey's reach, the cell, H, the depth over H, and the published result
CASES = [
    (cosine, "1, L/H 10", 2, 0.05, 0.1, 0.5, 6, "1%"),
    (cosine, "1, L/H 10", 2, 0.05, 0.1, 1.0, 30, "1%"),
    (cosine, "1, L/H 5", 2, 0.05, 0.2, 0.5, 14, "1%"),
    (cosine, "1, L/H 5", 2, 0.05, 0.2, 0.99, 60, "1%"),
    (square, "2, L/H 5", 2, 0.05, 0.2, 0.75, 6, "matches"),
    (square, "2, L/H 5", 2, 0.05, 0.2, 0.95, 8, "smoothed"),
    (two_squares, "3, L/H 8", 8, 0.2, 1, 0.5, 40, "resolved"),
    (two_squares, "3, L/H 8", 8, 0.2, 1, 0.75, 80, "resolved"),
    (two_squares, "3, L/H 24", 24, 0.2, 1, 0.5, 30, "better"),
    (two_squares, "3, L/H 24", 24, 0.2, 1, 0.75, 70, "better"),
]
figure, panels = plt.subplots(2, 3, figsize=(12, 6), layout="constrained")
shown = dict(zip((1, 4, 5, 7, 9), panels.flat, strict=False))
errors, continued = [], []
print("| model | depth / H | iterations | published | our largest error |")
print("| --- " * 5 + "|")
for number, (model, name, reach, cell, top, share, count, published) in enumerate(CASES):
    data, exact = (field(model, reach, cell, top * rest) for rest in (1, 1 - share))
    result = iterate(data, cell, share * top, count)
    errors.append(error(result, exact))
    continued.append((data, exact, np.asarray(result)))
    print(f"| {name} | {share} | {count} | {published} | {errors[-1]:.1f}% |")
    if number in shown:
        x, row = np.linspace(-reach, reach, len(data)) / top, len(data) // 2
        for values, style, label in (
            (data, ":", "data"),
            (exact, "-", "exact"),
            (result, "--", "continued"),
        ):
            shown[number].plot(x, values[row], style, label=label)
        shown[number].set_title(f"Model {name}: {count} iterations to {share} H")

print("\n| model 1, L/H 10 | depth / H | published | stopped after | our error | Wiener's |")
print("| --- " * 6 + "|")
clean, noisy_errors = field(cosine, 2, 0.05, 0.1), {}
draws = np.random.default_rng(0).uniform(-0.01, 0.01, clean.shape)
for kind, data in (("each value", clean * (1 + draws)), ("the peak", clean + draws * clean.max())):
    for share in (0.5, 0.95):
        exact = field(cosine, 2, 0.05, 0.1 * (1 - share))
        stopped = jf.fields.continue_iteratively(data, 0.05, -0.1 * share)
        spectral = jf.fields.continue_field(data, 0.05, -0.1 * share)
        ours, wiener = noisy_errors[kind, share] = (
            error(stopped.field, exact),
            error(spectral, exact),
        )
        print(
            f"| ±1% of {kind} | {share} | 5% | {stopped.iterations} | {ours:.1f}% | {wiener:.1f}% |"
        )
for values, style in ((data, ":"), (exact, "-"), (stopped.field, "--")):
    panels[1, 2].plot(np.linspace(-20, 20, 81), values[40], style)
panels[1, 2].set_title("Model 1 with ±1% of the peak: to 0.95 H")
for axes in panels.flat:
    axes.set(xlabel="x / H", ylabel="field, along y = 0")
panels[0, 0].legend()
figure.savefig("continuation.png", dpi=90)
