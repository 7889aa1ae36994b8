"""`propagate`: from tolerances, and a fit's covariance, to the spread of an output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtr, ndtri

from tcrjax.aliases import Inputs, Values
from tcrjax.errors import InputError
from tcrjax.formats.fit import FitValues, details
from tcrjax.frames import Frame
from tcrjax.inputs.arguments import as_interval
from tcrjax.inputs.case import Case
from tcrjax.inputs.catalogue import ModelLike
from tcrjax.inputs.error_steps import SCATTER
from tcrjax.inputs.fits.values import FitLike, as_fit
from tcrjax.inputs.fits.variance import variance_from
from tcrjax.inputs.recorded import recorded
from tcrjax.inputs.spreads import FIT, with_spreads
from tcrjax.inputs.steps import error_of
from tcrjax.plotting.axes import BLUE, ORANGE, Figures, canvas, literal, name_axis, reading
from tcrjax.quantity import Quantity, Scale
from tcrjax.results import Result
from tcrjax.runtime.chunks import run
from tcrjax.runtime.kernel import Call, Kernel
from tcrjax.runtime.programs import jit
from tcrjax.sampling.distributions import Marginal, draw
from tcrjax.sampling.sequences import PointSequence
from tcrjax.sampling.status_counts import StatusCounts, count_statuses
from tcrjax.studies.sampled import Sampling, Varied, vary
from tcrjax.wording import Blocks, Cell, TextTable

_STANDARD = Marginal(0.0, 1.0, normal=True, logarithmic=False)
_DISAGREEMENT = 0.1  # of a standard deviation


class _JointDistribution(NamedTuple):
    """How the fitted values vary together. `root` times its transpose is their covariance."""

    values: Values
    root: Values
    logarithmic: Values  # which of them are log-normal
    low: Values
    high: Values


@dataclass(frozen=True)
class Distribution:
    """An output's distribution. `miss` is the chance of falling outside its limits, if any."""

    mean: float
    deviation: float
    quantiles: dict[float, float]
    miss: float | None


