"""Many fits at once, which differ from a known one only in the weights of their groups of rows."""

from collections.abc import Callable

import numpy as np

from tcrjax.solvers.least_squares import ScaledStart
from tcrjax.solvers.levenberg_marquardt import rounding_error
from tcrjax.solvers.linearisation import Linearisation

_STEPS = 12
_ELEMENTS = 2**23  # the most that the groups' Hessians, or the refits', may take
_RIDGE = 1e-6  # holds still a parameter whose every row has lost its weight


def refit(
    best: Linearisation,
    straight: np.ndarray,
    start: ScaledStart,
    group: np.ndarray,
    weights: np.ndarray,
    tolerance: float,
    measure: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Newton steps from `best` for each row of `weights`: the values, and which settled.

    The Jacobian at `best` gives each refit its Hessian and its first step without a call of the
    model. A refit has settled when its steps shrink fast enough to leave less than `tolerance`,
    in the coordinates of `start`. `measure(values, weights)` is the mean penalty and its gradient.
    The `straight` parameters step in their values rather than in the coordinates of `Bounds`.
    None settles if a parameter is on a bound or undetermined.
    """
    bounds, count = best.bounds, len(weights)
    size, slope = len(best.values), bounds.slope(start.origin)
    if best.sides.any() or best.rank < size or size**2 * max(weights.shape) > _ELEMENTS:
        return np.tile(best.values, (count, 1)), np.zeros(count, bool)
    reach = np.where(straight | ~np.isfinite(bounds).any(axis=0), np.inf, 1.0)

    def value(u: np.ndarray) -> np.ndarray:
        values = np.where(straight, best.values + slope * (u - start.origin), bounds.value(u, np))
        # A long stride may land where the loss is flat, and pass for settled.
        usable = (bounds.low < values) & (values < bounds.high) & (np.abs(u - start.origin) < reach)
        return np.where(usable, values, np.nan)

    slopes = best.jacobian * slope @ start.basis / start.scale
    newton = _newton(slopes, group, weights)
    pulls = _by_group(slopes * best.weighted[:, None], group) / (len(group) * start.scale)
    at_best = weights @ np.bincount(group, best.penalties) / len(group)
    ceilings = at_best * (1 + 1e-9) + rounding_error(best)
    settled, open_ = np.zeros(count, bool), np.arange(count)
    step = newton(open_, weights @ pulls)
    points, last = start.origin + step @ start.basis.T, np.linalg.norm(step, axis=1)
    for _ in range(_STEPS):
        u = points[open_]
        with np.errstate(all="ignore"):
            losses, gradients = measure(value(u), weights[open_])
            gradients = gradients * np.where(straight, slope, bounds.slope(u))
            step = newton(open_, gradients @ start.basis / start.scale**2)
            length = np.where(losses <= ceilings[open_], np.linalg.norm(step, axis=1), np.nan)
            # A Hessian that is not renewed shrinks later steps by twice the first ratio.
            ratio = np.fmin(2 * length / last[open_], 0.9)
            done = length * ratio / (1 - ratio) <= tolerance
            going = ~done & (length < 0.7 * last[open_])
            points[open_] += step @ start.basis.T
        last[open_], settled[open_] = length, done
        if not len(open_ := open_[going]):
            break
    values = value(np.where(settled[:, None], points, start.origin))
    return values, settled & np.isfinite(values).all(axis=1)


def straighter(best: Linearisation, linearise: Callable[[np.ndarray], Linearisation]) -> np.ndarray:
    """The parameters in whose values the residuals are more nearly linear than in `Bounds`' u."""
    bounds = best.bounds
    u, free = bounds.coordinate(best.values), np.isfinite(bounds).any(axis=0) & (best.sides == 0)
    moved = linearise(np.where(free, bounds.value(u + 0.01, np), best.values)).derivatives
    with np.errstate(all="ignore"):
        bent = moved * bounds.slope(u + 0.01) / bounds.slope(u)
        in_value, in_u = (np.linalg.norm(d - best.derivatives, axis=0) for d in (moved, bent))
    return free & (in_value < in_u)


def _by_group(rows: np.ndarray, group: np.ndarray) -> np.ndarray:
    return np.stack([np.bincount(group, column) for column in rows.T], axis=1)


def _newton(
    slopes: np.ndarray, group: np.ndarray, weights: np.ndarray
) -> Callable[..., np.ndarray]:
    """A function from the numbers of some refits, and their gradients, to their steps."""
    rows, size = slopes.shape
    shares = np.hstack([_by_group(slopes * column[:, None], group) for column in slopes.T])
    hessians = (weights @ shares / rows).reshape(-1, size, size)
    inverses = np.linalg.inv(hessians + _RIDGE * np.eye(size))
    return lambda which, gradients: -np.einsum("nij,nj->ni", inverses[which], gradients)
