"""Finding a few rows of a long array on the device. XLA's own sorts and scans are too slow."""

import operator
from collections.abc import Callable
from math import gcd

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from tcrjax.numerics.targets import fuse_outputs

_GROUP = 16
_WORD = 32


def smallest(values: Array, count: int) -> Array:
    """The rows of the `count` smallest values, in order; of equal ones, the first.

    They lie in the `count` groups with the smallest minima.
    """
    if len(values) <= _GROUP * count or len(values) % _GROUP:
        return jnp.argsort(values, stable=True)[:count]
    chosen = jnp.sort(smallest(values.reshape(-1, _GROUP).min(axis=1), count))
    rows = (chosen[:, None] * _GROUP + jnp.arange(_GROUP)).ravel()
    return rows[smallest(values[rows], count)]


def first_true(mask: Array, count: int) -> tuple[Array, Array]:
    """The first `count` true rows, padded with any others, and how many are true in all."""
    bits = jnp.arange(_WORD, dtype=jnp.uint32)
    padded = jnp.pad(mask, (0, -len(mask) % _WORD)).reshape(-1, _WORD)
    words = (padded.astype(jnp.uint32) << bits).sum(axis=1, dtype=jnp.uint32)
    totals, ranks = jnp.cumsum(lax.population_count(words)), jnp.arange(count, dtype=jnp.uint32)
    word = jnp.searchsorted(totals, ranks, side="right")
    onward = lax.population_count(words[word] >> bits[:, None])
    rows = word * _WORD + (onward >= totals[word] - ranks).sum(axis=0) - 1
    return jnp.clip(rows, 0, len(mask) - 1), totals[-1]


def sample_true_rows(mask: Array, groups: int) -> Array:
    """The first and the last true row in each of some equal groups, or −1 if it has none."""
    grouped = mask.reshape(gcd(groups, mask.size), -1)
    rows = jnp.arange(mask.size, dtype=jnp.int32).reshape(grouped.shape)
    last = jnp.where(grouped, rows, -1).max(axis=1)
    return jnp.concatenate([jnp.where(grouped, rows, last[:, None]).min(axis=1), last])


def count_edges_before(
    edges: Array, values: Array, order: Callable[[Array, Array], Array] = operator.le
) -> Array:
    """For each value, how many of the rising `edges` come before it in `order`.

    Comparing with every so many edges is cheaper than the first steps of a bisection.
    """
    span = 1 << len(edges).bit_length()
    step = max(span // 32, 1)
    edges = jnp.pad(edges, (0, span - len(edges)), constant_values=np.nan)
    count = jnp.zeros(values.shape, jnp.uint32)
    for place in range(step - 1, span - 1, step):
        count += jnp.where(order(edges[place], values), np.uint32(step), 0)
    count = fuse_outputs(count)  # or each later step would repeat them
    while step := step // 2:
        edge = edges.at[count + (step - 1)].get(mode="promise_in_bounds")
        count += jnp.where(order(edge, values), np.uint32(step), 0)
    return count
