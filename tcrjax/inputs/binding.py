"""From what the user gave, a table and a fit, to a `Case`."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from tcrjax.aliases import Arrays, Inputs, PyTree
from tcrjax.data.tables import EDITION
from tcrjax.derivations.declaration import Names
from tcrjax.errors import InputError, log
from tcrjax.formats.fit import details
from tcrjax.inputs.assumptions import Assumptions
from tcrjax.inputs.case import Case
from tcrjax.inputs.catalogue import ModelLike, resolve
from tcrjax.inputs.compiled import as_model
from tcrjax.inputs.fits.changes import FitInUse
from tcrjax.inputs.fits.notes import left_out
from tcrjax.inputs.fits.overlay import resolve_inputs
from tcrjax.inputs.fits.values import FitLike, as_fit, extrapolation_warnings
from tcrjax.inputs.folding import fold
from tcrjax.inputs.graph import Graph, graph_of
from tcrjax.inputs.precedence import Binding, Given, gather
from tcrjax.inputs.resolver import Resolution
from tcrjax.inputs.steps import Program
from tcrjax.models.declaration import Constant, Model
from tcrjax.runtime.on_device import is_on_device
from tcrjax.tables.table import Table


def bind(
    model: ModelLike,
    inputs: Inputs | None,
    *,
    supplied: Collection[str] = (),
    choices: Inputs | None = None,
    traced: Collection[str] | None = (),
    fit: FitLike | None = None,
    table: Table | None = None,
    run_once: bool = False,
    uncopied: Collection[str] = (),
    takes_axes: bool = False,
    edition: int | None = None,
) -> Case:
    """Bind inputs to a model, leaving out the numbers that the study will supply.

    Args:
        supplied: the names whose values the study will supply, such as the axes of a grid.
        choices: the values that supplied names will take, as a grid gives them.
        traced: fixed inputs that will be differentiated by, or redrawn; None for every number.
        run_once: whether the case will be computed only once.
        uncopied: the inputs whose arrays are to be used as they are, on the host or a device.
        takes_axes: whether the study can handle inputs and outputs that have trailing axes.
        edition: that of the built-in tables. By default it is the fit's, or else today's.
    """
    inputs, choices = inputs or {}, choices or {}
    if fit is not None:
        fit = as_fit(fit)
    if not edition:
        edition = details(fit).edition if fit else EDITION

    # A user's function does not declare which of its arguments are options, so `resolve` tells
    # that from their values. A number stands in for any value that the study has yet to draw.
    varied = {name: choices.get(name) for name in supplied}
    examples = {name: 0.0 if values is None else values for name, values in varied.items()}
    model = resolve(model, {**inputs, **examples})
    graph = graph_of(model.bare)
    if not takes_axes:
        refuse_axes(graph.model, "this study")

    given = gather(graph, inputs, varied, table, fit, uncopied, model.written, edition)
    # A derivative by a cell that was left empty would be 0, so such a column must be whole.
    if traced is None:
        given.with_gaps.clear()
    else:
        given.with_gaps.difference_update(traced)
    if table is not None or fit:  # these may choose another branch of a user's function
        graph = graph_of(resolve(graph.model, {**inputs, **_plain_values(given), **examples}))
    base = graph.model

    in_use = FitInUse(fit, graph, given) if fit else None
    found = resolve_inputs(graph, given, in_use)
    program, values = fold(graph, found, _traced_numbers(graph, traced), run_once)
    compiled, numbers, options = _as_arguments(graph, given, found, program, values)

    assumptions = Assumptions(graph, given, found, in_use, program, values, options)
    assumptions.refuse_unused_variation()
    warnings: list[str] = [*assumptions.warnings()]
    if in_use:
        warnings += extrapolation_warnings(fit, program.derive(values), graph.quantities)
        warnings += left_out(in_use, found)
    for line in warnings:
        log.warning(line)
    return Case(
        model=compiled,
        base=base,
        program=program,
        numbers=numbers,
        options=options,
        folded=values,
        bindings=found.bindings,
        declined=given.declined - found.derived,
        spare_columns=tuple(given.spare_columns),
        derived=tuple(name for name in base.inputs if name in found.derived),
        causes=_causes(base, found, program),
        quantities=dict(graph.quantities),
        assumptions=assumptions,
        warnings=tuple(warnings),
        where=table.where if table else None,
        edition=edition,
    )


def refuse_axes(model: Model, work: str) -> None:
    if model.axes:
        name, axes = next(iter(model.axes.items()))
        raise InputError(
            f"{name} of {model.name} has a value for each {' and '.join(axes)}, which {work} "
            "cannot handle: only evaluate takes a model with trailing axes"
        )


def refolded(
    case: Case,
    found: Resolution,
    *,
    traced: Collection[str] = (),
    run_once: bool = False,
    flags: bool = True,
) -> Case:
    """The case with other steps or other values, and a program that suits those. See `fold`."""
    graph, given = case.assumptions.graph, case.assumptions.given
    program, values = fold(graph, found, traced, run_once, flags)
    model, numbers, options = _as_arguments(graph, given, found, program, values)
    return replace(
        case, model=model, program=program, numbers=numbers, options=options, folded=values
    )


def with_values(found: Resolution, values: Arrays) -> Resolution:
    """As if the call had given these values, and not a study or a fit. A name is an index."""
    bindings = dict(found.bindings)
    for name, value in values.items():
        old, array = bindings[name].value, np.asarray(value, float)
        new = replace(old, places=array) if isinstance(old, Names) else array
        bindings[name] = Binding(new, "call")
    return replace(found, bindings=bindings)


def _plain_values(given: Given) -> dict[str, object]:
    """What was given, with the items themselves in place of their indices."""
    values: dict[str, object] = {}
    for name, binding in given.bindings.items():
        values[name] = binding.value.chosen if isinstance(binding.value, Names) else binding.value
    return values


def _traced_numbers(graph: Graph, traced: Collection[str] | None) -> list[str]:
    """Those of the traced names that have a derivative. None stands for every name."""
    numbers = []
    for name in graph.accepted:
        # An auxiliary input, such as the code of a curve, is no measurement.
        is_auxiliary = name in graph.model.inputs and graph.model.inputs[name].is_auxiliary
        if graph.is_number(name) and not is_auxiliary and (traced is None or name in traced):
            numbers.append(name)
    return numbers


def _as_arguments(
    graph: Graph, given: Given, found: Resolution, program: Program, values: Inputs
) -> tuple[Model, Arrays, dict[str, object]]:
    """The model that carries out a program, with its numbers and its options."""
    compiled = as_model(graph.model, program)
    studied = set(found.studied)

    # `complete` refuses a missing input, so 0 holds the place of each value that comes later.
    known: dict[str, object] = dict.fromkeys([*program.arguments, *found.studied], 0.0)
    known.update(values)
    for name, binding in found.bindings.items():
        if name in compiled.inputs and compiled.inputs[name].static:
            # An option that varies is an index in `compiled`, so this one has a single item.
            value = binding.value
            known[name] = value.chosen[0] if isinstance(value, Names) else value
    for name in given.declined - found.derived - studied:
        known[name] = None
    taken = {name: value for name, value in known.items() if name in compiled.inputs}

    items = []
    for names in found.names.values():
        items.extend(names.chosen)
    options: dict[str, object] = {}
    numbers: PyTree = {}  # arrays by name, on the host or on a device
    for name, value in compiled.complete(taken).items():
        if value is None or compiled.inputs[name].static:
            # A stack's table of curves must gain those of the user's own materials.
            options[name] = value.for_items(items) if isinstance(value, Constant) else value
        elif name not in studied:
            numbers[name] = value if is_on_device(value) else np.asarray(value, float)
    return compiled, numbers, options


def _causes(base: Model, found: Resolution, program: Program) -> tuple[str, ...]:
    """The given or assumed names from which the program derives values. See `Case.causes`."""
    read: set[str] = set()
    for step in program.derivations:
        if step.gives:
            read.update(step.reads)
    # Go back through the folded steps too. An input of the model is shown itself, so stop there.
    for step in reversed(found.derivations):
        if read.intersection(step.gives) - set(base.inputs):
            read.update(step.reads)
    assumed: list[str] = []
    for step in found.derivations:
        if not (step.derivation.when or step.derivation.is_remark):
            assumed += step.gives
    return tuple(name for name in (*found.bindings, *assumed) if name in read)