@dataclass(frozen=True, kw_only=True)
class Propagation(Distribution, Result):
    """The Monte Carlo answer, with the linearised one beside it.

    Attributes:
        linear: a normal distribution from the gradient at the inputs' means.
        shares: each input's share of the linearised variance, and that of "the fit".
        values: the output in every sample.
        unknown: with `assumed`, what has no figure and so was not varied.
    """

    output: str
    linear: Distribution
    shares: dict[str, float]
    limits: tuple[float, float] | None
    warnings: tuple[str, ...]
    values: np.ndarray = field(repr=False)
    quantities: dict[str, Quantity] = field(repr=False)
    assumed: tuple[str, ...] = field(repr=False)
    unknown: tuple[str, ...] = ()
    _title = "Propagation"

    @property
    def _scale(self) -> Scale:
        return self._as_typed(self.quantities)[self.output].scale(self.mean)

    def _frame(self) -> Frame:
        return Frame(f"Samples of {self.output}", {self.output: self.values}, self.quantities)

    def _preview(self) -> Frame:
        scale, both = self._scale, (self, self.linear)
        rows = {"mean": [scale.show(each.mean) for each in both]}
        rows["deviation"] = [scale.difference.show(each.deviation) for each in both]
        for level in self.quantiles:
            rows[f"{100 * level:g} % quantile"] = [
                scale.show(each.quantiles[level]) for each in both
            ]
        if self.limits:
            rows["outside the limits"] = [f"{100 * (each.miss or 0):.3g} %" for each in both]
        return Frame.of_rows(f"Spread of {self.output}", ("", "Monte Carlo", "linearised"), rows)

    def _summary(self) -> Blocks:
        scale = self._scale
        yield f"Spread of {scale.label(self.output)}"
        both = (self, self.linear)
        rows: list[list[Cell]] = [["", f"Monte Carlo, {len(self.values):,}", "linearised"]]
        rows.append(["mean", *(scale(each.mean) for each in both)])
        rows.append(["deviation", *(scale.difference(each.deviation) for each in both)])
        for level in self.quantiles:
            rows.append(
                [f"{100 * level:g} % quantile", *(scale(each.quantiles[level]) for each in both)]
            )
        if self.limits:
            window = " to ".join(f"{scale(end):.5g}" for end in self.limits)
            rows.append(
                [f"chance outside {window}", *(f"{100 * (each.miss or 0):.3g} %" for each in both)]
            )
        yield TextTable(rows)
        ranking = sorted(self.shares, key=lambda name: -self.shares[name])
        shares = ", ".join(f"{name} {self.shares[name]:.1%}" for name in ranking)
        yield f"  shares of the linearised variance: {shares}"
        if self.unknown:
            yield f"  Not varied: {'; '.join(self.unknown)}."
        if FIT in self.shares and SCATTER not in self.shares:
            yield (
                "  The fit's share is that of its parameters; "
                "single joints also scatter by its rms."
            )

    def _answer(self) -> tuple[str, str]:
        scale = self._scale
        spread = scale.difference.show(self.deviation, digits=3)
        detail = "± is one standard deviation."
        if len(self.quantiles) > 1:
            lowest, highest = min(self.quantiles), max(self.quantiles)
            window = scale.show(self.quantiles[lowest], self.quantiles[highest], digits=4)
            detail += f" {100 * (highest - lowest):g} % of the samples lie within {window}."
        if self.limits:
            detail += f" {100 * (self.miss or 0):.3g} % miss the limits."
        return f"{self.output} = {scale(self.mean):.4g} ± {spread}", detail

    def _figures(self) -> Figures:
        figure, (axes,) = canvas()
        label, scale = reading(self.output, self.mean, self._as_typed(self.quantities))
        values = scale(self.values)
        # The far tails are left out, so that a few extreme samples do not squeeze the rest.
        counts, edges = np.histogram(values, 80, tuple(np.quantile(values, [0.0002, 0.9998])))
        density = counts / np.diff(edges) / len(self.values)
        axes.stairs(density, edges, fill=True, color=BLUE, alpha=0.6, label="Monte Carlo")
        mean, deviation = scale(self.linear.mean), scale.difference(self.linear.deviation)
        if deviation > 0:
            z = np.linspace(-4, 4, 200)
            bell = np.exp(-(z**2) / 2) / (deviation * np.sqrt(2 * np.pi))
            axes.plot(mean + deviation * z, bell, color=ORANGE, label="linearised")
        finite_limits = [end for end in self.limits or () if np.isfinite(end)]
        for index, limit in enumerate(finite_limits):
            # Both limits share one entry in the legend.
            text = None if index else f"limit, missed by {100 * (self.miss or 0):.3g} %"
            axes.axvline(float(scale(limit)), color="black", linestyle="--", label=text)
        name_axis(axes, "x", label, ())
        unit = literal(scale.unit)
        name_axis(axes, "y", "probability density" + (f" [per {unit}]" if unit else ""), ())
        figure.legend(loc="outside upper center", ncols=3)
        return {"spread": figure}


