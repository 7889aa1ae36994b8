"""Driving the compiled search over a batch of design problems, and second-guessing its failures."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from tcrjax.models.declaration import NO_SOLUTION
from tcrjax.runtime.chunks import run
from tcrjax.runtime.hardware import Hardware
from tcrjax.runtime.kernel import Kernel
from tcrjax.solvers.augmented_lagrangian import TRIALS_PER_START, Search, SearchResult, Task
from tcrjax.solvers.bounds import Bounds
from tcrjax.solvers.bracketing import bracketed_root, brackets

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
    count, number = len(tasks.target), TRIALS_PER_START * search.starts
    size = max(hardware.chunk(search.call.model, count * number) // number, 1) if count > 1 else 1

    def attempt(some: Task) -> SearchResult:
        rows = np.minimum(np.arange(size), len(some.target) - 1)
        found = search.solve(_rows(some, rows), trials)
        return jax.tree.map(lambda x: np.array(x)[: len(some.target)], found)

    batches = [_rows(tasks, slice(first, first + size)) for first in range(0, count, size)]
    parts = [
        _review(search, some, trials, found, attempt, hardware)
        for some, found in zip(batches, hardware.map(attempt, batches), strict=True)
    ]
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
    attempt: Callable[[Task], SearchResult],
    hardware: Hardware,
) -> Solution:
    """A descent is blind on a plateau, but trials on both sides of a value show where it lies."""

    def seen() -> np.ndarray:
        return np.concatenate([found.watched[:, None], found.seen], axis=1)

    def cross(rows: np.ndarray, gap: Callable[[Task, np.ndarray], np.ndarray]) -> np.ndarray:
        some = _rows(tasks, rows)
        every = np.broadcast_to(trials, (len(some.target), *trials.shape))
        points = np.concatenate([found.point[rows, None], every], axis=1)
        return bracketed_root(
            lambda u: gap(some, _watch(search, some, u, hardware)), points, gap(some, seen()[rows])
        )

    for limit in range(tasks.low.shape[1]):

        def off_centre(some: Task, values: np.ndarray, limit: int = limit) -> np.ndarray:
            return values[..., limit + 1] - (some.low + some.high)[:, limit, None] / 2

        with np.errstate(invalid="ignore"):  # a limit with an open end has no centre
            rows = ~_within(tasks, seen())[:, 0] & brackets(off_centre(tasks, seen()))
        if rows.any():
            hinted = _rows(tasks, rows)._replace(hint=cross(rows, off_centre))
            with hardware.active():
                for old, new in zip(found, attempt(hinted), strict=True):
                    old[rows] = new

    def off_target(some: Task, values: np.ndarray) -> np.ndarray:
        return np.where(_within(some, values), values[..., 0] - some.target[:, None], np.nan)

    gaps = off_target(tasks, seen())
    tolerance = _REACHED * np.where(tasks.target == 0, found.span, np.abs(tasks.target))
    bracketed = brackets(gaps) & (search.goal == "target")
    if (rows := bracketed & ~(np.abs(gaps[:, 0]) <= tolerance)).any():
        points = np.stack([found.point[rows], cross(rows, off_target)], axis=1)
        some = _rows(tasks, rows)
        misses = np.fmin(np.abs(off_target(some, _watch(search, some, points, hardware))), np.inf)
        found.point[rows] = points[np.arange(len(points)), misses.argmin(axis=1)]
        found.design[rows] = some.bounds.value(found.point[rows], np)
    return Solution(found.design, found.stationary, tolerance, bracketed)


def _rows(tasks: Task, rows: np.ndarray | slice) -> Task:
    return jax.tree.map(lambda x: x[rows], tasks)


def _within(tasks: Task, values: np.ndarray) -> np.ndarray:
    limited = values[..., 1:]
    inside = (tasks.low[:, None] <= limited) & (limited <= tasks.high[:, None])
    return np.asarray(inside.all(axis=-1))


def _watch(search: Search, tasks: Task, points: np.ndarray, hardware: Hardware) -> np.ndarray:
    """The watched quantities at several points of each problem."""
    values = Bounds(*(end[:, None] for end in tasks.bounds)).value(points, np)
    design = {name: values[..., i] for i, name in enumerate(search.variables)}
    numbers = {name: value[:, None] for name, value in tasks.fixed.items()} | design
    results = run(Kernel(search.call, tuple(search.call.model.outputs)), numbers, hardware)
    known = design | {name: value for (name,), value in results.items()}
    watched = np.stack([known[name] for name in search.watched], axis=-1)
    return np.where(results["status",][..., None] < NO_SOLUTION, watched, np.nan)
