import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from jaxfield._chunks import Chunks


@given(st.integers(1, 300), st.integers(1, 40), st.integers(1, 4))
def test_chunks_hold_every_item_in_order_and_waste_little(items, most, devices):
    even, fixed = Chunks.within(items, most, devices), Chunks.of(items, most)
    assert even.size <= most == fixed.size
    assert even.number % devices == 0
    assert (even.number - devices) * most < items
    assert even.number * even.size - items < even.number
    for chunks in (even, fixed):
        assert_array_equal(chunks.order.ravel()[:items], np.arange(items))
        assert chunks.order.max() == items - 1
        assert_array_equal(np.hstack([np.arange(items)[s] for s in chunks.slices()]), range(items))


def test_split_join_and_map(rng):
    values, chunks = rng.normal(size=(2, 7, 3)), Chunks.within(7, 3)
    assert_array_equal(chunks.split(values, 1), values[:, chunks.order].swapaxes(0, 1))
    assert_array_equal(chunks.split(values, 1, "constant")[-1, :, 1:], 0)
    assert_array_equal(chunks.join(chunks.split(values, 1), 1), values)
    found = chunks.map(lambda pair: {"sum": pair[0] + pair[1]}, list(values))
    assert_array_equal(found["sum"], values.sum(0))
