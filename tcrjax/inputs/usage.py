"""Which of the values that were given reach the result, and why the others do not."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import jax

from tcrjax.aliases import Inputs
from tcrjax.inputs.steps import Step
from tcrjax.models.declaration import InnerModel, Model, Options, Unused
from tcrjax.notes import Note
from tcrjax.numerics.settings import standard_settings

OVERRIDDEN = "other inputs take precedence"


@dataclass
class Usage:
    """What reaches a result.

    Attributes:
        used: the names that the result depends on.
        reasons: for some of the others, why it does not.
        dropped: those of the others that reach only outputs which a chain then leaves aside.
        notes: on the models of a chain whose main output is replaced.
    """

    used: set[str] = field(default_factory=set)
    reasons: dict[str, str] = field(default_factory=dict)
    dropped: set[str] = field(default_factory=set)
    notes: list[Note] = field(default_factory=list)

    def reason(self, name: str) -> str:
        return self.reasons.get(name, OVERRIDDEN)


def trace_usage(
    steps: Sequence[Step | Model],
    options: Inputs,
    known: Inputs | None = None,
) -> Usage:
    """Follow the steps back from the result: by names alone, or also by the `known` values.

    The result of a chain is all that its last model gives, and the main output of each other one.
    """
    usage, later = Usage(), dict[str, str]()
    for step in reversed(steps):
        if isinstance(step, Model):
            reads: Collection[str] = _inputs_that_count(step, options, later, usage)
            for inner in step.traits.inner:
                reads = set(reads) - _ignored_within(inner, options, usage)
            conditions: Sequence[Unused] = step.traits.unused
        elif not usage.used.isdisjoint(step.gives):
            reads, conditions = step.reads, step.way.unused
        else:
            if not step.way.gives:  # a check may say why what it reads changes no result
                usage.reasons |= {n: c.when.text for c in step.way.unused for n in c.names}
            for name in usage.reasons.keys() & step.gives:
                usage.reasons = dict.fromkeys(step.reads, usage.reasons[name]) | usage.reasons
                usage.dropped.update(step.reads if name in usage.dropped else ())
            continue
        idle = {n: c.when.text for c in conditions if known and c.applies(known) for n in c.names}
        usage.reasons = idle | usage.reasons
        usage.used.update(name for name in reads if name not in idle)
    return usage


def _inputs_that_count(
    link: Model, options: Inputs, later: dict[str, str], usage: Usage
) -> Collection[str]:
    """`later` has the outputs of the later models, each with the last model that gives it."""
    main, wanted = next(iter(link.outputs)), usage.used & set(link.outputs)
    if not later:
        wanted = set(link.outputs)
    elif main not in later:
        wanted.add(main)
    elif main not in wanted:
        text = f"the {main} of {link.name} is overwritten, unused, by that of {later[main]}"
        advice = ": a chain passes outputs on by name, and does not add resistances in series. "
        advice += "For that, use tcrjax.stack"
        usage.notes.append(Note("remark", text) if wanted else Note("warning", text + advice))
    last = next(iter(later.values()), link.name)
    later.update({name: link.name for name in link.outputs if name not in later})
    usage.used -= set(link.outputs)
    if len(wanted) == len(link.outputs):
        return link.inputs
    chosen = tuple((name, options[name]) for name in link.inputs if name in options)
    counts = {name for name, _ in chosen if wanted}.union(
        *(_dependence(link, chosen)[n] for n in wanted)
    )
    for name in set(link.inputs) - counts:
        usage.reasons.setdefault(name, f"the result of {last} does not depend on it")
        usage.dropped.update([name] if wanted else [])
    return counts


def _ignored_within(inner: InnerModel, options: Inputs, usage: Usage) -> set[str]:
    """The inputs of a part that is a chain, which reach only outputs that the whole ignores."""
    outer, wanted = inner.scope.outer, set(inner.outputs)
    if len(inner.model.links) == 1:
        return set()
    for link in reversed(inner.model.links):
        own = wanted & set(link.outputs)
        is_option = (
            name for name, spec in link.inputs.items() if spec.static or spec.default is None
        )
        chosen = tuple((name, options[outer(name)]) for name in is_option if outer(name) in options)
        wanted -= own
        wanted.update(
            *(_dependence(link, chosen)[name] for name in own), dict(chosen) if own else ()
        )
    keys = [inner.scope.key(name) for name in inner.model.inputs if name not in wanted]
    ignored = {str(key) for key in keys if key.part == inner.scope.part}
    for name in ignored:
        usage.reasons.setdefault(name, f"the result of {inner.scope.part} does not depend on it")
    usage.dropped |= ignored
    return ignored


@lru_cache(maxsize=64)
def _dependence(model: Model, options: Options) -> dict[str, set[str]]:
    """For each output of a model, the numeric inputs that it is computed from."""
    names = [name for name in model.inputs if name not in dict(options)]

    def outputs(*numbers: jax.Array) -> list[jax.Array]:
        result = model.function(**dict(zip(names, numbers, strict=True)), **dict(options))
        return [getattr(result, name) for name in model.outputs]

    with standard_settings(), jax.enable_x64(True):
        traced = jax.make_jaxpr(outputs)(*[jax.ShapeDtypeStruct((), float)] * len(names)).jaxpr
    sources = {id(variable): {name} for variable, name in zip(traced.invars, names, strict=True)}
    for equation in traced.eqns:
        found = set[str]().union(*(sources.get(id(variable), ()) for variable in equation.invars))
        sources |= {id(variable): found for variable in equation.outvars}
    ends = zip(model.outputs, traced.outvars, strict=True)
    return {name: sources.get(id(variable), set()) for name, variable in ends}
