"""`optimize`: the design that minimises or maximises something, or reaches a target."""

from collections.abc import Mapping
from dataclasses import replace
from math import prod

import numpy as np

from tcrjax.aliases import Arrays, Inputs
from tcrjax.errors import InputError, log
from tcrjax.inputs.arguments import as_interval, check_count, common_shape
from tcrjax.inputs.binding import bind
from tcrjax.inputs.case import Case
from tcrjax.inputs.catalogue import ModelLike
from tcrjax.inputs.fits.values import FitLike, as_fit, extrapolation_warnings
from tcrjax.inputs.recorded import recorded
from tcrjax.models.declaration import EXTRAPOLATED, NO_SOLUTION
from tcrjax.notes import with_count
from tcrjax.quantity import Quantity
from tcrjax.runtime.chunks import run
from tcrjax.runtime.hardware import Hardware
from tcrjax.runtime.kernel import Kernel
from tcrjax.solvers.augmented_lagrangian import Search, Task
from tcrjax.solvers.bounds import Bounds
from tcrjax.solvers.descent import Optimizer, as_optimizer
from tcrjax.solvers.merit import Goal
from tcrjax.solvers.multistart import Solution, solve
from tcrjax.studies.compute import reasons
from tcrjax.studies.optimize.confidence import ROUNDS, Intervals, Margins, Requirements
from tcrjax.studies.optimize.result import Optimum
from tcrjax.units.arrays import as_number
from tcrjax.wording import in_a_series


