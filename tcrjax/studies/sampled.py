"""What the sampling studies share: their set-up, and their refusal of unsolved samples."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypedDict

import numpy as np

from tcrjax.aliases import Inputs
from tcrjax.errors import InputError, log
from tcrjax.inputs.arguments import check_count
from tcrjax.inputs.binding import bind
from tcrjax.inputs.case import Case
from tcrjax.inputs.catalogue import ModelLike
from tcrjax.inputs.distributions import checked_axes, marginals
from tcrjax.inputs.fits.values import FitLike, as_fit, extrapolation_warnings
from tcrjax.notes import with_count
from tcrjax.quantity import Quantity
from tcrjax.runtime.chunks import run
from tcrjax.runtime.hardware import Hardware
from tcrjax.runtime.kernel import Kernel
from tcrjax.runtime.programs import CompiledFunction
from tcrjax.sampling.distributions import Marginal
from tcrjax.sampling.monte_carlo import Found, sample
from tcrjax.sampling.sequences import MOST_SOBOL, point_sequence
from tcrjax.sampling.status_counts import StatusCounts
from tcrjax.studies.compute import reasons_at


class Varied(NamedTuple):
    """A case with the fixed inputs, and the distribution of each input that varies."""

    case: Case
    marginals: dict[str, Marginal]


class SharedFields(TypedDict):
    """The fields that the result of every sampling study has."""

    output: str
    warnings: tuple[str, ...]
    assumed: tuple[str, ...]
    quantities: dict[str, Quantity]


def vary(
    model: ModelLike,
    ranges: Inputs,
    fixed: Inputs | None,
    fit: FitLike | None,
    study: str,
    also: Collection[str] = (),
    traced: Collection[str] = (),
    edition: int | None = None,
) -> Varied:
    """Bind a model whose inputs are each either one value or a range. A range wins.

    `also` names further inputs that the study will supply itself, without a range.
    """
    case = _bind_scalars(model, [*ranges, *also], fixed, study, fit, traced, edition)
    distributions = marginals(case, ranges)
    reaches = {name: distribution.reach for name, distribution in distributions.items()}
    return Varied(_with_fit_warnings(case, fit, reaches), distributions)


def lay_out(
    model: ModelLike,
    grid: Inputs,
    fixed: Inputs | None,
    fit: FitLike | None,
    traced: Collection[str],
    edition: int | None = None,
) -> tuple[Case, dict[str, np.ndarray]]:
    """The same for a grid, whose axes may hold names."""
    case = _bind_scalars(model, grid, fixed, "a sweep", fit, traced, edition, choices=grid)
    axes = checked_axes(case, grid)
    numeric = {name: values for name, values in axes.items() if name not in case.names}
    return _with_fit_warnings(case, fit, numeric), axes


def _bind_scalars(
    model: ModelLike,
    varied: Collection[str],
    fixed: Inputs | None,
    study: str,
    fit: FitLike | None,
    traced: Collection[str],
    edition: int | None,
    choices: Inputs | None = None,
) -> Case:
    held = {name: value for name, value in (fixed or {}).items() if name not in varied}
    case = bind(
        model, held, supplied=list(varied), fit=fit, traced=traced, choices=choices, edition=edition
    )
    case.require_scalars(study)
    case.check()
    return case


def _with_fit_warnings(case: Case, fit: FitLike | None, values: Mapping[str, np.ndarray]) -> Case:
    """The case, with a warning for each varied input that leaves the data of its fit."""
    lines = extrapolation_warnings(None if fit is None else as_fit(fit), values, case.quantities)
    new_lines = [line for line in lines if line not in case.warnings]
    for line in new_lines:
        log.warning(line)
    return replace(case, warnings=(*case.warnings, *new_lines))


class Sampling:
    """What `sobol`, `screen` and `propagate` set up: a case, its ranges, an output and points.

    `also` names further inputs that the study draws itself, without a range.
    """

    def __init__(
        self,
        varied: Varied,
        output: str | None,
        samples: int,
        seed: int,
        device: str | None,
        most: int = MOST_SOBOL,
        also: Collection[str] = (),
    ) -> None:
        self.case, self.marginals = varied
        self.output, self.names = self.case.output(output), (*self.marginals, *also)
        self.count = check_count("samples", samples, 16, most)
        self.seed = check_count("seed", seed, 0)
        self.hardware, self.warnings = Hardware(device=device), list(self.case.warnings)
        self.case = self.case.on(self.hardware)

    @cached_property
    def centre(self) -> float:
        """A typical output. Sums are taken about it, so that a variance cannot cancel."""
        if not self.marginals:
            raise InputError("ranges must give the range of at least one input")
        medians = {name: np.asarray(marginal.median) for name, marginal in self.marginals.items()}
        kernel = Kernel(self.case.call, (self.output,))
        value = run(kernel, self.case.numbers | medians, self.hardware)[self.output,]
        return float(value) if np.isfinite(value) else 0.0

    def require_variance(self, variance: float) -> None:
        # A variance at the level of rounding is none. The negation refuses a NaN too.
        if not variance > (1e-14 * self.centre) ** 2:
            reason = "does not vary over these ranges: there is no variance to share"
            raise InputError(f"{self.output} {reason}")

    def chunk(self, runs: int = 1) -> int:
        """Samples for each call, if each takes so many runs of the model."""
        share = -(-self.count // len(self.hardware.devices))
        most = self.hardware.chunk(self.case.model, share * runs, budgeted=True)
        # This is about most / runs, as a power of two.
        return 1 << max(most.bit_length() - runs.bit_length(), 0)

    def run(
        self,
        work: CompiledFunction[Found],
        dimensions: int,
        size: int,
        *arguments: object,
        summed: bool = True,
    ) -> np.ndarray:
        """What `work` finds in all the chunks, added up or joined. Refuses an unsolved sample."""
        case = self.case.with_constant_defaults(self.names)
        static = (case.call, self.output, self.names)
        shared = (case.numbers, tuple(self.marginals.values()), self.count, *arguments)
        points = point_sequence("sobol", dimensions, self.count, self.seed)
        found, counted = sample(
            work, static, points, shared, self.count, size, self.hardware, summed
        )
        if counted.unsolved:
            raise InputError(self._refusal(counted))
        if counted.extrapolated:
            share = 100 * counted.extrapolated / counted.total
            examples = counted.extrapolated_examples
            examples = examples[:, ~np.isnan(examples[0])]  # NaN marks a place with no example
            reasons = reasons_at(self.case, **dict(zip(self.names, examples, strict=True)))
            for line in with_count(f"{share:.3g} % of the samples", reasons):
                self.warn(line)
        return np.asarray(found)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        log.warning(text)

    @property
    def record(self) -> SharedFields:
        return SharedFields(
            output=self.output,
            warnings=tuple(self.warnings),
            assumed=self.case.assumed,
            quantities=self.case.quantities,
        )

    def _refusal(self, counted: StatusCounts) -> str:
        """Where the unsolved samples lie, and why one of them has no solution."""
        case, spans = self.case, []
        for name, low, high in zip(self.names, counted.low, counted.high, strict=True):
            spans.append(f"{name} {low:.4g} to {case.quantities[name].show(high, 4)}")
        extent = ", ".join(spans)
        design = dict(zip(self.names, counted.unsolved_example, strict=True))
        try:
            case.check(**design)
            example = ", ".join(f"{name} = {value:.6g}" for name, value in design.items())
            example += "".join(f"; {line}" for line in reasons_at(case, **design))
        except InputError as error:
            example = str(error)
        return (
            f"{counted.unsolved:,} of {counted.total:,} samples have no solution, and leaving them "
            f"out would bias the result. They lie within {extent}. For example, {example}. Narrow "
            "the ranges, or use a log-normal for an input that must stay positive"
        )
