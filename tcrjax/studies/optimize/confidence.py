"""Meeting limits at a confidence, by solving again with each one moved by its output's band."""

import numpy as np

from tcrjax.aliases import Arrays
from tcrjax.errors import InputError
from tcrjax.inputs.arguments import Interval
from tcrjax.inputs.case import Case
from tcrjax.inputs.spreads import with_spreads
from tcrjax.notes import Note
from tcrjax.runtime.hardware import Hardware
from tcrjax.studies.bands import Linearised, deviations

Intervals = dict[str, Interval]
_CONDUCTING = ("W/m^2/K", "W/K")
ROUNDS, _TOLERANCE = 20, 1e-5


class Margins:
    """The ends of the bands of the outputs that have a limit or a target."""

    def __init__(
        self, case: Case, outputs: list[str], confidence: float, hardware: Hardware
    ) -> None:
        self.count, self.hardware = deviations("confidence", confidence, False), hardware
        self.uncertain = {name: with_spreads(case, name) for name in outputs}
        if not outputs:
            raise InputError("a confidence needs a target or limits on an output to apply to")
        if all(uncertain.is_exact for uncertain in self.uncertain.values()):
            raise InputError(
                f"a confidence would change nothing: no spread is known for {', '.join(outputs)}, "
                "since every input is a number and the model has no measured error"
            )
        self.confidence, self.is_rough = confidence, False

    def moved(
        self,
        design: Arrays,
        target: tuple[str, np.ndarray] | None,
        limits: Intervals,
        before: tuple[np.ndarray, Intervals],
    ) -> tuple[np.ndarray, Intervals, np.ndarray]:
        """The target and limits for the nominal outputs, and where they are as they were before."""
        aim, narrowed, self.is_rough = before[0], dict(limits), False
        for name, uncertain in self.uncertain.items():
            linear = Linearised(uncertain, name, self.count, design, self.hardware)
            (low, below), (high, above) = linear.end(-1), linear.end(1)
            self.is_rough |= bool(np.any(below | above))
            if name in limits:
                least, most = limits[name]
                narrowed[name] = (
                    _nominal(least, low, linear.value),
                    _nominal(most, high, linear.value),
                )
            if target and name == target[0]:
                conducts = uncertain.case.quantities[name].unit in _CONDUCTING
                aim = _nominal(target[1], low if conducts else high, linear.value)
        pairs = [(aim, before[0])]
        pairs += [pair for n in limits for pair in zip(narrowed[n], before[1][n], strict=True)]
        same = np.broadcast_arrays(
            linear.value, *(np.isclose(*pair, _TOLERANCE, 0) for pair in pairs)
        )
        return aim, narrowed, np.all(same[1:], axis=0)

    def notes(self) -> list[Note]:
        names = " and ".join(self.uncertain)
        lines = [f"what is asked of {names} is met at a confidence of {100 * self.confidence:g} %"]
        unknown = (line for uncertain in self.uncertain.values() for line in uncertain.unknown)
        lines += [f"not in that confidence: {line}" for line in dict.fromkeys(unknown)]
        return [Note("remark", line) for line in lines]


def _nominal(limit: np.ndarray, end: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The nominal value at which that end of the band would be on the limit."""
    with np.errstate(all="ignore"):
        moved = np.where(
            (end * value > 0) & (limit * value > 0), limit * value / end, limit + value - end
        )
    return np.where(np.isfinite(moved), moved, limit)
