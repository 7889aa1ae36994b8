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
from typing import NamedTuple

import numpy as np

from tcrjax.aliases import Arrays
from tcrjax.errors import InputError
from tcrjax.formats.fit import details
from tcrjax.inputs.arguments import common_shape
from tcrjax.inputs.error_steps import SCATTER
from tcrjax.inputs.fits.variance import variance_from
from tcrjax.inputs.spreads import FIT, Uncertain
from tcrjax.inputs.steps import error_of, run_eagerly
from tcrjax.numerics import differences
from tcrjax.numerics.student import student
from tcrjax.runtime.chunks import are_few, run, run_few
from tcrjax.runtime.hardware import Hardware
from tcrjax.runtime.kernel import HostResults, Kernel

# How far an end may be from its linear estimate, as a share of the band's half-width. This is
# generous because the ends follow a bend, such as that of resistances in series.
_ALLOWED_BEND = 0.5
# Steps for differences: of an error, in standard deviations; of a fitted value, as a share of it.
_ERROR_STEP, _FITTED_STEP = 2**-7, 2**-12


def deviations(name: str, chance: object, two_sided: bool) -> float:
    """The standard deviations within which, or below which, there is that chance."""
    least = 0.0 if two_sided else 0.5
    if not (isinstance(chance, float) and 0 < chance < 1 and chance >= least):
        raise InputError(f"{name} must lie between {least:g} and 1, such as 0.95, not {chance!r}")
    return NormalDist().inv_cdf((1 + chance) / 2 if two_sided else chance)


class BandEnd(NamedTuple):
    """The output at one end of a band, and the designs for which the linearisation fails there."""

    value: np.ndarray
    fails: np.ndarray


