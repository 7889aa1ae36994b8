"""Driving the search over a batch of design problems, and second-guessing its failures."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tcrjax.runtime.hardware import Hardware
from tcrjax.runtime.waiting import waiting
from tcrjax.solvers.augmented_lagrangian import (
    TRIALS_PER_START,
    Search,
    SearchResult,
    Task,
    rows_of,
)
from tcrjax.solvers.bracketing import bracketed_root, brackets

_MOST_TRIALS = 2**18  # of all the problems that are solved together
_REACHED = 1e-6
_CORNER = 2e-3  # a millionth of the range inside: at the bound itself, a coordinate has no slope


class Solution(NamedTuple):
    """For each problem. `bracketed` is where designs on both sides of the target were seen."""

    design: np.ndarray
    stationary: np.ndarray
    tolerance: np.ndarray  # within which the target is reached
    bracketed: np.ndarray


def solve(search: Search, tasks: Task, hardware: Hardware, seed: int) -> Solution:
    trials = _trials(search, np.random.default_rng(seed))
    size, parts = max(_MOST_TRIALS // len(trials), 1), []
    for first in range(0, len(tasks.target), size):
        some = rows_of(tasks, slice(first, first + size))
        with waiting(lambda: "searching"):
            found = search.solve(some, trials, hardware)
            parts.append(_review(search, some, trials, found, hardware))
    return Solution(*map(np.concatenate, zip(*parts, strict=True)))


def _trials(search: Search, random: np.random.Generator) -> np.ndarray:
    """A Latin hypercube, then up to 16 corners, as `Bounds` coordinates."""
    number, width = TRIALS_PER_START * search.starts, len(search.variables)
    shares = (random.permuted(np.tile(np.arange(number)[:, None], width), axis=0) + 0.5) / number
    high = np.arange(2 ** min(width, 4))[:, None] >> np.arange(width) % 4 & 1
    return np.r_[2 * np.arcsin(np.sqrt(shares)), np.where(high, np.pi - _CORNER, _CORNER)]


def _review(
    search: Search,
    tasks: Task,
    trials: np.ndarray,
    found: SearchResult,
    hardware: Hardware,
) -> Solution:
    """A descent is blind on a plateau, but trials on both sides of a value show where it lies."""

    def seen() -> np.ndarray:
        return np.concatenate([found.watched[:, None], found.seen], axis=1)

    def cross(rows: np.ndarray, gap: Callable[[Task, np.ndarray], np.ndarray]) -> np.ndarray:
        some = rows_of(tasks, rows)
        every = np.broadcast_to(trials, (len(some.target), *trials.shape))
        points = np.concatenate([found.point[rows, None], every], axis=1)
        return bracketed_root(
            lambda u: gap(some, search.watch(some, u, hardware)), points, gap(some, seen()[rows])
        )

    for limit in range(tasks.low.shape[1]):

        def off_centre(some: Task, values: np.ndarray, limit: int = limit) -> np.ndarray:
            return values[..., limit + 1] - (some.low + some.high)[:, limit, None] / 2

        with np.errstate(invalid="ignore"):  # a limit with an open end has no centre
            rows = ~_within(tasks, seen())[:, 0] & brackets(off_centre(tasks, seen()))
        if rows.any():
            hinted = rows_of(tasks, rows)._replace(hint=cross(rows, off_centre))
            for old, new in zip(found, search.solve(hinted, trials, hardware), strict=True):
                old[rows] = new

    def off_target(some: Task, values: np.ndarray) -> np.ndarray:
        return np.where(_within(some, values), values[..., 0] - some.target[:, None], np.nan)

    gaps = off_target(tasks, seen())
    tolerance = _REACHED * np.where(tasks.target == 0, found.span, np.abs(tasks.target))
    bracketed = brackets(gaps) & (search.goal == "target")
    if (rows := bracketed & ~(np.abs(gaps[:, 0]) <= tolerance)).any():
        points = np.stack([found.point[rows], cross(rows, off_target)], axis=1)
        some = rows_of(tasks, rows)
        misses = np.fmin(np.abs(off_target(some, search.watch(some, points, hardware))), np.inf)
        found.point[rows] = points[np.arange(len(points)), misses.argmin(axis=1)]
        found.design[rows] = some.bounds.value(found.point[rows], np)
    return Solution(found.design, found.stationary, tolerance, bracketed)


def _within(tasks: Task, values: np.ndarray) -> np.ndarray:
    limited = values[..., 1:]
    inside = (tasks.low[:, None] <= limited) & (limited <= tasks.high[:, None])
    return np.asarray(inside.all(axis=-1))
