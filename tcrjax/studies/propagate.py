"""`propagate`: from tolerances, and a fit's covariance, to the spread of an output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtr, ndtri

from tcrjax.aliases import Inputs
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
from tcrjax.studies.sampled import Sampling, vary
from tcrjax.wording import Blocks, Cell, TextTable

_STANDARD = Marginal(0.0, 1.0, normal=True, logarithmic=False)
_DISAGREEMENT = 0.1  # of a standard deviation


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
        rows = {"mean": [scale.show(s.mean) for s in both]}
        rows["deviation"] = [scale.difference.show(s.deviation) for s in both]
        for q in self.quantiles:
            rows[f"{100 * q:g} % quantile"] = [scale.show(s.quantiles[q]) for s in both]
        if self.limits:
            rows["outside the limits"] = [f"{100 * (s.miss or 0):.3g} %" for s in both]
        return Frame.of_rows(f"Spread of {self.output}", ("", "Monte Carlo", "linearised"), rows)

    def _summary(self) -> Blocks:
        scale = self._scale
        yield f"Spread of {scale.label(self.output)}"
        both = (self, self.linear)
        rows: list[list[Cell]] = [["", f"Monte Carlo, {len(self.values):,}", "linearised"]]
        rows.append(["mean", *(scale(s.mean) for s in both)])
        rows.append(["deviation", *(scale.difference(s.deviation) for s in both)])
        for q in self.quantiles:
            rows.append([f"{100 * q:g} % quantile", *(scale(s.quantiles[q]) for s in both)])
        if self.limits:
            window = " to ".join(f"{scale(end):.5g}" for end in self.limits)
            rows.append(
                [f"chance outside {window}", *(f"{100 * (s.miss or 0):.3g} %" for s in both)]
            )
        yield TextTable(rows)
        shares = sorted(self.shares.items(), key=lambda item: -item[1])
        yield "  shares of the linearised variance: " + ", ".join(f"{n} {s:.1%}" for n, s in shares)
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
        if len(levels := sorted(self.quantiles)) > 1:
            window = scale.show(*(self.quantiles[levels[end]] for end in (0, -1)), digits=4)
            detail += f" {100 * (levels[-1] - levels[0]):g} % of the samples lie within {window}."
        if self.limits:
            detail += f" {100 * (self.miss or 0):.3g} % miss the limits."
        return f"{self.output} = {scale(self.mean):.4g} ± {spread}", detail

    def _figures(self) -> Figures:
        figure, (axes,) = canvas()
        label, scale = reading(self.output, self.mean, self._as_typed(self.quantities))
        values = scale(self.values)
        counts, edges = np.histogram(values, 80, tuple(np.quantile(values, [0.0002, 0.9998])))
        density = counts / np.diff(edges) / len(self.values)
        axes.stairs(density, edges, fill=True, color=BLUE, alpha=0.6, label="Monte Carlo")
        mean, deviation = scale(self.linear.mean), scale.difference(self.linear.deviation)
        if deviation > 0:
            z = np.linspace(-4, 4, 200)
            bell = np.exp(-(z**2) / 2) / (deviation * np.sqrt(2 * np.pi))
            axes.plot(mean + deviation * z, bell, color=ORANGE, label="linearised")
        for index, limit in enumerate(end for end in self.limits or () if np.isfinite(end)):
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
    ranges, fixed, fit = ranges or {}, fixed or {}, None if fit is None else as_fit(fit)
    output = output or next(iter(limits or ()), None)
    varied = vary(model, ranges, fixed, fit, "propagate", traced=details(fit).inputs if fit else ())
    labels, unknown = dict[str, str](), list[str]()
    if assumed:
        uncertain = with_spreads(varied[0], varied[0].output(output))
        labels = {error_of(label): label for label in uncertain.sources}
        unknown = list(uncertain.unknown)
        varied = uncertain.case, varied[1] | dict.fromkeys(labels, _STANDARD)
    study = Sampling(varied, output, samples, seed, device, most=2**27)
    case, spreads, output, hardware = study.case, study.marginals, study.output, study.hardware
    samples = study.count
    window = _window(case, output, limits)
    fitted = case.fitted
    if not spreads and not fitted:
        raise InputError("nothing is uncertain: give ranges, a fit, or assumed=True")

    moments = {name: spread.moments() for name, spread in spreads.items()}
    centre = case.numbers | {name: np.asarray(mean) for name, (mean, _) in moments.items()}
    at_centre = run(Kernel(case.call, (output,), (*spreads, *fitted)), centre, hardware)
    variances = {n: float(at_centre[output, n] * moments[n][1]) ** 2 for n in spreads}
    joint = None
    if fit and fitted:
        places, slopes = case.assumptions.given.places, {n: at_centre[output, n] for n in fitted}
        variances[FIT] = float(variance_from(fit, slopes, places).variance)
        if np.isinf(variances[FIT]):
            raise InputError(
                f"{output} depends on {', '.join(fit.undetermined)} in a way that the fit's data "
                "did not determine, so its uncertainty is unbounded"
            )
        joint = _joint(fit, np.array([places[name] for name in fitted]))

    study.names = (*spreads, *fitted)
    values = study.run(_sample, len(study.names), study.chunk(), joint, summed=False)
    sampled = Distribution(
        float(values.mean()),
        float(values.std(ddof=1)),
        dict(zip(quantiles, np.quantile(values, quantiles).tolist(), strict=True)),
        window and float(np.mean((values < window[0]) | (values > window[1]))),
    )
    variance = sum(variances.values())
    linear = _normal(float(at_centre[output,]), float(np.sqrt(variance)), quantiles, window)
    # What is assumed errs by a factor, which no normal distribution is expected to follow.
    if not assumed and (differences := _differences(sampled, linear, samples)):
        study.warn(
            f"the linearised and Monte Carlo answers disagree in {differences}: the response is "
            "not linear or not normal over these tolerances, so use the Monte Carlo one"
        )
    return Propagation(
        **vars(sampled),
        **study.record,
        linear=linear,
        shares={
            labels.get(n, n): part / variance if variance else np.nan
            for n, part in variances.items()
        },
        unknown=tuple(unknown),
        limits=window,
        values=values,
    )


def _window(case: Case, output: str, limits: Inputs | None) -> tuple[float, float] | None:
    if not limits:
        return None
    if not isinstance(limits, Mapping) or [case.output(name) for name in limits] != [output]:
        raise InputError(f"limits must be {{{output!r}: (low, high)}}, not {limits!r}")
    ends = as_interval(next(iter(limits.values())), output, case.quantities[output])
    return float(ends[0]), float(ends[1])


def _joint(fit: FitValues, places: np.ndarray) -> tuple[np.ndarray, ...]:
    """Values, a root of the covariance, and which are log-normal, with their bounds."""
    parameters = [details(fit).parameters[place] for place in places]
    covariance = fit.covariance[np.ix_(places, places)]
    scale = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), 1))
    variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
    root = scale[:, None] * directions * np.sqrt(np.maximum(variances, 0))
    columns = zip(*((p.logarithmic, p.low, p.high) for p in parameters), strict=True)
    return np.array(list(fit.values.values()))[places], root, *map(np.array, columns)


@jit(static=3, one_thread=True)
def _sample(
    call: Call,
    output: str,
    names: tuple[str, ...],
    points: PointSequence,
    fixed: dict[str, Array],
    spreads: tuple[Marginal, ...],
    samples: Array,
    joint: tuple[Array, ...] | None,
    start: Array,
) -> tuple[Array, StatusCounts]:
    units = points.points(start)
    columns = draw(spreads, units[: len(spreads)]) if spreads else []
    if joint is not None:
        values, root, logarithmic, low, high = joint
        moves = _STANDARD.quantile(jnp.stack(units[len(spreads) :], axis=1)) @ root.T
        drawn = jnp.where(logarithmic, values * jnp.exp(moves / values), values + moves)
        columns += list(jnp.clip(drawn, low, high).T)
    inputs = dict(zip(names, columns, strict=True))
    result = call(fixed | inputs)
    used = start + jnp.arange(points.size) < samples
    return result[output], count_statuses(inputs, result[output], result["status"], used)


def _normal(
    mean: float, deviation: float, quantiles: Sequence[float], window: tuple[float, float] | None
) -> Distribution:
    spread = Distribution(
        mean, deviation, {q: float(mean + deviation * ndtri(q)) for q in quantiles}, None
    )
    if window is None:
        return spread
    with np.errstate(all="ignore"):
        margins = np.array([window[0] - mean, mean - window[1]]) / deviation
    return replace(spread, miss=float(ndtr(margins).sum()))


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
        slack = 0.25 * max(sampled.miss, linear.miss) + 10 / samples
        agree["the chance of a miss"] = abs(sampled.miss - linear.miss) <= slack
    return ", ".join(name for name, same in agree.items() if not same)