class Linearised:
    """The output of each design and its variances, for a band that reaches `count` deviations.

    `supplied` has the values of any inputs that a study varies.
    """

    def __init__(
        self,
        uncertain: Uncertain,
        output: str,
        count: float,
        supplied: Mapping[str, np.ndarray] | None = None,
        hardware: Hardware | None = None,
    ) -> None:
        case = uncertain.case
        self.uncertain, self.output, self.count = uncertain, output, count
        self.hardware = hardware or uncertain.case.hardware
        self._supplied = dict(supplied or {})
        self.numbers = case.numbers | self._supplied
        self._shape = common_shape(self.numbers)
        self._are_few = are_few(case.model, prod(self._shape))
        sources = uncertain.sources
        self._one_sided = [label for label, source in sources.items() if source.is_one_sided]
        repeated = [label for label, source in sources.items() if source.is_repeated]
        smooth = [error_of(n) for n in sources if n not in (*self._one_sided, *repeated)]
        self.value, slopes = self._gradient((*smooth, *case.fitted))
        for label in repeated:
            slopes[error_of(label)] = 0 * self.value
        # A one-sided error has a kink at 0, so its chord over one deviation stands in for a slope.
        for name in map(error_of, self._one_sided):
            slopes[name] = self.outputs_at({name: np.ones(())}, (output,))[output,] - self.value
        self.variances, self._covariances = self._propagate(slopes)
        self.deviation = self._total(self.variances)

    def _propagate(self, slopes: Arrays) -> tuple[Arrays, Arrays]:
        """The variance that each source causes, and each argument's covariance with the output."""
        fit, fitted = self.uncertain.fit, self.uncertain.case.fitted
        # An estimate from a few points is less sure than a normal distribution, by Student's t.
        widening = 1.0
        if fit and self.count:
            chance = NormalDist().cdf(self.count)
            widening = float(student(details(fit.values).freedom, chance) / self.count) ** 2
        variances: Arrays = {}
        covariances: Arrays = {}
        if fit and fitted:
            fitted_slopes = {name: slopes[name] for name in fitted}
            of_fit = variance_from(fit.values, fitted_slopes, fit.given.places)
            variances[FIT] = widening * of_fit.variance
            for name, covariance in of_fit.covariances.items():
                covariances[name] = widening * covariance
        for label in self.uncertain.sources:
            # An error is counted in its own standard deviations, so its variance is 1. Only the
            # scatter is widened, because it too was estimated from the fit's points.
            error_variance = widening if label == SCATTER else 1.0
            slope = slopes[error_of(label)]
            variances[label] = error_variance * slope**2
            covariances[error_of(label)] = error_variance * slope
        return variances, covariances

    def _total(self, variances: Arrays) -> np.ndarray:
        # Starting from zeros gives the result the designs' shape, even if there is no source.
        return np.sqrt(sum(variances.values(), 0 * np.nan_to_num(self.value)))

    def _gradient(self, names: tuple[str, ...]) -> tuple[np.ndarray, Arrays]:
        """The output, and its derivative by each of these arguments."""
        if self._are_few and (found := self._by_differences(names)):
            return found
        kernel = Kernel(self.uncertain.case.call, (self.output,), names)
        results = run(kernel, self.numbers, self.hardware)
        return results[self.output,], {name: results[self.output, name] for name in names}

    def _by_differences(self, names: tuple[str, ...]) -> tuple[np.ndarray, Arrays] | None:
        """The same without a new program. None if a step is 0 or the output is not smooth."""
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
        error = np.sqrt(fit.values.covariance.diagonal()[fit.given.places[name]])
        return _FITTED_STEP * np.maximum(np.abs(self.numbers[name]), error)

    def outputs_at(self, shifted: Arrays, outputs: tuple[str, ...]) -> HostResults:
        """These outputs, with some errors or fitted values `shifted` from their nominal values."""
        uncertain, numbers = self.uncertain, self.numbers | shifted
        if not self._are_few:
            return run(Kernel(uncertain.case.call, outputs), numbers, self.hardware)
        case = uncertain.at(self._supplied | shifted)
        results = run_few(case.call, case.numbers, self.hardware)
        if uncertain.last:  # in NumPy, so that the program stays the same
            known = numbers | {name: results[name,] for name in case.model.outputs}
            corrected, _ = run_eagerly(uncertain.last, known, {})
            results |= {(name,): value for name, value in corrected.items()}
        return results

    def _towards(self, side: int) -> tuple[np.ndarray, Arrays]:
        """The deviation and the covariances, less any source that cannot act on that side."""
        variances, covariances = dict(self.variances), dict(self._covariances)
        for label in self._one_sided:
            can_act = side * covariances[error_of(label)] > 0
            variances[label] = can_act * variances[label]
            covariances[error_of(label)] = can_act * covariances[error_of(label)]
        return self._total(variances), covariances

    def shifted_inputs(self, side: int) -> Arrays:
        """The errors and fitted values at the band's upper end, for a `side` of 1, or its lower."""
        deviation, covariances = self._towards(side)
        usable = np.isfinite(deviation) & (deviation > 0)
        step = np.where(usable, side * self.count / np.where(usable, deviation, 1), 0)
        # The likeliest way to reach that end moves each argument in proportion to its covariance
        # with the output.
        shifted = {}
        for name, covariance in covariances.items():
            shifted[name] = self.numbers[name] + np.nan_to_num(step * covariance)
        return shifted

    def end(self, side: int) -> BandEnd:
        """The band's upper end, for a `side` of 1, or its lower end for −1."""
        deviation, _ = self._towards(side)
        value, change = self.value, side * self.count * deviation
        found = self.outputs_at(self.shifted_inputs(side), (self.output,))[self.output,]
        with np.errstate(all="ignore"):
            # A sum changes linearly, and a product of powers linearly in its logarithm. Anything
            # between these two estimates is no sign of trouble.
            as_sum = value + change
            as_product = np.where(value > 0, value * np.exp(change / value), as_sum)
            lowest, highest = np.minimum(as_sum, as_product), np.maximum(as_sum, as_product)
            miss = np.maximum(lowest - found, found - highest)
            rounding = 1e-9 * np.abs(value)
            # The comparison is negated so that an end with no solution, a NaN, is unusable too.
            is_unusable = ~((found - value) * side >= -rounding) | np.isinf(change)
            is_bent = miss > _ALLOWED_BEND * np.abs(change) + rounding
            fails = (is_unusable | is_bent) & np.isfinite(value)
        return BandEnd(np.where(is_unusable, as_product, found), fails)
