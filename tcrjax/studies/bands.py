"""How far an output may be from its nominal value, from one gradient by all that is uncertain.

The gradient points to the likeliest way for the output to err. Each end of a band is the model's
own value at that many standard deviations along it, as in first-order reliability methods. So a
band is exact for a product of powers, and for a sum with one uncertain term.
"""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from tcrjax.aliases import Arrays
from tcrjax.errors import InputError
from tcrjax.formats.fit import FitValues, details
from tcrjax.inputs.spreads import FIT, SCATTER, Uncertain
from tcrjax.inputs.steps import error_of
from tcrjax.numerics.student import student
from tcrjax.runtime.chunks import run
from tcrjax.runtime.hardware import Hardware
from tcrjax.runtime.kernel import Kernel

_BENT = 0.5  # of a band's half-width. The ends follow a bend, as that of resistances in series.


def deviations(name: str, chance: object, two_sided: bool) -> float:
    """The standard deviations within which, or below which, there is that chance."""
    least = 0.0 if two_sided else 0.5
    if not (isinstance(chance, float) and 0 < chance < 1 and chance >= least):
        raise InputError(f"{name} must lie between {least:g} and 1, such as 0.95, not {chance!r}")
    return NormalDist().inv_cdf((1 + chance) / 2 if two_sided else chance)


class Linearised:
    """An output at some designs. `variances` has each source's part of its variance."""

    def __init__(
        self,
        uncertain: Uncertain,
        output: str,
        supplied: Mapping[str, np.ndarray] | None = None,
        hardware: Hardware | None = None,
    ) -> None:
        case, fit = uncertain.case, uncertain.fit
        self.case, self.output, self.hardware = case, output, hardware
        self.numbers = case.numbers | dict(supplied or {})
        errors = {label: error_of(label) for label in uncertain.bases}
        found = run(
            Kernel(case.call, (output,), (*errors.values(), *case.fitted)), self.numbers, hardware
        )
        self.value = found[output,]
        # By argument, the way in which it errs: its covariance with the output.
        self._ways = {name: found[output, name] for name in errors.values()}
        self.variances = {label: self._ways[name] ** 2 for label, name in errors.items()}
        self._scatter, self._is_relative = 0.0, bool(fit and fit.residuals == "log")
        if fit:
            widened = (student(details(fit).freedom) / student(np.inf)) ** 2
            if case.fitted:
                self._add_parameters(fit, {n: found[output, n] for n in case.fitted}, widened)
            if uncertain.scatter:
                self._scatter = details(fit).scatter ** 2 * widened
                size = self.value**2 if self._is_relative else np.ones_like(self.value)
                self.variances[SCATTER] = self._scatter * size
        self.deviation = np.sqrt(sum(self.variances.values(), 0 * np.nan_to_num(self.value)))

    def _add_parameters(self, fit: FitValues, slopes: Arrays, widened: float) -> None:
        values = np.array(list(fit.values.values()))
        inputs = np.array([parameter.input for parameter in details(fit).parameters])
        # An input that was fitted for each label has, in each design, one of several values.
        own = {n: (inputs == n) & (self.numbers[n][..., None] == values) for n in slopes}
        own = {n: mask & (mask.cumsum(axis=-1) == 1) for n, mask in own.items()}
        gradient = np.sum([slopes[n][..., None] * mask for n, mask in own.items()], axis=0)
        ways = widened * gradient @ fit.covariance
        variance = np.maximum((ways * gradient).sum(axis=-1), 0)
        self.variances[FIT] = np.where(details(fit).is_undetermined(gradient), np.inf, variance)
        self._ways |= {name: (ways * mask).sum(axis=-1) for name, mask in own.items()}

    def _step(self, count: float) -> np.ndarray:
        usable = (self.deviation > 0) & np.isfinite(self.deviation)
        return np.where(usable, count / np.where(usable, self.deviation, 1), 0)

    def moved(self, count: float) -> Arrays:
        """The case's numbers where the output is so many standard deviations higher."""
        step = self._step(count)
        moves = {n: np.nan_to_num(step * way) for n, way in self._ways.items()}
        return self.numbers | {name: self.numbers[name] + move for name, move in moves.items()}

    def scattered(self, values: np.ndarray, count: float) -> np.ndarray:
        """Values from `moved`, with what a fit's scatter adds there."""
        move = self._step(count) * self._scatter
        return values * np.exp(move * self.value) if self._is_relative else values + move

    def end(self, count: float) -> tuple[np.ndarray, np.ndarray]:
        """The output at so many standard deviations, and where the linearisation fails for it."""
        value, kernel = self.value, Kernel(self.case.call, (self.output,))
        found = run(kernel, self.moved(count), self.hardware)[self.output,] if self._ways else value
        with np.errstate(all="ignore"):
            found, change = self.scattered(found, count), count * self.deviation
            guesses = (
                value + change,
                np.where(value > 0, value * np.exp(change / value), value + change),
            )
            miss = np.maximum(np.minimum(*guesses) - found, found - np.maximum(*guesses))
            is_lost = ~((found - value) * count >= -1e-9 * np.abs(value)) | np.isinf(change)
            fails = (
                is_lost | (miss > _BENT * np.abs(change) + 1e-9 * np.abs(value))
            ) & np.isfinite(value)
        return np.where(is_lost, guesses[1], found), fails
