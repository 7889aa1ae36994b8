"""Points in the unit cube, generated on the device from their index alone.

Any chunk can therefore be made by itself, on any machine, and comes out the same.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import isqrt
from typing import Literal, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from tcrjax.errors import InputError, unknown

Sampler = Literal["sobol", "latin", "random"]
MOST_SOBOL = 2**32


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PointSequence:
    """A sequence of points, to be taken `size` at a time from multiples of `size`."""

    sampler: str = field(metadata={"static": True})
    size: int = field(metadata={"static": True})
    strata: int = field(metadata={"static": True})  # of a Latin hypercube
    keys: np.ndarray  # a row for each dimension: hash keys, or Sobol direction numbers
    block: tuple[np.ndarray, ...]  # the first `size` Sobol points

    def sized(self, size: int) -> "PointSequence":
        """The same sequence, in chunks of this power of two."""
        if self.sampler != "sobol":
            return replace(self, size=size)
        block = np.empty((len(self.keys), size), np.uint32)
        block[:, 0] = [row[0] for row in self.block]
        for bit in range((size - 1).bit_length()):
            np.bitwise_xor(block[:, : 2**bit], self.keys[:, bit, None], block[:, 2**bit : 2 << bit])
        return replace(self, size=size, block=tuple(block))

    def points(self, start: Array) -> list[Array]:
        """For each dimension, the coordinates of `size` points, strictly between 0 and 1."""
        if self.sampler == "sobol":
            # Sobol points are linear in the bits of their index, under exclusive or.
            bits = (start >> jnp.arange(32)) & 1 == 1
            shifts = lax.reduce_xor(jnp.where(bits, self.keys, 0), (1,))
            return [_fraction(row ^ shifts[i]) for i, row in enumerate(self.block)]
        index = (start + jnp.arange(self.size)).astype(jnp.uint64)
        jitter = [_fraction(scramble(key[0], index)) for key in self.keys]
        if self.sampler == "random":
            return jitter
        cells = [_shuffle(key[1:], index % self.strata, self.strata) for key in self.keys]
        return [(cell + u) / self.strata for cell, u in zip(cells, jitter, strict=True)]


def point_sequence(sampler: str, dimensions: int, count: int, seed: int) -> PointSequence:
    """A sequence of `count` points, one at a time until it is `sized`."""
    if sampler not in get_args(Sampler):
        raise unknown("sampler", sampler, get_args(Sampler))
    if sampler != "sobol":
        keys = np.random.SeedSequence(seed).generate_state(5 * dimensions, np.uint64)
        return PointSequence(
            sampler, 1, count if sampler == "latin" else 0, keys.reshape(-1, 5), ()
        )
    if count > MOST_SOBOL:
        raise InputError(
            f'a Sobol sample has at most 2^32 points, not {count:,}; use sampler="random"'
        )
    shift, directions = _sobol(dimensions, (count - 1).bit_length(), seed)
    return PointSequence(sampler, 1, 0, directions, tuple(shift[:, None]))


@lru_cache(maxsize=16)
def _sobol(dimensions: int, bits: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """SciPy's scrambled sequence: its first point, and how each bit of the index changes it."""
    from scipy.stats import qmc

    generator = qmc.Sobol(dimensions, bits=32, rng=seed)
    shift = (generator.random(1)[0] * 2**32).astype(np.uint32)
    directions = np.zeros((dimensions, 32), np.uint32)
    for bit in range(bits):
        if skip := 2**bit - generator.num_generated:
            generator.fast_forward(skip)
        directions[:, bit] = (generator.random(1)[0] * 2**32).astype(np.uint32) ^ shift
    return shift, directions


def scramble(key: Array, counter: Array) -> Array:
    """32 random bits for each counter, by SplitMix64: far cheaper on a CPU than `jax.random`."""
    x = key + counter * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * np.uint64(0x94D049BB133111EB)
    return (x >> 32).astype(jnp.uint32)


def _fraction(bits: Array) -> Array:
    return (bits.astype(jnp.float64) + 0.5) * 2.0**-32


def _shuffle(keys: Array, index: Array, count: int) -> Array:
    """A random permutation of range(count): a Feistel network, repeated until it lands inside."""
    rows = isqrt(count - 1) + 1
    columns = -(-count // rows)

    def step(x: Array) -> Array:
        left, right, sizes = x // columns, x % columns, (rows, columns)
        for key in keys:
            moved = left + (scramble(key, right).astype(jnp.uint64) * sizes[0] >> 32)
            left, right = right, jnp.where(moved >= sizes[0], moved - sizes[0], moved)
            sizes = sizes[::-1]
        return left * columns + right

    return lax.while_loop(
        lambda x: (x >= count).any(), lambda x: jnp.where(x >= count, step(x), x), step(index)
    )
