"""Working out beforehand the steps whose values are constants, so that less is compiled.

This is an optimisation, and changes no value: the same steps run, only in NumPy.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from tcrjax.aliases import Arrays
from tcrjax.derivations.declaration import Names
from tcrjax.inputs.graph import Graph
from tcrjax.inputs.resolver import Resolution
from tcrjax.inputs.steps import ItemTables, Program, Step, at_once, with_choices
from tcrjax.models.declaration import REQUIRED, Model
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
    inputs, bindings = graph.model.inputs, found.bindings
    tables = {n: b.value.items for n, b in bindings.items() if isinstance(b.value, Names)}
    studied = [name for name, binding in bindings.items() if binding.origin == "study"]
    values = {
        name: np.asarray(spec.default, float)
        for name, spec in inputs.items()
        if not (
            spec.static or spec.default in (REQUIRED, None) or name in {*studied, *found.derived}
        )
    }
    values |= {
        n: b.numbers for n, b in bindings.items() if b.numbers is not None and n not in studied
    }
    partial = [n for n in inputs if n in traced and n in found.derived and n not in bindings]
    varying = {*studied, *traced} - set(partial)
    varying |= {name for name, value in values.items() if run_once and value.size >= LARGE}
    varying |= {name for name, value in values.items() if is_on_device(value)}

    steps: list[Step | Model] = []
    computed, arguments = set[str](), {*studied, *partial}
    for step in found.steps:
        if isinstance(step, Model):
            steps.append(step)
            computed.update(step.outputs)
            varying.update(step.outputs)
            continue
        known = values | _stand_ins(step, values, varying, tables)
        idle = {name for name in step.reads if known.get(name) is not values.get(name)}
        if varying.isdisjoint(set(step.reads) - idle):
            results, verdict = at_once(step, known, tables)
            limits = [*verdict.solved.values(), *(verdict.checked.values() if flags else ())]
            limits += [
                graph.quantity(n).domain.contains(known[n]) for n in step.reads if n in bindings
            ]
            values |= results
            if all(np.all(met) for met in limits):
                continue
            step = replace(step, gives=())  # so that its limits reach the status
        steps.append(step)
        arguments.update(set(step.reads) - computed)
        computed.update(step.gives)
        varying.update(step.gives)

    read = {name for step in found.steps if isinstance(step, Step) for name in step.reads}
    arguments |= read & set(traced) & set(values) - computed
    options = {name for name in tables if name in inputs and inputs[name].static}
    single = {name for name in options if name not in studied and not values[name].ndim}
    needed = [
        (name, tables[name]) for name in sorted(tables) if name in arguments | options - single
    ]
    plain = {n for n, spec in inputs.items() if not spec.static and n not in computed}
    arguments = (arguments | options) - single - plain
    return Program(tuple(steps), tuple(sorted(arguments)), tuple(needed), tuple(partial)), values


def _stand_ins(
    step: Step, values: Mapping[str, np.ndarray], varying: Collection[str], tables: ItemTables
) -> Arrays:
    """A 1 for each need of a step that has no effect, going by other values that are constants."""
    found: Arrays = {}
    for unused in step.way.unused:
        deciding = [
            name for name in unused.when.names if name not in varying and name not in unused.names
        ]
        if unused.applies(with_choices(np, values, tables, deciding)):
            found |= dict.fromkeys(unused.names, np.ones(()))
    return found
