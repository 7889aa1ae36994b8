"""How good a design is: its objective, and how far it exceeds each limit, on comparable scales.

The same arithmetic ranks designs in NumPy and is differentiated in JAX.
"""

import warnings
from types import ModuleType
from typing import Literal, NamedTuple

import numpy as np

from tcrjax.aliases import Values

Goal = Literal["minimize", "maximize", "target"]
MARGIN = 1e-8  # limits are drawn in by this much, so that the answer meets the true ones


class Merit(NamedTuple):
    """The last axis is that of the watched quantities: the objective, then what is limited.

    Each is compared as arcsinh(value / knee) / spread. That is logarithmic for a quantity that
    keeps its sign, and has unit spread over the trials. `low` and `high` are the limits, but for
    the objective they are both its target.
    """

    knee: np.ndarray
    spread: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, seen: np.ndarray, low: np.ndarray, high: np.ndarray) -> "Merit":
        """From finite values or NaN, of the shape (problems, trials, quantities)."""
        with warnings.catch_warnings(action="ignore"):  # a problem may have no solution at all
            signs = np.nanmin(seen, axis=1) * np.nanmax(seen, axis=1)
            knee = np.where(signs > 0, np.nanmin(abs(seen), axis=1), np.nanmean(abs(seen), axis=1))
            # A quantity that falls to 0 and stays there must still resolve a small limit.
            sizes = np.abs([low, high])
            smallest = np.where(sizes > 0, sizes, np.inf).min(axis=0)
            smallest[:, 0] = np.inf
            knee = np.where(signs == 0, np.minimum(knee, smallest), knee)
            knee = np.where(knee > 0, knee, 1.0)
            spread = np.nanstd(np.arcsinh(seen / knee[:, None]), axis=1)
        return cls(knee, np.where(spread > 1e-12, spread, 1.0), low, high)

    def judge(self, xp: ModuleType, goal: Goal, watched: Values) -> tuple[Values, Values]:
        """The objective, in which less is better, and by how much each limit is exceeded."""

        def level(values: Values) -> Values:
            return xp.arcsinh(values / self.knee) / self.spread

        found, low, high = level(watched), level(self.low), level(self.high)
        objective = -found[..., 0] if goal == "maximize" else found[..., 0]
        if goal == "target":
            objective = (objective - low[..., 0]) ** 2 / 2
        under, over = low[..., 1:] - found[..., 1:], found[..., 1:] - high[..., 1:]
        return objective, xp.maximum(xp.concatenate([under, over], axis=-1) + MARGIN, -1e6)

    def rank(
        self, goal: Goal, watched: np.ndarray, slack: float, handicap: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """Each problem's designs from best to worst: those within the limits first, NaN last."""
        for_each_design = Merit(*(part[:, None] for part in self))
        with np.errstate(all="ignore"):
            objective, excess = for_each_design.judge(np, goal, watched)
            violation = np.maximum(excess - slack, 0).sum(axis=-1)
        violation = np.where(np.isfinite(objective) & np.isfinite(violation), violation, np.inf)
        return np.lexsort((objective + handicap, violation * (1 + handicap)))