@recorded
def propagate(
    model: ModelLike,
    *,
    output: str | None = None,
    ranges: Inputs | None = None,
    fixed: Inputs | None = None,
    limits: Inputs | None = None,
    quantiles: Sequence[float] = (0.025, 0.5, 0.975),
    samples: int = 2**16,
    seed: int = 0,
    fit: FitLike | None = None,
    device: str | None = None,
    assumed: bool = False,
) -> Propagation:
    """The distribution of one output, by Monte Carlo on Sobol points and by linearisation.

    A warning says when the two differ by a tenth of a deviation in the mean or the deviation, three
    tenths in a quantile, or a quarter in the chance of a miss. A chance below about 10/`samples` is
    beyond the sample.

    Args:
        ranges: for each uncertain input, (low, high) or a distribution such as `Normal`.
        fixed: the other inputs.
        limits: {output: (low, high)}, with None for no limit, for the chance of missing them.
        fit: its parameters vary together, by its covariance. The scatter of single joints about
            the fitted curve is not included; `Fit.predict` gives that, and so does `assumed`.
        assumed: whether to vary also all that `uncertainty` counts: the model's own error, and
            each value that came from a name or an estimate.

    Raises:
        InputError: if any sample has no solution, saying how many and where.

    >>> found = propagate(lambda x, y: x + y, ranges={"x": (0, 1), "y": (0, 1)},
    ...                   limits={"value": (None, 1.5)})
    >>> print(f"{found.mean:.3f} ± {found.deviation:.3f}, misses {found.miss:.3f}")
    1.000 ± 0.408, misses 0.125
    """
    if not all(isinstance(q, float) and 0 < q < 1 for q in quantiles):
        raise InputError(f"quantiles must lie between 0 and 1, not {quantiles!r}")
    fit = None if fit is None else as_fit(fit)
    output = output or next(iter(limits or ()), None)
    traced = details(fit).inputs if fit else ()
    varied = vary(model, ranges or {}, fixed or {}, fit, "propagate", traced=traced)
    labels: dict[str, str] = {}  # what the user calls each error's argument
    unknown: tuple[str, ...] = ()
    if assumed:
        # Each assumption's error becomes one more input, which counts standard deviations.
        uncertain = with_spreads(varied.case, varied.case.output(output))
        labels = {error_of(label): label for label in uncertain.sources}
        unknown = tuple(uncertain.unknown)
        varied = Varied(uncertain.case, varied.marginals | dict.fromkeys(labels, _STANDARD))
    fitted = varied.case.fitted
    study = Sampling(varied, output, samples, seed, device, most=2**27, also=fitted)
    case, spreads, output = study.case, study.marginals, study.output
    window = _window(case, output, limits)
    if not spreads and not fitted:
        raise InputError("nothing is uncertain: give ranges, a fit, or assumed=True")

    at_means, variances = _linearise(study, fit)

    joint = None
    if fit and fitted:
        places = case.assumptions.given.places
        joint = _joint(fit, np.array([places[name] for name in fitted]))
    values = study.run(_sample, len(study.names), study.chunk(), joint, summed=False)
    sampled = _of_samples(values, quantiles, window)
    variance = sum(variances.values())
    linear = _normal(at_means, float(np.sqrt(variance)), quantiles, window)
    # What is assumed errs by a factor, which no normal distribution is expected to follow.
    if not assumed and (differences := _differences(sampled, linear, study.count)):
        study.warn(
            f"the linearised and Monte Carlo answers disagree in {differences}: the response is "
            "not linear or not normal over these tolerances, so use the Monte Carlo one"
        )
    shares = {}
    for name, part in variances.items():
        shares[labels.get(name, name)] = part / variance if variance else np.nan
    return Propagation(
        **vars(sampled),
        **study.record,
        linear=linear,
        shares=shares,
        unknown=unknown,
        limits=window,
        values=values,
    )


def _linearise(study: Sampling, fit: FitValues | None) -> tuple[float, dict[str, float]]:
    """The output at the inputs' means, and the variance that each input causes to first order."""
    case, output, fitted = study.case, study.output, study.case.fitted
    means, deviations = {}, {}
    for name, marginal in study.marginals.items():
        mean, deviation = marginal.moments()
        means[name], deviations[name] = np.asarray(mean), deviation
    kernel = Kernel(case.call, (output,), (*means, *fitted))
    at_means = run(kernel, case.numbers | means, study.hardware)
    variances = {}
    for name, deviation in deviations.items():
        variances[name] = float(at_means[output, name] * deviation) ** 2
    # Fitted values are correlated, so they have one share between them.
    if fit and fitted:
        slopes = {name: at_means[output, name] for name in fitted}
        variances[FIT] = float(variance_from(fit, slopes, case.assumptions.given.places).variance)
        if np.isinf(variances[FIT]):
            raise InputError(
                f"{output} depends on {', '.join(fit.undetermined)} in a way that the fit's data "
                "did not determine, so its uncertainty is unbounded"
            )
    return float(at_means[output,]), variances


