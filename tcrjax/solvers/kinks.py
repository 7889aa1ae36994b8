"""Telling whether a descent has ended at a minimum that is a kink.

The hottest of several parts is least where two of them are equally hot. The gradient is not zero
there, but a mixture of the gradients on the two sides is. That is Clarke's condition for a minimum.
"""

from collections.abc import Callable

import numpy as np

_RADIUS = 1e-4  # around the point, in which gradients are sampled
_STEP = 1e-6  # of the differences that give each gradient
_SAMPLES_PER_SIDE = 4  # up to one more side than there are variables can meet at a kink
_FLAT = 3e-3  # the longest mixture that counts as zero, for a loss whose spread is about 1


def are_minima(loss: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
    """For each row of `points`. The loss takes an array of (rows, any number, variables)."""
    from scipy.optimize import nnls

    count, variables = points.shape
    random = np.random.default_rng(0)
    around = random.uniform(-_RADIUS, _RADIUS, (_SAMPLES_PER_SIDE * (variables + 1), 1, variables))
    steps = _STEP * np.eye(variables + 1, variables, -1)
    values = loss(points[:, None] + (around + steps).reshape(-1, variables))
    values = values.reshape(count, len(around), variables + 1)
    with np.errstate(invalid="ignore"):  # a loss may be infinite
        gradients = (values[..., 1:] - values[..., :1]) / _STEP

    found = np.zeros(count, bool)
    for row in np.flatnonzero(np.isfinite(gradients).all(axis=(1, 2))):
        # The last equation asks that the weights add up to 1.
        equations = np.vstack([gradients[row].T, np.ones(len(around))])
        weights, _ = nnls(equations, np.eye(variables + 1)[-1])
        found[row] = np.linalg.norm(weights @ gradients[row]) < _FLAT * weights.sum()
    return found
