"""Reducing a chunk on the device, so that only its counts and a few rows travel to the host."""

import operator
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from tcrjax.aliases import Arrays, Values
from tcrjax.models.declaration import EXTRAPOLATED, NO_SOLUTION
from tcrjax.sampling.reductions import ROW, Aggregate, Reductions
from tcrjax.sampling.selection import count_edges_before, first_true, sample_true_rows, smallest

_MOST_TOP, _MOST_OBJECTIVES = 256, 7  # beyond these, the host does better
_GROUPS = 64  # of rows, from each of which two examples of each status are taken
_PROBES = 256  # designs whose costs divide a front into cells
_ROOM = 16  # a front may take one row in so many
_SMALLEST_BUFFER = 32


class DeviceAggregate(NamedTuple):
    """What stays on the device until it is asked for. A table has a row number, then the columns.

    `counts` are of status 1, status 2, feasible designs and candidates for the best. `buffers`
    hold the candidate rows, in increasing sizes, and `flagged_rows` examples of status 1 and 2.
    """

    counts: Array
    histograms: dict[str, Array]
    buffers: list[Array]
    flagged_rows: list[Array]

    def fetch(self, span: range, names: Sequence[str]) -> Aggregate | None:
        """Fetch what is needed, and no more. None if the candidates did not fit."""

        def named(table: np.ndarray) -> Arrays:
            row, *columns = table
            return {ROW: span.start + row.astype(int), **dict(zip(names, columns, strict=True))}

        *flagged, feasible, candidates = np.asarray(self.counts).tolist()
        fitting = [buffer for buffer in self.buffers if buffer.shape[1] >= candidates]
        if candidates and not fitting:
            return None
        flagged_rows = [
            np.asarray(t) for t, count in zip(self.flagged_rows, flagged, strict=True) if count
        ]
        return Aggregate(
            np.array([len(span) - sum(flagged), *flagged]),
            feasible,
            named(np.asarray(fitting[0])[:, :candidates]) if fitting else {},
            {name: np.asarray(counts) for name, counts in self.histograms.items()},
            [named(table[:, table[0] >= 0]) for table in flagged_rows],
        )


def can_reduce_on_device(reductions: Reductions) -> bool:
    objectives = len(reductions.signs)
    return reductions.top <= _MOST_TOP if objectives == 1 else objectives <= _MOST_OBJECTIVES


def reduce_on_device(
    reductions: Reductions, columns: dict[str, Array], length: Array
) -> DeviceAggregate:
    """The device's `Reductions.aggregate`, of a chunk's first `length` rows."""
    columns = {n: c if n == "status" else c.astype(float) for n, c in columns.items()}

    def table(rows: Array) -> Array:
        return jnp.stack([rows, *(column[rows] for column in columns.values())], dtype=float)

    used = jnp.arange(len(columns["status"]), dtype=jnp.int32) < length.astype(jnp.int32)
    status = jnp.where(used, columns["status"], 0)
    good = used & reductions.admits(columns)
    flagged, flagged_rows = _flagged(status)
    feasible = good.sum() if reductions.limits else length - flagged[1]
    costs = reductions.costs(columns, good, jnp)
    candidates: Array | int = 0
    buffers = []
    if len(costs) == 1:
        rows = smallest(costs[0], reductions.top)
        candidates, buffers = (costs[0][rows] < np.inf).sum(), [table(rows)]
    elif costs:
        rows, candidates = _front(costs)
        whole, sizes = table(rows), range(_SMALLEST_BUFFER.bit_length(), len(rows).bit_length())
        buffers = [whole[:, : 1 << size - 1] for size in sizes] + [whole]
    return DeviceAggregate(
        jnp.array([*flagged, feasible, candidates], int),
        {name: _histogram(edges, columns[name], good) for name, edges in reductions.edges.items()},
        buffers,
        [table(rows) for rows in flagged_rows],
    )


def _flagged(status: Array) -> tuple[Array, Array]:
    """For status 1 and for status 2: how many rows have it, and some of them."""

    def search() -> tuple[Array, Array]:
        masks = [status == state for state in (EXTRAPOLATED, NO_SOLUTION)]
        rows = [sample_true_rows(mask, _GROUPS) for mask in masks]
        return jnp.array([mask.sum(dtype=jnp.int32) for mask in masks]), jnp.stack(rows)

    none = jnp.zeros(2, jnp.int32), jnp.full((2, 2 * min(_GROUPS, len(status))), -1, jnp.int32)
    return lax.cond(status.max() > 0, search, lambda: none)


def _histogram(edges: Values, values: Array, good: Array) -> Array:
    bins = count_edges_before(jnp.asarray(edges[:-1]), values) + (values > edges[-1])
    counted = (good & ~jnp.isnan(values)).astype(jnp.int32)
    return jnp.zeros(len(edges) + 1, jnp.int32).at[bins].add(counted, mode="promise_in_bounds")


def _front(costs: list[Array]) -> tuple[Array, Array]:
    """Rows that include the Pareto front, and their number, which may be more than there are."""
    size = len(costs[0])
    room = max(size // _ROOM, min(size, _PROBES))
    rough, count = first_true(_unbeaten(costs, size), room)
    kept = [jnp.where(jnp.arange(room) < count, cost[rough], np.inf) for cost in costs]
    fine, fewer = first_true(_unbeaten(kept, jnp.clip(count, 1, room)), room)
    return rough[fine], jnp.where(count > room, count, fewer)


def _unbeaten(costs: list[Array], length: Array | int) -> Array:
    """False for most designs that another one beats, and never for one on the front.

    All the costs but the last are cut into cells, and each cell learns the least last cost in
    the cells below it. Designs that tie on a cell's upper edge may look in that cell too.
    """
    *others, last = costs
    cells = min(_PROBES, 2 ** (12 // len(others)))
    probes, step = np.arange(_PROBES) * 2654435761 % length, _PROBES // cells
    own, reach = [], []
    for cost in others:
        edges = jnp.sort(cost[probes])[step - 1 :: step]
        own.append(count_edges_before(edges[:-1], cost, operator.lt))
        reach.append(own[-1] + ((cost == edges[own[-1]]) & (own[-1] < cells - 1)))
    least = jnp.full((cells,) * len(others), np.inf).at[tuple(own)].min(last)
    for axis in range(least.ndim):
        least = lax.cummin(least, axis)
    below = jnp.pad(least, (1, 0), constant_values=np.inf)
    return (last < below[tuple(own)]) & (last <= below[tuple(reach)])