def _window(case: Case, output: str, limits: Inputs | None) -> tuple[float, float] | None:
    if not limits:
        return None
    if not isinstance(limits, Mapping) or [case.output(name) for name in limits] != [output]:
        raise InputError(f"limits must be {{{output!r}: (low, high)}}, not {limits!r}")
    low, high = as_interval(next(iter(limits.values())), output, case.quantities[output])
    return float(low), float(high)


def _joint(fit: FitValues, places: np.ndarray) -> _JointDistribution:
    """The distribution of the fit's parameters at these places."""
    parameters = [details(fit).parameters[place] for place in places]
    covariance = fit.covariance[np.ix_(places, places)]
    # In SI the parameters differ by many decades, so it is their correlation that is decomposed.
    # Unlike a Cholesky factor, the eigenvalues also serve a singular covariance.
    scale = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), 1))
    variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
    root = scale[:, None] * directions * np.sqrt(np.maximum(variances, 0))
    return _JointDistribution(
        values=np.array(list(fit.values.values()))[places],
        root=root,
        logarithmic=np.array([parameter.logarithmic for parameter in parameters]),
        low=np.array([parameter.low for parameter in parameters]),
        high=np.array([parameter.high for parameter in parameters]),
    )


@jit(static=3, one_thread=True)
def _sample(
    call: Call,
    output: str,
    names: tuple[str, ...],
    points: PointSequence,
    fixed: dict[str, Array],
    spreads: tuple[Marginal, ...],
    samples: Array,
    joint: _JointDistribution | None,
    start: Array,
) -> tuple[Array, StatusCounts]:
    """One chunk's outputs. The inputs with ranges take the first coordinates of each point."""
    units = points.points(start)
    columns = draw(spreads, units[: len(spreads)]) if spreads else []
    if joint is not None:
        values, root, logarithmic, low, high = joint
        moves = _STANDARD.quantile(jnp.stack(units[len(spreads) :], axis=1)) @ root.T
        drawn = jnp.where(logarithmic, values * jnp.exp(moves / values), values + moves)
        columns += list(jnp.clip(drawn, low, high).T)
    inputs = dict(zip(names, columns, strict=True))
    result = call(fixed | inputs)
    # The last chunk may reach past the samples that were asked for.
    used = start + jnp.arange(points.size) < samples
    return result[output], count_statuses(inputs, result[output], result["status"], used)


def _of_samples(
    values: np.ndarray, quantiles: Sequence[float], window: tuple[float, float] | None
) -> Distribution:
    miss = None
    if window is not None:
        low, high = window
        miss = float(np.mean((values < low) | (values > high)))
    return Distribution(
        mean=float(values.mean()),
        deviation=float(values.std(ddof=1)),
        quantiles=dict(zip(quantiles, np.quantile(values, quantiles).tolist(), strict=True)),
        miss=miss,
    )


def _normal(
    mean: float, deviation: float, quantiles: Sequence[float], window: tuple[float, float] | None
) -> Distribution:
    miss = None
    if window is not None:
        low, high = window
        with np.errstate(all="ignore"):  # the deviation may be 0
            margins = np.array([low - mean, mean - high]) / deviation
        miss = float(ndtr(margins).sum())
    by_level = {level: float(mean + deviation * ndtri(level)) for level in quantiles}
    return Distribution(mean, deviation, by_level, miss)


def _differences(sampled: Distribution, linear: Distribution, samples: int) -> str:
    """The statistics in which the two answers differ by more than matters."""
    allowed = _DISAGREEMENT * sampled.deviation + 1e-12 * abs(sampled.mean)
    quantiles = zip(sampled.quantiles.values(), linear.quantiles.values(), strict=True)
    agree = {
        "the mean": abs(sampled.mean - linear.mean) <= allowed,
        "the deviation": abs(sampled.deviation - linear.deviation) <= allowed,
        "the quantiles": all(abs(a - b) <= 3 * allowed for a, b in quantiles),
    }
    if sampled.miss is not None and linear.miss is not None:
        # A chance below about ten samples' worth is beyond what the sample can tell.
        slack = 0.25 * max(sampled.miss, linear.miss) + 10 / samples
        agree["the chance of a miss"] = abs(sampled.miss - linear.miss) <= slack
    return ", ".join(name for name, same in agree.items() if not same)
