"""Student's t for intervals."""

import numpy as np


def student(freedom: np.ndarray | float, chance: float = 0.975) -> np.ndarray:
    """The number of standard errors that is not exceeded with this chance.

    By default that is the half-width of a 95 % interval.

    >>> student(np.array([1, 10, np.inf])).round(4).tolist()
    [12.7062, 2.2281, 1.96]
    """
    from scipy.special import stdtrit  # importing it adds a tenth to the start of a process

    return np.asarray(stdtrit(freedom, chance))