@recorded
def optimize(
    model: ModelLike,
    *,
    bounds: Inputs,
    minimize: str | None = None,
    maximize: str | None = None,
    target: Inputs | None = None,
    limits: Inputs | None = None,
    fixed: Inputs | None = None,
    optimizer: Optimizer = None,
    starts: int = 8,
    seed: int = 0,
    fit: FitLike | None = None,
    device: str | None = None,
    confidence: float | None = None,
) -> Optimum:
    """Vary some inputs within bounds to meet one goal.

    Arrays among the targets, limits, bounds and fixed inputs broadcast to a batch of problems,
    which are solved together. The search is local. It tries the corners and 16 scattered designs
    for each of its `starts`, then runs L-BFGS on an augmented Lagrangian from the best of them.

    Args:
        bounds: (low, high) for each input that may vary.
        minimize, maximize: an output, or one of those inputs.
        target: {output: the value or values to reach}.
        limits: {output: (low, high)} that a design must meet, with None for no limit.
        fixed: the other inputs.
        optimizer: any optax optimiser, or a name such as "adam", in place of L-BFGS.
        confidence: the one-sided chance, such as 0.975, with which each limit is to be met, by the
            band that `uncertainty` gives. A target is then a least value for a conductance, and a
            greatest one for anything else. The `value` and the `outputs` stay nominal.

    >>> found = optimize("plastic_contact", target={"conductance": [1e3, 1e6]},
    ...                  bounds={"pressure": ("0.1 MPa", "10 MPa")},
    ...                  fixed=dict(k1=16.2, k2=16.2, roughness=2e-6, slope=0.1, vickers_c1=3e9))
    >>> found.design["pressure"].round(-3), found.verdict.tolist(), found.value.round()
    (array([ 2058000., 10000000.]), ['reached', 'unreachable'], array([1000., 4489.]))
    """
    goal, subject = _choose_goal(minimize, maximize, target)
    if not bounds:
        raise InputError("bounds must give (low, high) for at least one input to vary")
    starts = check_count("starts", starts, 1, 1024)
    held = {name: value for name, value in (fixed or {}).items() if name not in bounds}
    fit = None if fit is None else as_fit(fit)
    case = bind(model, held, supplied=bounds, fit=fit)
    case.check()

    def known(name: object) -> str:
        """A goal or a limit may be on a varied input, as well as on an output."""
        return name if isinstance(name, str) and name in bounds else case.output(name)

    quantities = case.quantities
    objective = known(subject)
    aim = as_number(next(iter(target.values())) if target else 0, objective, quantities[objective])
    if not np.isfinite(aim).all():
        raise InputError(f"the target of {objective} must be finite")
    ends = {name: _bounds(pair, name, quantities[name]) for name, pair in bounds.items()}
    for name, (low, high) in ends.items():
        case.check_rules(name, np.array([low.min(initial=0), high.max(initial=0)]))
    windows = {}
    for name, pair in (limits or {}).items():
        windows[known(name)] = as_interval(pair, name, quantities[known(name)])
    asked = Requirements(aim, windows)
    shape = _shape_of_batch(case, ends, asked)

    watched = (objective, *windows)
    hardware = Hardware(device=device)
    case = case.on(hardware)
    search = Search(case.call, tuple(ends), goal, watched, starts, as_optimizer(optimizer))
    seed, margins = check_count("seed", seed, 0), None
    if confidence is not None:
        required = watched if target else tuple(windows)
        # A varied input is known exactly, so only outputs have a band.
        margins = Margins(
            case, [name for name in required if name not in ends], confidence, hardware
        )

    # A band depends on the design, and the design on the band. So a confidence takes several
    # rounds, and otherwise the first one is the last.
    requirements, settled = asked, np.ones(shape, bool)
    for _ in range(ROUNDS):
        solved_for = requirements
        solution = solve(search, _task(case, shape, ends, solved_for), hardware, seed)
        design = {name: solution.design[:, place].reshape(shape) for place, name in enumerate(ends)}
        if margins:
            targeted = objective if target else None
            requirements, settled = margins.tightened(design, asked, targeted, solved_for)
        if settled.all():
            break
    results = run(Kernel(case.call, tuple(case.model.outputs)), case.numbers | design, hardware)
    outputs = {name: results[name,] for name in (*case.model.outputs, "status")}
    values = design | outputs
    verdict = _verdicts(goal, objective, values, solved_for, solution, settled, shape)
    unsolved = verdict == "no solution"
    result = Optimum(
        goal=goal,
        objective=objective,
        target=np.broadcast_to(aim, shape) if target else None,
        design={name: np.where(unsolved, np.nan, value) for name, value in design.items()},
        value=np.where(unsolved, np.nan, values[objective]),
        success=np.isin(verdict, ["optimal", "reached"]),
        verdict=verdict,
        outputs=outputs,
        warnings=(),
        bounds=ends,
        limits=windows,
        quantities=quantities,
        assumed=(*case.assumed, *(margins.notes() if margins else ())),
        _case=case,
        _confidence=confidence,
        _limits_met=solved_for.limits,
    )
    at_design = replace(case, numbers=case.numbers | design)
    warnings = reasons(at_design, outputs["status"])
    if outside := np.count_nonzero(outputs["status"] == EXTRAPOLATED):
        warnings = with_count(f"{outside} of {verdict.size} designs", warnings)
    warnings = (*_failures(result, solution.bracketed), *warnings)
    of_the_fit = extrapolation_warnings(fit, result.design, quantities)
    warnings += tuple(line for line in of_the_fit if line not in case.warnings)
    if margins and margins.is_rough:
        warnings += ("the linearisation fails within the band: check with propagate(assumed=True)",)
    for warning in warnings:
        log.warning(warning)
    return replace(result, warnings=(*warnings, *case.warnings))


def _choose_goal(
    minimize: str | None, maximize: str | None, target: Inputs | None
) -> tuple[Goal, str | None]:
    """The one goal that was given, and the name that it is about."""
    goals: dict[Goal, object] = {"minimize": minimize, "maximize": maximize, "target": target}
    chosen = [goal for goal, value in goals.items() if value is not None]
    if len(chosen) != 1:
        raise InputError("give exactly one of minimize, maximize and target")
    (goal,) = chosen
    if target is None:
        return goal, minimize if goal == "minimize" else maximize
    if not (isinstance(target, Mapping) and len(target) == 1):
        raise InputError(f"target must be {{output: value}} for one output, not {target!r:.80}")
    return goal, next(iter(target))


def _bounds(pair: object, name: str, quantity: Quantity) -> tuple[np.ndarray, np.ndarray]:
    low, high = as_interval(pair, name, quantity)
    if not (np.all(quantity.domain.contains(low)) and np.all(quantity.domain.contains(high))):
        raise InputError(
            f"the bounds {pair!r:.80} are impossible: both ends of {name} must be {quantity.domain}"
        )
    return low, high


