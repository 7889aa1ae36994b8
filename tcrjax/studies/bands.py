"""How far an output may be from its nominal value, from one gradient by all that is uncertain.

The gradient points to the likeliest way for the output to err. Each end of a band is the model's
own value at that many standard deviations along it, as in first-order reliability methods. So a
band is exact for a product of powers, and for a sum with one uncertain term.

For a few designs, compiling that gradient would take a thousand times as long as using it. So it is
taken from differences of the program that gave their values, unless the output is not smooth there.
"""

from collections.abc import Mapping
from math import prod
from statistics import NormalDist

import numpy as np

from tcrjax.aliases import Arrays
from tcrjax.errors import InputError
from tcrjax.formats.fit import FitValues, details
from tcrjax.inputs.arguments import common_shape
from tcrjax.inputs.spreads import FIT, SCATTER, Uncertain
from tcrjax.inputs.steps import error_of
from tcrjax.numerics import differences
from tcrjax.numerics.student import student
from tcrjax.runtime.chunks import are_few, run, run_few
from tcrjax.runtime.hardware import Hardware
from tcrjax.runtime.kernel import HostResults, Kernel

_BENT = 0.5  # of a band's half-width. The ends follow a bend, as that of resistances in series.
# Steps for differences: of an error, in standard deviations; of a fitted value, as a share of it.
_ERROR_STEP, _FITTED_STEP = 2**-7, 2**-12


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
        self.uncertain, self.output, self.hardware = uncertain, output, hardware
        self._supplied = dict(supplied or {})
        self.numbers = case.numbers | self._supplied
        self._shape = common_shape(self.numbers)
        self._are_few = are_few(case.model, prod(self._shape))
        errors = {label: error_of(label) for label in uncertain.bases}
        self.value, slopes = self._gradient((*errors.values(), *case.fitted))
        # By argument, the way in which it errs: its covariance with the output.
        self._ways = {name: slopes[name] for name in errors.values()}
        self.variances = {label: self._ways[name] ** 2 for label, name in errors.items()}
        self._scatter, self._is_relative = 0.0, bool(fit and fit.residuals == "log")
        if fit:
            widened = (student(details(fit).freedom) / student(np.inf)) ** 2
            if case.fitted:
                self._add_parameters(fit, {n: slopes[n] for n in case.fitted}, widened)
            if uncertain.scatter:
                self._scatter = details(fit).scatter ** 2 * widened
                size = self.value**2 if self._is_relative else np.ones_like(self.value)
                self.variances[SCATTER] = self._scatter * size
        self.deviation = np.sqrt(sum(self.variances.values(), 0 * np.nan_to_num(self.value)))

    def _gradient(self, names: tuple[str, ...]) -> tuple[np.ndarray, Arrays]:
        """The output, and its derivative by each of these arguments."""
        if self._are_few and (found := self._by_differences(names)):
            return found
        kernel = Kernel(self.uncertain.case.call, (self.output,), names)
        results = run(kernel, self.numbers, self.hardware)
        return results[self.output,], {name: results[self.output, name] for name in names}

    def _by_differences(self, names: tuple[str, ...]) -> tuple[np.ndarray, Arrays] | None:
        steps = {name: self._difference_step(name) for name in names}
        if not all(np.all(step > 0) for step in steps.values()):
            return None
        # A first axis holds the nominal design, and then the steps along each argument in turn.
        count, stencil = len(differences.STEPS), {}
        for place, name in enumerate(names):
            multiples = np.zeros((1 + count * len(names), *[1] * len(self._shape)))
            multiples.flat[1 + count * place : 1 + count * (place + 1)] = differences.STEPS
            stencil[name] = self.numbers[name] + multiples * steps[name]
        values = self.outputs_at(stencil, (self.output,))[self.output,]
        values = np.broadcast_to(values, (1 + count * len(names), *self._shape))
        centre, around = np.array(values[0]), values[1:].reshape(len(names), count, *self._shape)
        if (changes := differences.slopes(centre, around)) is None:
            return None
        return centre, {name: changes[place] / steps[name] for place, name in enumerate(names)}

    def _difference_step(self, name: str) -> np.ndarray:
        fit = self.uncertain.fit
        if not fit or name not in self.uncertain.case.fitted:
            return np.asarray(_ERROR_STEP)
        # A value near 0 may be small beside its own error, which then sets its scale.
        own = [parameter.input == name for parameter in details(fit).parameters]
        error = np.sqrt(fit.covariance.diagonal()[own].max())
        return _FITTED_STEP * np.maximum(np.abs(self.numbers[name]), error)

    def outputs_at(self, shifted: Arrays, outputs: tuple[str, ...]) -> HostResults:
        """These outputs, with some errors or fitted values `shifted` from their nominal values."""
        if self._are_few:
            case = self.uncertain.at(self._supplied | shifted)
            return run_few(case.call, case.numbers, self.hardware)
        return run(Kernel(self.uncertain.case.call, outputs), self.numbers | shifted, self.hardware)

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
        """The errors and fitted values that raise the output by so many standard deviations."""
        step = self._step(count)
        moves = {n: np.nan_to_num(step * way) for n, way in self._ways.items()}
        return {name: self.numbers[name] + move for name, move in moves.items()}

    def scattered(self, values: np.ndarray, count: float) -> np.ndarray:
        """Values from `moved`, with what a fit's scatter adds there."""
        move = self._step(count) * self._scatter
        return values * np.exp(move * self.value) if self._is_relative else values + move

    def end(self, count: float) -> tuple[np.ndarray, np.ndarray]:
        """The output at so many standard deviations, and where the linearisation fails for it."""
        value = self.value
        found = self.outputs_at(self.moved(count), (self.output,))[self.output,]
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
