"""Gauss-Jordan elimination of one dense system, without LAPACK and without pivoting."""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from tcrjax.numerics.targets import as_one_function, by_target

matmul = partial(jnp.matmul, precision=lax.Precision.HIGHEST)


def block_width(size: int, dtype: np.dtype) -> int:
    """The pivots to eliminate at a time, so that most of the work is in matrix products.

    The inverse of a block loses more digits than single precision can spare.
    """
    if dtype != np.float64:
        return 1
    return 8 if size < 256 else 32 if size < 1024 else 64


def eliminate(matrix: Array, width: int, count: int, midway: int, kept: int) -> tuple[Array, Array]:
    """Eliminate the first `count` unknowns in place. That is a multiple of `width`.

    [[A, B], [C, D]] becomes [[A⁻¹, A⁻¹ B], [−C A⁻¹, D − C A⁻¹ B]]. With it come the last `kept`
    columns as they were after `midway` unknowns, which solve the system of those unknowns alone.
    No leading minor may be singular; none is in a positive definite matrix.
    """

    def step(number: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        matrix, earlier = state
        matrix = _eliminate_block(number * width, width, matrix)
        return matrix, jnp.where((number + 1) * width <= midway, matrix[:, -kept:], earlier)

    return lax.fori_loop(0, count // width, step, (matrix, matrix[:, -kept:]))


def _inverse(matrix: Array) -> Array:
    return lax.fori_loop(0, len(matrix), lambda row, x: _eliminate_block(row, 1, x), matrix)


def _eliminate_block(start: Array, width: int, matrix: Array) -> Array:
    unit = (jnp.arange(len(matrix)) == start + jnp.arange(width)[:, None]).astype(matrix.dtype)
    others = 1 - unit.sum(axis=0)
    rows = lax.dynamic_slice_in_dim(matrix, start, width)
    columns = lax.dynamic_slice_in_dim(matrix, start, width, axis=1)
    pivot = lax.dynamic_slice_in_dim(rows, start, width, axis=1)
    times: Callable[[Array, Array], Array]
    if width == 1:
        times, inverse = jnp.multiply, 1 / pivot
    else:
        times = matmul
        inverse = by_target(lambda: as_one_function(_inverse, pivot), lambda: _inverse(pivot))
    rows = times(inverse, rows * others + unit)
    return matrix * others * others[:, None] + times(unit.T - columns * others[:, None], rows)
