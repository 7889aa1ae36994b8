"""Slopes by central differences, for where compiling a gradient would take longer than its use."""

import numpy as np

STEPS = np.array([-2.0, -1.0, 1.0, 2.0])  # at which the function is wanted, beside 0
_THIRD, _FOURTH = 1e-4, 1e-6  # the largest such differences of a smooth function, over its first
_ROUNDING = 1e-13


def slopes(centre: np.ndarray, around: np.ndarray) -> np.ndarray | None:
    """The change for one step along each variable, or None if differences cannot be trusted.

    `around` has the shape (variables, `STEPS`, designs), and `centre` the shape of the designs.
    The error is of the fourth order in the step. A kink, a jump or noise within the steps makes the
    third or the fourth difference far larger than a smooth function's. A design whose centre is
    NaN gets NaN, and says nothing about the others.
    """
    with np.errstate(invalid="ignore"):
        far_below, below, above, far_above = np.moveaxis(around - centre, 1, 0)
        first = (8 * (above - below) - (far_above - far_below)) / 12
        third = (far_above - far_below) / 2 - (above - below)
        fourth = (far_above + far_below) - 4 * (above + below)
        largest, rounding = np.abs(first).max(axis=0, initial=0), _ROUNDING * np.abs(centre)
        is_smooth = np.abs(third) <= _THIRD * largest + rounding
        is_smooth &= np.abs(fourth) <= _FOURTH * largest + rounding
    return first if np.all(is_smooth | np.isnan(centre)) else None
