"""Working out beforehand the steps whose values are constants, so that less is compiled.

A compiler calls this constant folding. It changes no value: the same steps run, only in NumPy.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from tcrjax.aliases import Arrays
from tcrjax.inputs.graph import Graph
from tcrjax.inputs.resolver import Resolution
from tcrjax.inputs.steps import ItemTables, Program, Step, run_eagerly, with_choices
from tcrjax.models.declaration import REQUIRED, Model
from tcrjax.models.verdict import Verdict
from tcrjax.runtime.on_device import is_on_device

LARGE = 2**16  # designs from which a step is quicker compiled than in NumPy


def fold(
    graph: Graph, found: Resolution, traced: Collection[str], run_once: bool, flags: bool = True
) -> tuple[Program, Arrays]:
    """The program that remains, and the values that are known before it runs.

    Args:
        traced: the names that will be differentiated by, or redrawn.
        run_once: whether the program will run only once, so that it may as well take large arrays.
        flags: whether status 1 is wanted. If not, a step stays only for an impossible design.
    """
    tables = {name: names.items for name, names in found.names.items()}
    values = _starting_values(graph, found)
    partial = []  # see `Program.partial`
    for name in graph.model.inputs:
        if name in traced and name in found.derived and name not in found.bindings:
            partial.append(name)

    # A step that reads one of these names stays in the program.
    varying = {*found.studied, *traced} - set(partial)
    for name, value in values.items():
        if (run_once and value.size >= LARGE) or is_on_device(value):
            varying.add(name)

    steps: list[Step | Model] = []
    computed: set[str] = set()  # by the steps that stay
    arguments = {*found.studied, *partial}
    for step in found.steps:
        if isinstance(step, Model):
            steps.append(step)
            computed.update(step.outputs)
            varying.update(step.outputs)
            continue
        stand_ins = _stand_ins(step, values, varying, tables)
        if varying.isdisjoint(set(step.reads) - set(stand_ins)):
            known = values | stand_ins
            results, verdict = run_eagerly(step, known, tables)
            values.update(results)
            if _meets_limits(verdict, flags) and _is_possible(graph, found, step, known):
                continue
            # Its values are known. It stays all the same, so that its limits reach the status.
            step = replace(step, gives=())
        steps.append(step)
        arguments.update(set(step.reads) - computed)
        computed.update(step.gives)
        varying.update(step.gives)

    # A traced name is an argument even if only folded steps read it. Its derivative is then 0.
    for step in found.derivations:
        for name in step.reads:
            if name in traced and name in values and name not in computed:
                arguments.add(name)

    varying_options, fixed_options = _options(graph, found, values)
    arguments.update(varying_options)
    needed_tables = [(name, tables[name]) for name in sorted(tables) if name in arguments]
    arguments -= fixed_options
    for name, spec in graph.model.inputs.items():
        if not spec.static and name not in computed:  # the model takes this number in any case
            arguments.discard(name)
    # The names are sorted, so that the order in which they were given makes no second program.
    program = Program(tuple(steps), tuple(sorted(arguments)), tuple(needed_tables), tuple(partial))
    return program, values


def _starting_values(graph: Graph, found: Resolution) -> Arrays:
    """The numbers that are known before any step: the model's defaults, and what was given."""
    studied = set(found.studied)
    values = {}
    for name, spec in graph.model.inputs.items():
        has_default = not spec.static and spec.default not in (REQUIRED, None)
        if has_default and name not in studied and name not in found.derived:
            values[name] = np.asarray(spec.default, float)
    for name, binding in found.bindings.items():
        if binding.numbers is not None and name not in studied:
            values[name] = binding.numbers
    return values


def _stand_ins(
    step: Step, values: Mapping[str, np.ndarray], varying: Collection[str], tables: ItemTables
) -> Arrays:
    """A 1 for each need of a step that has no effect, going by other values that are constants.

    Such a need may vary, and the step is still a constant. A vacuum's conductivity, for example,
    is 0 at every temperature.
    """
    stand_ins: Arrays = {}
    for unused in step.derivation.unused:
        deciding = []
        for name in unused.when.names:
            if name not in varying and name not in unused.names:
                deciding.append(name)
        if unused.applies(with_choices(np, values, tables, deciding)):
            stand_ins.update(dict.fromkeys(unused.names, np.ones(())))
    return stand_ins


def _meets_limits(verdict: Verdict, flags: bool) -> bool:
    """Whether every design has a solution and, with `flags`, is inside the checked range too."""
    limits = list(verdict.solved.values())
    if flags:
        limits.extend(verdict.checked.values())
    return all(np.all(met) for met in limits)


def _is_possible(graph: Graph, found: Resolution, step: Step, known: Arrays) -> bool:
    """Whether each given value that a step reads is inside its domain, in every design."""
    for name in step.reads:
        if name in found.bindings and not np.all(graph.quantity(name).domain.contains(known[name])):
            return False
    return True


def _options(graph: Graph, found: Resolution, values: Arrays) -> tuple[set[str], set[str]]:
    """The model's options that were read as indices: those that vary, and those that do not."""
    inputs, studied = graph.model.inputs, found.studied
    varying, fixed = set(), set()
    for name in found.names:
        if name not in inputs or not inputs[name].static:
            continue
        if name in studied or values[name].ndim:
            varying.add(name)
        else:
            fixed.add(name)
    return varying, fixed
