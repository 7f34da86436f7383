"""Filters from several channels to several, as `[..., output, input, lag]`."""

from typing import Annotated

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._operator import Channels, Count, Index, Values, operator, with_axes
from jaxfield.signal._arrays import resized
from jaxfield.signal._filtering import convolve, correlate

MatrixSeries = Annotated[Values, with_axes("output", "input", "lag")]


def require_square(name: str, rows: int, columns: int) -> None:
    if rows != columns:
        raise ValueError(f"{name} must be square, but is {rows} by {columns}.")


@operator()
def matrix_convolve(channels: Channels, filter: MatrixSeries, mode: str = "full") -> Array:
    """`y[k] = sum(filter[:, :, i] @ channels[:, k - i])`, with the modes of `convolve`."""
    if channels.shape[-2] != filter.shape[-2]:
        raise ValueError(
            f"The filter takes {filter.shape[-2]} channels, and there are {channels.shape[-2]}. "
            "Its axes are [output, input, lag]."
        )
    return convolve(channels[..., None, :, :], filter, mode).sum(-2)


@operator("The inverse is not finite: lag 0 is singular, or the filter is not minimum phase.")
def matrix_inverse(filter: MatrixSeries, length: Count) -> Array:
    """The first terms of the causal inverse. They die away if the determinant is minimum phase."""
    require_square("filter", *filter.shape[-3:-1])
    first, count = jnp.linalg.inv(filter[..., 0]), filter.shape[-1]
    tail = jnp.einsum("...ij,...jkl->...ikl", first, resized(filter, count, -1))

    def step(past: Array, _: None) -> tuple[Array, Array]:
        newest = -jnp.einsum("...ijl,...jkl->...ik", tail, past)
        return resized(past, count, 1).at[..., 0].set(newest), past[..., 0]

    return jnp.moveaxis(lax.scan(step, resized(first[..., None], count), length=length)[1], 0, -1)


def cross_lags(later: Array, earlier: Array, max_lag: int) -> Array:
    return correlate(earlier[..., None, :, :], later[..., None, :], max_lag)[..., max_lag:]


@operator()
def correlation_matrix(channels: Channels, max_lag: Index) -> Array:
    """`R[..., i, j, k] = sum(x[i, t + k] * conj(x[j, t]))`, for k from 0 to `max_lag`."""
    return cross_lags(channels, channels, max_lag)
