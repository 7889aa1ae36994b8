"""Counting a sampling study's samples by outcome."""

from collections.abc import Mapping
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.aliases import Values
from tcrjax.models.declaration import EXTRAPOLATED
from tcrjax.sampling.selection import sample_true_rows

_EXAMPLES = 128


class StatusCounts(NamedTuple):
    """Counts of samples, the bounds of those without a solution, and one of them.

    The arrays have a row for each input. Examples are padded with NaN.
    """

    total: Values
    extrapolated: Values
    unsolved: Values
    low: Values
    high: Values
    unsolved_example: Values
    extrapolated_examples: Values

    def merged(self, other: "StatusCounts", xp: ModuleType = np) -> "StatusCounts":
        return StatusCounts(
            self.total + other.total,
            self.extrapolated + other.extrapolated,
            self.unsolved + other.unsolved,
            xp.minimum(self.low, other.low),
            xp.maximum(self.high, other.high),
            xp.where(self.unsolved > 0, self.unsolved_example, other.unsolved_example),
            xp.where(
                xp.isnan(self.extrapolated_examples),
                other.extrapolated_examples,
                self.extrapolated_examples,
            ),
        )


def count_statuses(
    inputs: Mapping[str, Array], value: Array, status: Array, used: Array
) -> StatusCounts:
    """Count one chunk, on the device. `used` is false in the padding."""
    bad, outside = (used & ~jnp.isfinite(value)).ravel(), (used & (status == EXTRAPOLATED)).ravel()
    columns = [column.ravel() for column in inputs.values()]

    def locate() -> list[Array]:
        return [
            jnp.array([jnp.where(bad, x, jnp.inf).min() for x in columns]),
            jnp.array([jnp.where(bad, x, -jnp.inf).max() for x in columns]),
            jnp.array([x[jnp.argmax(bad)] for x in columns]),
        ]

    empty = [np.full(len(columns), end) for end in (np.inf, -np.inf, np.nan)]
    low, high, unsolved_example = jax.lax.cond(bad.any(), locate, lambda: empty)
    rows = jnp.resize(sample_true_rows(outside, _EXAMPLES // 2), (_EXAMPLES,))
    extrapolated_examples = jnp.where(rows >= 0, jnp.stack([x[rows] for x in columns]), np.nan)
    total = jnp.broadcast_to(used, value.shape).sum()
    return StatusCounts(
        total, outside.sum(), bad.sum(), low, high, unsolved_example, extrapolated_examples
    )
