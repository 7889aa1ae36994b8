"""Choosing between a CPU's program and an accelerator's, by the platform being compiled for."""

from collections.abc import Callable
from functools import cache, partial
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import custom_vmap

Returned = TypeVar("Returned")

CPU, ACCELERATOR = "cpu", "accelerator"

# A study knows where its programs will run, and says so: `with target(CPU)`. Inside a user's
# own `jit` nobody knows until the program is lowered, and the value is None.
target = jax.make_user_context(None)
# `with hinting(False)` leaves out the attributes that XLA does not promise to keep.
hinting = jax.make_user_context(True)


def by_target(cpu: Callable[[], Returned], accelerator: Callable[[], Returned]) -> Returned:
    """The result of whichever suits the platform. Only that one is compiled."""
    if target.value is not None:
        return cpu() if target.value == CPU else accelerator()

    def for_cpu() -> Returned:
        with target(CPU), hinting(hinting.value and _hints_accepted()):
            return cpu()

    def for_accelerator() -> Returned:
        with target(ACCELERATOR):
            return accelerator()

    return lax.platform_dependent(cpu=for_cpu, default=for_accelerator)


def as_one_function(function: Callable[..., Returned], *arguments: object) -> Returned:
    """`function(*arguments)`, which XLA is asked to compile whole for a CPU.

    Its runtime otherwise dispatches each operation of a loop separately, which costs the filled gap
    a factor of 2 to 5. The function must hold nothing that XLA hands to a library: no matmul, sort,
    scatter or large sum.
    """
    results = jax.jit(function)(*arguments)
    if not hinting.value:
        return results
    try:
        from jax.experimental.xla_metadata import set_xla_metadata
    except ImportError:
        return results
    return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")


@jax.custom_jvp
def fuse_outputs(arrays: Returned) -> Returned:
    """A tree of arrays of one shape, unchanged, but computed in one loop on a CPU.

    XLA makes a loop for each result, and repeats in each whatever cheap arithmetic they share.
    A reduction is its one operation with several results, so this reduces two copies of each
    by `or` on their bits.
    """
    leaves, tree = jax.tree.flatten(arrays)
    if len({x.dtype for x in leaves if x.dtype.kind == "f"}) > 1:
        return arrays  # XLA allows one precision in a reduction

    def either(x: jax.Array, y: jax.Array) -> jax.Array:
        if x.dtype.kind != "f":
            return x | y
        bits = f"uint{8 * x.dtype.itemsize}"
        return (x.view(bits) | y.view(bits)).view(x.dtype)

    def reduced() -> list[jax.Array]:
        pairs = [jnp.broadcast_to(x[..., None], (*x.shape, 2)) for x in leaves]
        zeros = [np.zeros((), x.dtype) for x in leaves]
        return lax.reduce(pairs, zeros, partial(jax.tree.map, either), [leaves[0].ndim])

    return jax.tree.unflatten(tree, by_target(reduced, lambda: leaves))


fuse_outputs.defjvp(lambda primals, tangents: (fuse_outputs(*primals), *tangents))


def stored(arrays: Returned) -> Returned:
    """A tree of arrays of numbers, unchanged, but computed once and written to memory.

    XLA would otherwise repeat their arithmetic inside each loop that reads them. On a CPU, a loop
    with a gather or a transpose in it does not vectorise. XLA ignores a barrier there, but it
    cannot fuse past a branch.
    """
    return _stored(arrays)


@jax.custom_jvp
def _stored(arrays: Returned) -> Returned:
    return _behind_a_branch(arrays)


@custom_vmap
def _behind_a_branch(arrays: Returned) -> Returned:
    first = jax.tree.leaves(arrays)[0]

    def on_a_cpu() -> Returned:
        # XLA cannot tell that the lowest value of the type never comes up here.
        lowest = (jnp.finfo if first.dtype.kind == "f" else jnp.iinfo)(first.dtype).min
        negated = partial(jax.tree.map, jnp.negative)
        return lax.cond(first.ravel()[0] == lowest, negated, lambda same: same, arrays)

    return by_target(on_a_cpu, lambda: arrays) if first.size else arrays


# A constant array must stay known as such, or all that follows from it would be differentiated.
_stored.defjvp(lambda primals, tangents: (_stored(*primals), *tangents), symbolic_zeros=True)
# A plain vmap would turn the branch into a select, which XLA fuses.
_behind_a_branch.def_vmap(lambda _, is_batched, arrays: (_stored(arrays), *is_batched))


@jax.jit
def _of_many_loops(array: jax.Array) -> jax.Array:
    return stored(array)


def marked_as_many_loops(array: jax.Array) -> jax.Array:
    """`stored`, in a program of hundreds of small loops. `has_many_loops` knows such a program."""
    return _of_many_loops(array)


def has_many_loops(text: str) -> bool:
    return "@_of_many_loops" in text


@cache
def _hints_accepted() -> bool:
    """Asked beforehand, since a user's `jit` cannot be tried again without them."""

    def trial(x: jax.Array) -> jax.Array:
        return as_one_function(lambda rows: lax.map(lambda row: row * row, rows), x)

    try:
        with jax.default_device(jax.local_devices(backend="cpu")[0]):
            jax.jit(trial).lower(jax.ShapeDtypeStruct((2, 2), "float32")).compile()
    except RuntimeError:
        return False
    return True
