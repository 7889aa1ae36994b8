"""Helpers that keep a NaN in one branch, or one design, out of everybody else's derivatives."""

from collections.abc import Callable, Mapping

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

# `with shielding(False)` is for a caller that discards its whole gradient if any design fails.
# A shield ties each input to all the others, so without it a vmap over a few inputs leaves the
# work that depends only on the rest unbatched.
shielding = jax.make_user_context(True)


def as_floats(values: Mapping[str, object]) -> dict[str, Array]:
    """The values as arrays of one floating type. Python numbers adopt the arrays' precision."""
    arrays = {n: float(v) if isinstance(v, int) else v for n, v in values.items()}
    arrays = {n: v if type(v) is float else jnp.asarray(v) for n, v in arrays.items()}
    dtype = jnp.result_type(float, *arrays.values())
    return {name: jnp.asarray(value, dtype) for name, value in arrays.items()}


def shield(keep: ArrayLike, value: ArrayLike) -> Array:
    """`value` unchanged, but no derivative, not even a NaN, passes where `keep` is false."""
    # Broadcast first, so that XLA sees one value on both sides, and drops the test.
    keep, value = jnp.broadcast_arrays(keep, value)
    return jnp.where(keep, value, jax.lax.stop_gradient(value)) if shielding.value else value


def greatest(values: Array) -> Array:
    """Along the last axis, with the derivative of the first value that is so great.

    JAX's own `max` looks for the values that equal it. XLA may compute them a second time for that,
    with other rounding. Then none is equal, and the derivative is NaN.
    """
    is_chosen = jnp.arange(values.shape[-1]) == values.argmax(axis=-1, keepdims=True)
    return jnp.where(is_chosen, values, 0).sum(axis=-1)


def where_defined(
    defined: ArrayLike, function: Callable[[Array], Array], x: ArrayLike, otherwise: ArrayLike = 0.0
) -> Array:
    """`function(x)` where `defined`, else `otherwise`, with clean derivatives on both sides."""
    return jnp.where(defined, function(jnp.where(defined, x, 1.0)), otherwise)
