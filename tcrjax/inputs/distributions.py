"""How an input varies. A pair (low, high) stands for `Uniform(low, high)` everywhere."""

from dataclasses import dataclass

import numpy as np

from tcrjax.aliases import Inputs
from tcrjax.errors import InputError
from tcrjax.inputs.arguments import as_interval
from tcrjax.inputs.case import Case
from tcrjax.quantity import Quantity
from tcrjax.sampling.distributions import Marginal
from tcrjax.units.arrays import as_number


@dataclass(frozen=True)
class Uniform:
    """Equally likely anywhere from `low` to `high`."""

    low: float | str
    high: float | str


@dataclass(frozen=True)
class LogUniform:
    """Equally likely in each decade from `low` to `high`."""

    low: float | str
    high: float | str


@dataclass(frozen=True)
class Normal:
    """Gaussian. A standard `deviation` written like "5 %" is relative to the mean."""

    mean: float | str
    deviation: float | str


@dataclass(frozen=True)
class LogNormal:
    """Positive, with a Gaussian logarithm whose standard deviation is `sigma` (0.1 or "10 %")."""

    median: float | str
    sigma: float | str


def marginals(case: Case, ranges: Inputs) -> dict[str, Marginal]:
    """The ranges in SI, checked against the inputs' domains."""
    spreads = {n: _marginal(n, given, case.model.inputs[n].quantity) for n, given in ranges.items()}
    for name, spread in spreads.items():
        case.check_rules(name, np.asarray(spread.median) if spread.normal else spread.reach)
    return spreads


def _marginal(name: str, given: object, quantity: Quantity) -> Marginal:
    logarithmic = isinstance(given, LogUniform | LogNormal)
    normal = isinstance(given, Normal | LogNormal)
    if isinstance(given, Normal | LogNormal):
        middle, spread = vars(given).values()
        ends = [as_number(middle, name, quantity)]
        relative = logarithmic or (isinstance(spread, str) and spread.strip().endswith("%"))
        width = as_number(spread, f"{name} tolerance", Quantity(unit="") if relative else quantity)
        width = width * (np.abs(ends[0]) if relative and not logarithmic else 1.0)
        if width.ndim or not 0 < width < np.inf:
            raise InputError(f"{name} = {given}: the spread must be one positive number")
    else:
        pair = tuple(vars(given).values()) if isinstance(given, Uniform | LogUniform) else given
        ends = list(as_interval(pair, name, quantity))
    domain = quantity.domain
    for end in ends:  # a uniform sample never lands on an end, so an open one will do
        inside = not end.ndim and np.isfinite(end) and domain.low <= end <= domain.high
        if not inside or (logarithmic and end <= 0):
            need = "> 0 on a log scale" if inside else f"one number, {domain}"
            raise InputError(f"{name} = {given} is impossible: {name} must be {need}")
    first, last = (float(np.log(e) if logarithmic else e) for e in (ends[0], ends[-1]))
    return Marginal(first, float(width) if normal else last - first, normal, logarithmic)


def checked_axes(case: Case, grid: Inputs) -> dict[str, np.ndarray]:
    """A grid's axes in SI, checked against the inputs' domains. An axis of names holds indices."""
    axes = {}
    for name, given in grid.items():
        axes[name] = np.asarray(case.bindings[name].numbers)
        if axes[name].ndim != 1 or not axes[name].size:
            raise InputError(f"the grid of {name} must be a list of values, not {given!r:.80}")
        case.check_alone(name, axes[name])
    return axes
