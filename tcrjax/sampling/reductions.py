"""What a sweep remembers of designs that it does not keep. Chunks may be merged in any order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import NamedTuple

import jax
import numpy as np

from tcrjax.aliases import Arrays, Mask, PyTree, Values
from tcrjax.models.declaration import EXTRAPOLATED, NO_SOLUTION

ROW = "#"  # the column of designs' places in the sweep; no input can have this name
_BLOCK = 256
_EXAMPLES = 512  # of each status


class Aggregate(NamedTuple):
    """Counts by status, designs within the limits, the best designs, and histogram counts.

    The `flagged_rows` are some designs of status 1 and 2, which show the limits that are not met.
    """

    counts: np.ndarray
    feasible: int
    best: Arrays
    histograms: Arrays
    flagged_rows: list[Arrays]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Reductions:
    """`signs` is +1 for a column to minimise and −1 for one to maximise.

    One objective keeps the `top` best designs; several keep their Pareto front. Only solved
    designs within the limits count, there and in the histograms, and only finite ones rank.
    """

    signs: dict[str, int]
    top: int = field(metadata={"static": True})
    limits: dict[str, tuple[np.ndarray, np.ndarray]]
    edges: dict[str, np.ndarray]

    def admits(self, columns: Mapping[str, Values]) -> Values:
        good = columns["status"] < NO_SOLUTION
        for name, (low, high) in self.limits.items():
            good &= (low <= columns[name]) & (columns[name] <= high)
        return good

    def costs(
        self, columns: Mapping[str, Values], good: Mask = True, xp: ModuleType = np
    ) -> list[PyTree]:
        """Columns in which less is better. They are infinite for a design that does not rank."""
        for name in self.signs:
            good = good & xp.isfinite(columns[name])
        return [xp.where(good, sign * columns[n], np.inf) for n, sign in self.signs.items()]

    def aggregate(self, start: int, columns: Mapping[str, np.ndarray]) -> Aggregate:
        def table(rows: np.ndarray) -> Arrays:
            return {ROW: start + rows} | _take(columns, rows)

        status, good = columns["status"], self.admits(columns)
        flagged = [np.flatnonzero(status == state) for state in (EXTRAPOLATED, NO_SOLUTION)]
        return Aggregate(
            np.array([len(status) - sum(map(len, flagged)), *map(len, flagged)]),
            int(np.count_nonzero(good)),
            table(self._best_rows(columns, good)) if self.signs else {},
            {name: _histogram(edges, columns[name][good]) for name, edges in self.edges.items()},
            [table(rows[_spread(start + rows)]) for rows in flagged if rows.size],
        )

    def merge(self, *aggregates: Aggregate) -> Aggregate:
        if best := joined([aggregate.best for aggregate in aggregates]):
            best = _take(best, np.argsort(best[ROW]))  # ties go to the earliest
            best = _take(best, self._best_rows(best))
        flagged_rows = []
        tables = [rows for aggregate in aggregates for rows in aggregate.flagged_rows]
        for state in (EXTRAPOLATED, NO_SOLUTION):
            if some := joined([rows for rows in tables if rows["status"][0] == state]):
                flagged_rows.append(_take(some, _spread(some[ROW])))
        return Aggregate(
            np.sum([aggregate.counts for aggregate in aggregates], axis=0),
            sum(aggregate.feasible for aggregate in aggregates),
            best,
            {name: np.sum([a.histograms[name] for a in aggregates], axis=0) for name in self.edges},
            flagged_rows,
        )

    def _best_rows(self, columns: Mapping[str, np.ndarray], good: Mask = True) -> np.ndarray:
        costs = self.costs(columns, good)
        return _smallest(costs[0], self.top) if len(costs) == 1 else _front(costs)


def joined(tables: Sequence[Arrays]) -> Arrays:
    """The rows of several tables, one after another."""
    return {n: np.concatenate([t[n] for t in tables]) for n in tables[0]} if tables else {}


def _take(columns: Mapping[str, np.ndarray], rows: np.ndarray) -> Arrays:
    return {name: column[rows] for name, column in columns.items()}


def _spread(index: np.ndarray) -> np.ndarray:
    """Places of a few of these designs, spread evenly whatever order they were met in."""
    if len(index) <= _EXAMPLES:
        return np.arange(len(index))
    ranks = index.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return np.argpartition(ranks, _EXAMPLES)[:_EXAMPLES]


def _histogram(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The counts below the bins, in each, and above. The last bin holds its upper edge."""
    ordered = np.sort(values)
    ends = np.searchsorted(ordered, [edges[-1], np.inf], side="right")
    return np.diff(np.r_[0, np.searchsorted(ordered, edges[:-1]), ends])


def _smallest(cost: np.ndarray, count: int) -> np.ndarray:
    """The rows of the smallest costs, in order. Infinity never counts."""
    ceiling = np.partition(cost, count)[count] if count < len(cost) else np.inf
    rows = np.flatnonzero((cost <= ceiling) & (cost < np.inf))
    return rows[np.argsort(cost[rows], kind="stable")[:count]]


def _front(costs: list[np.ndarray]) -> np.ndarray:
    """The rows that no other beats in every cost, by the first cost. Of equal rows, the first."""
    rows = np.flatnonzero(costs[0] < np.inf)
    if len(rows) > 16 * _BLOCK:  # the front of a thin sample rules out most rows cheaply
        sample = rows[:: len(rows) // _BLOCK]
        pivots = sample[_front([cost[sample] for cost in costs])]
        for pivot in np.roll(pivots, len(pivots) // 2)[:: len(pivots) // 4 + 1]:
            rows = rows[np.logical_or.reduce([cost[rows] <= cost[pivot] for cost in costs])]
    rows = rows[np.lexsort([cost[rows] for cost in reversed(costs)])]
    if len(costs) == 2:
        second = costs[1][rows]
        improves = np.ones(len(rows), bool)
        improves[1:] = second[1:] < np.minimum.accumulate(second)[:-1]
        return rows[improves]
    front = []
    while len(rows):
        front.append(rows[0])
        rows = rows[np.logical_or.reduce([cost[rows] < cost[rows[0]] for cost in costs[1:]])]
    return np.array(front, int)
