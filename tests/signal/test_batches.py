import jax
import numpy as np
import pytest
from operator_calls import BATCH, SIGNAL


@pytest.mark.slow
@pytest.mark.parametrize("name", SIGNAL)
def test_leading_axes_are_a_batch_and_float32_stays(name):
    batched, single, short = (
        jax.tree.leaves(jax.eval_shape(SIGNAL[name], x))
        for x in (BATCH, BATCH[0], BATCH[0].astype(np.float32))
    )
    pairs = list(zip(batched, single, strict=True))
    assert all(b.shape in (s.shape, (len(BATCH), *s.shape)) for b, s in pairs)
    assert any(b.shape != s.shape for b, s in pairs)
    assert not {leaf.dtype.name for leaf in short} & {"float64", "complex128"}
