"""The Hilbert transform, and the attributes that follow from it."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._operator import Positive, Signal, operator
from jaxfield._tracing.slopes import magnitude
from jaxfield.signal._arrays import real_like, resized


@operator()
def hilbert_transform(x: Signal) -> Array:
    """Turns a cosine into a sine. The signal counts as periodic, so taper or pad its ends."""
    signs = np.sign(np.fft.fftfreq(x.shape[-1])) * (np.fft.fftfreq(x.shape[-1]) != -0.5)
    return real_like(jnp.fft.ifft(-1j * signs.astype(x.real.dtype) * jnp.fft.fft(x)), x)


@operator()
def analytic_signal(x: Signal) -> Array:
    """`x + 1j * hilbert_transform(x)`, which has no negative frequencies."""
    return x + 1j * hilbert_transform(x)


def _as_complex(x: Array) -> Array:
    return x if jnp.iscomplexobj(x) else analytic_signal(x)


@operator()
def envelope(x: Signal) -> Array:
    """The size of the analytic signal. A complex `x` is taken as analytic already."""
    u = _as_complex(x)
    return magnitude(u.real, u.imag)


@operator()
def instantaneous_frequency(x: Signal, dt: Positive = 1.0) -> Array:
    """In Hz; zero on a dead trace. For a complex `x` its sign is the sense of rotation."""
    u, count = _as_complex(x), x.shape[-1]
    turns = u[..., 1:] * u[..., :-1].conj()
    centred = resized(turns, count) + resized(turns, count, 1)
    return jnp.angle(jnp.where(centred == 0, 1, centred)) / (2 * jnp.pi * dt[..., None])
