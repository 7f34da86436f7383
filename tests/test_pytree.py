import jax

from jaxfield._pytree import record, static


def make():
    @record
    class Thing:
        size: float
        name: str = static(default="thing")

    return Thing


def test_classes_with_like_fields_do_not_share_compiled_code():
    first, second = make(), make()
    assert jax.tree.structure(first(1.0)) == jax.tree.structure(first(2.0))
    assert jax.tree.structure(first(1.0)) != jax.tree.structure(second(1.0))
    assert vars(jax.tree.map(abs, first(-1.0, "other"))) == {"size": 1.0, "name": "other"}
