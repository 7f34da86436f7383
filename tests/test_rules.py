import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close
from jax import lax

from jaxfield._tracing.rules import WithRule


@functools.partial(WithRule, nondiff_argnums=(1,))
def growth(rate, base, time):
    """Only its rule has a slope."""
    return lax.stop_gradient(base ** (rate * time))


@growth.defjvp
def _(base, primals, tangents):
    (rate, time), value = primals, growth(primals[0], base, primals[1])
    return value, np.log(base) * value * (tangents[0] * time + rate * tangents[1])


TIMES = np.array([1.0, 2.0])
LOOPS = {
    "map": lax.map,
    "recomputed": lambda function, items: lax.map(jax.checkpoint(function), items),
    "vmap": lambda function, items: jax.vmap(function)(items),
}


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize("outer", [jax.jacfwd, jax.grad])
def test_a_rule_holds_to_the_second_order_in_a_loop(loop, outer):
    def square(rate):
        return LOOPS[loop](lambda time: growth(rate, 2.0, time), TIMES).sum() ** 2

    expected = jax.hessian(lambda rate: jnp.sum(2 ** (rate * TIMES)) ** 2)(0.3)
    assert_close(outer(jax.grad(square))(0.3), expected, 1e-12)
