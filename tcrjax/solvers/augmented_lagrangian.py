"""The compiled half of `optimize`: an augmented Lagrangian around the optax loop."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.aliases import Arrays, Mask, PyTree, Values
from tcrjax.models.declaration import NO_SOLUTION
from tcrjax.runtime.kernel import Call
from tcrjax.runtime.programs import jit
from tcrjax.solvers.bounds import Bounds
from tcrjax.solvers.descent import Optimizer, descend

Goal = Literal["minimize", "maximize", "target"]
TRIALS_PER_START = 16
_ROUNDS = 20
_NUDGE = 0.1
_MARGIN = 1e-8  # limits are drawn in by this much, so that the answer meets the true ones


class Task(NamedTuple):
    """The numbers of one design problem. `low` and `high` have an entry for each limit.

    `hint` is one more point to try, as `Bounds` coordinates, or NaN.
    """

    fixed: Arrays
    bounds: Bounds
    target: np.ndarray
    low: np.ndarray
    high: np.ndarray
    hint: np.ndarray


class SearchResult(NamedTuple):
    """The best design, as `Bounds` coordinates too, and what is watched there and at the trials."""

    design: np.ndarray
    point: np.ndarray
    stationary: np.ndarray
    watched: np.ndarray
    seen: np.ndarray
    span: np.ndarray  # of the objective over the trials


@dataclass(frozen=True)
class Search:
    """What a design problem compiles for. `watched` is the objective, then what is limited."""

    call: Call
    variables: tuple[str, ...]
    goal: Goal
    watched: tuple[str, ...]
    starts: int
    optimizer: Optimizer
    chunk: int  # the most designs that the model takes at once

    @jit(static=1)
    def solve(self, tasks: Task, trials: Array) -> SearchResult:
        """Descend from each task's most promising `trials`, given as `Bounds` coordinates.

        The first `TRIALS_PER_START` for each start must be evenly spread.
        """
        return jax.vmap(self._solve, (0, None))(tasks, trials)

    def _each(self, function: Callable[[Array], PyTree], points: Array) -> PyTree:
        if len(points) <= self.chunk:
            return jax.vmap(function)(points)
        size = max(n for n in range(1, self.chunk + 1) if len(points) % n == 0)
        return jax.lax.map(function, points, batch_size=size)

    def _watch(self, task: Task, u: Array) -> Array:
        design = dict(zip(self.variables, task.bounds.value(u), strict=True))
        known = task.fixed | design
        result = self.call(known)
        watched = jnp.stack([(known | result)[name] for name in self.watched])
        return jnp.where(result["status"] < NO_SOLUTION, watched, jnp.nan)

    def _solve(self, task: Task, trials: Array) -> SearchResult:
        tried = jnp.concatenate([trials, task.hint[None]])
        raw = self._each(partial(self._watch, task), tried)
        seen = jnp.where(jnp.isfinite(raw), raw, jnp.nan)[: TRIALS_PER_START * self.starts]
        # Each quantity is compared on a scale of its own: logarithmic if it keeps its sign, and
        # of unit spread over the trials.
        least, most = jnp.nanmin(seen, axis=0), jnp.nanmax(seen, axis=0)
        knee = jnp.where(least * most > 0, jnp.nanmin(abs(seen), 0), jnp.nanmean(abs(seen), 0))
        # One that falls to 0 and stays there must still resolve a small limit.
        limits = abs(jnp.stack([task.low, task.high]))
        smallest = jnp.r_[jnp.inf, jnp.where(limits > 0, limits, jnp.inf).min(axis=0)]
        knee = jnp.where(least * most == 0, jnp.minimum(knee, smallest), knee)
        knee = jnp.where(knee > 0, knee, 1.0)
        spread = jnp.nanstd(jnp.arcsinh(seen / knee), axis=0)
        spread = jnp.where(spread > 1e-12, spread, 1.0)

        def level(values: Values, which: int | slice = slice(None)) -> Array:
            return jnp.arcsinh(values / knee[which]) / spread[which]

        def judge(values: Array) -> tuple[Array, Array]:
            """The objective, and by how much each limit is exceeded."""
            levels, rest = level(values), slice(1, None)
            excess = [level(task.low, rest) - levels[1:], levels[1:] - level(task.high, rest)]
            objective = -levels[0] if self.goal == "maximize" else levels[0]
            if self.goal == "target":
                objective = (objective - level(task.target, 0)) ** 2 / 2
            return objective, jnp.maximum(jnp.concatenate(excess) + _MARGIN, -1e6)

        def rank(values: Array, slack: float, handicap: Array | float = 0.0) -> Array:
            """Indices from best to worst: those within the limits first, the infinite last."""
            objective, excess = jax.vmap(judge)(values)
            violation = jnp.maximum(excess - slack, 0).sum(axis=1) + 0 * objective
            violation = jnp.nan_to_num(violation, nan=jnp.inf, posinf=jnp.inf)
            return jnp.lexsort((objective + handicap, violation * (1 + handicap)))

        def lagrangian(multipliers: Array, stiffness: Array, u: Array) -> Array:
            objective, excess = judge(self._watch(task, u))
            push = jnp.maximum(multipliers + stiffness * excess, 0)
            return objective + jnp.sum(push**2 - multipliers**2) / (2 * stiffness)

        def unfinished(state: tuple[PyTree, ...]) -> Array:
            round_, _, _, _, gap, slope = state
            return (round_ < _ROUNDS) & ((gap > _MARGIN / 2) | ((slope > 1e-7) & (round_ < 3)))

        def improve(state: tuple[PyTree, ...]) -> tuple[PyTree, ...]:
            round_, u, multipliers, stiffness, gap, _ = state
            # There is no slope at a bound, so a growing penalty could not push a point off it.
            stuck = (abs(jnp.sin(u)) < _NUDGE / 10) & (gap > 1e-5) & (round_ > 0)
            end = descend(
                partial(lagrangian, multipliers, stiffness),
                jnp.where(stuck, u + _NUDGE, u),
                steps=1000 if self.optimizer else 100,
                tolerance=1e-13 if self.goal == "target" else 1e-9,
                optimizer=self.optimizer,
            )
            excess = judge(self._watch(task, end.point))[1]
            new_gap = jnp.abs(jnp.maximum(excess, -multipliers / stiffness)).max(initial=0)
            multipliers = jnp.maximum(multipliers + stiffness * excess, 0)
            stiffness = jnp.where(new_gap > gap / 10, jnp.minimum(5 * stiffness, 1e7), stiffness)
            return round_ + 1, end.point, multipliers, stiffness, new_gap, end.slope

        def from_start(u: Array) -> tuple[Array, Mask]:
            state = (0, u, jnp.zeros(2 * len(task.low)), 20.0, jnp.inf, jnp.inf)
            _, u, _, _, gap, slope = jax.lax.while_loop(unfinished, improve, state)
            return u, (slope < 1e-4) & (gap < 1e-5)

        order = rank(raw, 0.0)
        ends, stationary = self._each(from_start, tried[order[: self.starts]])
        # A descent may leave the limits and not return, so the best trial stays in the running.
        points = jnp.concatenate([ends, tried[order[:1]]])
        values = jnp.concatenate([self._each(partial(self._watch, task), ends), raw[order[:1]]])
        best = rank(values, _MARGIN, jnp.zeros(len(points)).at[-1].set(1e-6))[0]
        point, span = points[best], most[0] - least[0]
        stationary = jnp.append(stationary, False)[best]
        found: PyTree = task.bounds.value(point), point, stationary, values[best], raw[:-1], span
        return SearchResult(*found)
