"""The frequencies that a set of traces holds, and whether their spacing aliases them."""

import numpy as np

from jaxfield import signal
from jaxfield._checks import require_level
from jaxfield._types import Floats
from jaxfield.findings import Code, Finding
from jaxfield.seismic._judging import warned

_BAND = 0.995  # of the energy
_ALIASED = 0.03  # of the energy


def _spectrum(traces: Floats, dt: float) -> signal.Spectrum:
    return signal.mean_spectrum(traces[:: len(traces) // 500 + 1], dt)


def peak_frequency(traces: Floats, dt: float) -> float:
    found = _spectrum(traces, dt)
    mean = np.average(found.frequencies, weights=np.asarray(found.power) ** 2)
    return max(float(mean), 4 / (dt * traces.shape[1]))


def top_frequency(traces: Floats, dt: float, given: float | None) -> tuple[float, str]:
    """With a note. Its top fifth is tapered, so it lies above the data's band."""
    require_level("max_frequency", given)
    if given is None:
        found = _spectrum(traces, dt)
        share = np.cumsum(found.power) / np.sum(found.power)
        end = float(found.frequencies[np.argmax(share >= _BAND)])
        given = float(f"{1.3 * max(end, 0.02 / dt):.2g}")
    top = min(given, 0.5 / dt)
    return top, f"Frequencies up to {top:g} Hz are used (see `max_frequency`)."


def warn_of_aliasing(section: Floats, dx: float, slowest: float, top: float) -> list[str]:
    """Aliased dips cross the spatial Nyquist wavenumber, and leave their energy there."""
    tapered = section * np.hanning(len(section) + 2)[1:-1, None]
    power = (abs(np.fft.rfft(tapered, axis=0)) ** 2).sum(1)
    share = power[int(0.8 * len(power)) :].sum() / power.sum()
    if (sine := slowest / (4 * dx * 0.8 * top)) < 1 and share > _ALIASED:
        return warned(
            Finding(
                Code.ALIASING,
                f"There is spatial aliasing. {share:.0%} of the energy changes sign from trace to "
                f"trace: steep dips, or noise. With traces {dx:.4g} m apart, dips over "
                f"{np.degrees(np.arcsin(sine)):.0f}° alias and migrate the wrong way.",
                f"Interpolate the traces, or use `max_frequency={slowest / (4 * dx):.0f}`.",
            )
        )
    return []
