"""A closed form over many designs as one loop, which keeps every intermediate value in a register.

On a CPU, XLA ends a loop at each division and at each result. It stores what it has, and repeats
cheap arithmetic in the next loop. But it cannot split the function that a reduction applies. So
each design is "reduced" over two copies of itself, by a function that ignores the running result
and computes the model from the new element. The compiler then drops the first of the two passes.

This relies on XLA passing the running result first and the element second. It does so, but does
not promise to. `runtime/programs.py` therefore compares each such program with the plain one.
"""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from tcrjax.aliases import PyTree
from tcrjax.numerics.scalar_program import ScalarProgram


def in_one_loop(program: ScalarProgram, numbers: Mapping[str, Array]) -> PyTree:
    """The same as `program.for_each(numbers)`. The numbers must all have one type."""
    shape = jnp.broadcast_shapes(*(value.shape for value in numbers.values()))
    results, tree = jax.tree.flatten(program.results)

    # A reduction returns arrays of the types that it takes. So each result takes the place of an
    # input of its own type, and an array of zeros is added where none is left.
    operands, places = list(numbers.values()), list[int]()
    for result in results:
        free = [i for i, x in enumerate(operands) if x.dtype == result.dtype and i not in places]
        if not free:
            free.append(len(operands))
            operands.append(jnp.zeros((), result.dtype))
        places.append(free[0])

    # XLA tries to remove the unused results of a reduction. That search takes exponential time and
    # can leave an invalid program, unless the whole step is hidden from it in one call.
    @jax.jit
    def step_of_one_loop(running: list[Array], element: list[Array]) -> list[Array]:
        found = program(dict(zip(numbers, element, strict=False)))
        updated = list(running)
        for place, value in zip(places, jax.tree.leaves(found), strict=True):
            updated[place] = value
        return updated

    pairs = [jnp.broadcast_to(x[..., None], (*shape, 2)) for x in operands]
    zeros = [np.zeros((), x.dtype) for x in operands]
    reduced = lax.optimization_barrier(lax.reduce(pairs, zeros, step_of_one_loop, [len(shape)]))
    return jax.tree.unflatten(tree, [reduced[place] for place in places])


def has_one_loop(program: str) -> bool:
    """Whether a program's StableHLO text holds such a loop."""
    return "@step_of_one_loop" in program