def _shape_of_batch(case: Case, bounds: Intervals, asked: Requirements) -> tuple[int, ...]:
    """The shape that all the numbers broadcast to. Their labels here are for an error's message."""
    arrays = dict(case.numbers)
    for name, (low, high) in [*bounds.items(), *asked.limits.items()]:
        arrays[f"end 1 of {name}"] = low
        arrays[f"end 2 of {name}"] = high
    arrays["the target"] = asked.target
    return common_shape(arrays)


def _task(case: Case, shape: tuple[int, ...], ends: Intervals, required: Requirements) -> Task:
    """Every number, with a row for each problem."""

    def rows(value: np.ndarray) -> np.ndarray:
        return np.broadcast_to(value, shape).reshape(-1)

    def as_columns(intervals: Intervals) -> tuple[np.ndarray, np.ndarray]:
        lows = [rows(low) for low, _ in intervals.values()]
        highs = [rows(high) for _, high in intervals.values()]
        size = (len(intervals), prod(shape))  # spelt out, because there may be no interval
        return np.reshape(lows, size).T, np.reshape(highs, size).T

    if not prod(shape):
        raise InputError("there is no problem to solve: an array is empty")
    bounds = Bounds(*as_columns(ends))
    low, high = as_columns(required.limits)
    return Task(
        fixed={name: rows(value) for name, value in case.numbers.items()},
        bounds=bounds,
        target=rows(required.target),
        low=low,
        high=high,
        hint=bounds.low * np.nan,
    )


def _verdicts(
    goal: Goal,
    objective: str,
    values: Arrays,
    required: Requirements,
    solution: Solution,
    settled: np.ndarray,
    shape: tuple[int, ...],
) -> np.ndarray:
    """Each problem's verdict, from the inputs and outputs at its design."""
    unsolved = (values["status"] == NO_SOLUTION) | ~np.isfinite(values[objective])
    feasible = np.ones(shape, bool)
    for name, (low, high) in required.limits.items():
        feasible &= (low <= values[name]) & (values[name] <= high)
    miss = np.abs(values[objective] - required.target)
    reached = (goal == "target") & (miss <= solution.tolerance.reshape(shape))
    # A target that has designs on both of its sides cannot be called unreachable.
    unfinished = (solution.bracketed | ~solution.stationary).reshape(shape)
    # The first of these conditions that holds decides.
    return np.select(
        [unsolved, ~feasible, ~settled, reached, unfinished],
        ["no solution", "infeasible", "not converged", "reached", "not converged"],
        "unreachable" if goal == "target" else "optimal",
    )


def _failures(result: Optimum, bracketed: np.ndarray) -> list[str]:
    """A warning for each kind of failure, which describes the first problem that has it."""
    warnings, count = [], result.verdict.size
    quantity = result.quantities[result.objective]
    for verdict in np.unique(result.verdict[~result.success]):
        which = np.flatnonzero(result.verdict == verdict)
        first = which[0]
        text = f"{verdict} in {len(which)} of {count} problems; the first" if count > 1 else verdict
        value = f"{result.objective} = {quantity.read(result.value.flat[first])}"
        stopped = in_a_series(result._stops(first))
        there = f". There, {stopped}" if stopped else ""
        if verdict == "unreachable" and result.target is not None:
            aim = quantity.read(result.target.flat[first])
            there = there or ". No bound or limit stops it: the output turns there"
            warnings.append(
                f"{text}: the target is {aim}, and the nearest reachable is {value}{there}"
            )
        elif verdict == "infeasible":
            warnings.append(f"{text}: no design meets the limits. In the nearest, {stopped}")
        elif verdict == "not converged" and bracketed.flat[first]:
            warnings.append(
                f"{text}: there are designs on both sides of the target, but between them the "
                f"output jumps, has no value or leaves the limits; the nearest has {value}{there}"
            )
        elif verdict == "not converged":
            warnings.append(
                f"{text}: stopped at {value}, at a jump or a kink, or where solutions end{there}"
            )
        else:
            warnings.append(f"{text}: the model has no finite one at any design that was tried")
    return warnings
