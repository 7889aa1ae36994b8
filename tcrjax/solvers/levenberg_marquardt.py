"""The Gauss-Newton finish of a fit, which takes a descent's last digits in a few steps.

SciPy's `least_squares` is not used: importing it adds about a third to the start of a process.
"""

from collections.abc import Callable

import numpy as np

from tcrjax.solvers.linearisation import Linearisation

_EXACT = 1e-7  # in standard errors: a step to the optimum that is not worth taking
_ROUNDING = 1e-15  # of a residual, as a share of the data's size
_TRIES = 12  # ever shorter steps, before giving up


def levenberg_marquardt(
    at: Linearisation,
    linearise: Callable[[np.ndarray], Linearisation],
    steps: int,
    damping: float = 0.0,
    sizes: np.ndarray | None = None,
) -> Linearisation:
    """At most `steps` Levenberg-Marquardt steps in the coordinates of `Bounds`, never uphill.

    A parameter on a bound stays there. A `damping` above 1 suits a point far from the end. It
    limits each step as a share of `sizes`, or else by its effect on the residuals.
    """
    lengths = np.zeros(len(at.values))

    def visit(point: np.ndarray) -> Linearisation:
        return linearise(np.where(at.sides == 0, at.bounds.value(point, np), at.values))

    for _ in range(steps):
        if not _EXACT * at.scale < at.remaining < np.inf:
            break
        point = at.bounds.coordinate(at.values)
        with np.errstate(all="ignore"):
            slopes = np.where(at.sides == 0, at.jacobian * at.bounds.slope(point), 0.0)
            if sizes is None:
                lengths = np.maximum(lengths, np.linalg.norm(slopes, axis=0))
            elif not lengths.any():
                lengths = np.linalg.norm(slopes * sizes, axis=0).max() / sizes
        if not (np.isfinite(slopes).all() and np.isfinite(lengths).all()):
            break
        units = np.where(lengths > 0, lengths, np.inf)
        left, singular, right = np.linalg.svd(slopes / units, full_matrices=False)
        rank = np.count_nonzero(singular > 1e-12 * singular[0])
        if not rank:
            break
        left, singular, right = left[:, :rank], singular[:rank], right[:rank]
        for _ in range(_TRIES):
            inverse = (right.T * singular / (singular**2 + damping)) @ left.T / units[:, None]
            step = -inverse @ at.weighted
            trial = visit(point + step)
            if np.isfinite(trial.penalty) and not _better(trial, at):
                # Bend the step along a curved valley: undo what the Jacobian did not foresee.
                change = (trial.residuals - at.residuals) * np.sqrt(at.weights)
                bend = -inverse @ (change - slopes @ step)
                if np.abs(bend * lengths).max() < np.abs(step * lengths).max():
                    trial = visit(point + step + bend)
            if _better(trial, at):
                break
            damping = max(4 * damping, singular[-1] ** 2, 1e-16)
        else:
            break
        at, damping = trial, damping / 3
    return at


def rounding_error(at: Linearisation) -> float:
    """How far rounding alone may move the loss."""
    return 10 * _ROUNDING * at.size * (np.sqrt(at.penalty) + _ROUNDING * at.size)


def _better(trial: Linearisation, at: Linearisation) -> bool:
    """Near the optimum the loss is flat to rounding, and only the step that remains shrinks."""
    gain = at.penalty - trial.penalty
    return gain > rounding_error(at) or (
        gain > -rounding_error(at) and trial.remaining < 0.99 * at.remaining
    )
