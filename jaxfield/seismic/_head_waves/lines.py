"""The traces as a band of the source-by-receiver matrix, so that memory follows their number."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array


class Lines(NamedTuple):
    """A row per source with its receivers as columns, or the other way round.

    An index one past the end stands for nothing.
    """

    traces: Any  # [row, place]
    columns: Any  # [row, place]
    across: Any  # [column, slot]: where the rows that have it keep it, as a flat index
    places: Any  # [trace]: the same index
    slots: Any  # [row, place]

    def rows(self, values: Array) -> Array:
        """`[row, place]` from `[trace]`."""
        return take(values, self.traces)

    def per_trace(self, rows: Array) -> Array:
        return rows.ravel()[self.places]

    def by_column(self, rows: Array) -> Array:
        """`[column, slot, ...]` from `[row, place, ...]`."""
        return take(rows.reshape(-1, *rows.shape[2:]), self.across)


def take(values: Array, indices: Any) -> Array:
    padded = jnp.concatenate([values, jnp.zeros_like(values[:1])])
    return padded.at[indices].get(mode="promise_in_bounds")


def _band(row: Any, column: Any) -> tuple[Any, Any]:
    """Each row's first column, and each trace's place after it."""
    first = np.full(row.max() + 1, column.max())
    np.minimum.at(first, row, column)
    return first, column - first[row]


def as_lines(row: Any, column: Any) -> Lines:
    """From each trace's row and column, both numbered without gaps."""
    (first, place), (_, slot) = _band(row, column), _band(column, row)
    shape, count = (len(first), place.max() + 1), len(row)
    traces, slots = np.full(shape, count), np.zeros(shape, int)
    traces[row, place], slots[row, place] = np.arange(count), slot
    across = np.full((column.max() + 1, slot.max() + 1), traces.size)
    across[column, slot] = places = row * shape[1] + place
    columns = np.minimum(first[:, None] + np.arange(shape[1]), column.max() + 1)
    return Lines(*(part.astype(np.int32) for part in (traces, columns, across, places, slots)))


def band_size(row: Any, column: Any) -> int:
    return int((row.max() + 1) * (_band(row, column)[1].max() + 1))
