"""Saying what was assumed, what was not used, and which values of a fit gave way."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcrjax.aliases import Inputs
from tcrjax.derivations.declaration import Context, Names
from tcrjax.errors import InputError
from tcrjax.formats.fit import FitValues, details
from tcrjax.inputs.graph import Graph
from tcrjax.inputs.precedence import Binding, Given
from tcrjax.inputs.resolver import Resolution, context_of
from tcrjax.inputs.steps import Program, Step, with_choices
from tcrjax.inputs.usage import Usage, trace_usage
from tcrjax.models.declaration import REQUIRED
from tcrjax.notes import Note
from tcrjax.quantity import Quantity


@dataclass
class Assumptions:
    """The notes on one binding. Those that need every design's values wait until they are read."""

    graph: Graph
    given: Given
    found: Resolution
    fit: FitValues | None
    program: Program
    values: dict[str, np.ndarray]
    options: Inputs

    def __getstate__(self) -> dict[str, object]:
        """The notes alone, since a user's own function may not pickle."""
        return {"notes": self.notes}

    @property
    def is_whole(self) -> bool:
        """Whether it has more than the notes, which are all that is pickled."""
        return "graph" in vars(self)

    @cached_property
    def by_names(self) -> Usage:
        return trace_usage(self.found.steps, self._examples)

    @property
    def _examples(self) -> dict[str, object]:
        """The model's options, with the first of any that varies."""
        tables = {name: items for name, items in self.program.tables if self._is_option(name)}
        return {name: items[0] for name, items in tables.items() if items} | dict(self.options)

    def refuse_idle_variation(self) -> None:
        """A study may not vary a shorthand from which nothing follows."""
        usage = self.by_names
        for name, binding in self.found.bindings.items():
            if binding.origin == "study" and name not in {*self.graph.model.inputs, *usage.used}:
                fixed = [
                    n for n in self.found.bindings if n != name and name in self.graph.sources([n])
                ]
                reason = f"{', '.join(fixed)} would have to follow from it; leave one out"
                reason = reason if fixed else usage.reason(name)
                raise InputError(f"varying {name} would change nothing: {reason}")

    def warnings(self) -> list[Note]:
        usage = self.by_names
        notes = [note for note in (*self.found.notes, *usage.notes) if note.kind == "warning"]
        notes += _unused(
            (n for n in self._given_now() if n in usage.dropped and n not in usage.used), usage
        )
        for name, binding in self.given.bindings.items():
            is_lost = name in self.found.displaced or name not in usage.used
            if binding.origin == "fitted" and is_lost:
                notes.append(self._displaced(name, binding, usage))
        return list(dict.fromkeys(notes))

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        values = self.program.on_host(self.values)
        context = context_of(self.graph, self.given, self.found, {**values, **self.options})
        passed_on = {name for link in self.graph.model.links[:-1] for name in link.outputs}
        tables = {name: names.items for name, names in context.names.items()}
        numbers = [name for name in values if name not in passed_on and not self._is_option(name)]
        known = with_choices(np, values, tables, numbers) | dict(self.options)
        usage = trace_usage(self.found.steps, self._examples, known)
        notes = [*self._from_fit(usage), *self.given.notes]
        for step in self.found.steps:
            if isinstance(step, Step):
                notes += self._derived(step, context, usage)
        notes += [
            note
            for note in (*self.found.notes, *usage.notes)
            if note.kind not in ("warning", "unknown")
        ]
        notes += _unused((name for name in self._given_now() if name not in usage.used), usage)
        notes += [Note("remark", line) for line in self.graph.model.traits.caveats]
        return tuple(dict.fromkeys(notes))

    @cached_property
    def _last_giving(self) -> dict[str, Step]:
        return {n: step for step in self.found.steps if isinstance(step, Step) for n in step.gives}

    def _is_option(self, name: str) -> bool:
        return name in self.graph.model.inputs and self.graph.model.inputs[name].static

    def _given_now(self) -> list[str]:
        """What the user gave, but for a default that was only written out."""
        inputs = self.graph.model.inputs
        return [
            name
            for name, binding in self.found.bindings.items()
            if not binding.is_from_fit
            and not (
                name in inputs
                and np.ndim(binding.numbers) == 0
                and binding.value is not None
                and binding.value == inputs[name].default
            )
        ]

    def _from_fit(self, usage: Usage) -> Iterator[Note]:
        if not self.fit:
            return
        for parameter in details(self.fit).parameters:
            binding = self.found.bindings.get(parameter.input)
            shown = Quantity(unit=parameter.unit).read(self.fit.values[parameter.name], digits=6)
            if binding and binding.origin == "fitted":
                yield Note("fitted", "from the fit", parameter.name, shown)
            elif binding:
                how = "varied" if binding.origin == "study" else "given"
                reason = f"{parameter.input} is {how}"
                yield Note("unused", reason, f"the fit's {parameter.name} = {shown}")
        for name, binding in (self.given.bindings | self.found.bindings).items():
            if binding.is_from_fit and name not in details(self.fit).inputs:
                if name in self.found.bindings:
                    yield Note("fitted", "as held in the fit", name, self._shown(name, binding))
                if name in self.found.displaced:
                    yield self._displaced(name, binding, usage)

    def _displaced(self, name: str, binding: Binding, usage: Usage) -> Note:
        changes = self.found.displaced.get(name, ())
        subject = f"the fit's {name} = {self._shown(name, binding)}"
        causes = " or ".join(change.name for change in changes)
        if not changes:
            return Note("unused", usage.reason(name), subject)
        if name in self.found.bindings:  # it stands in the other designs
            subject += f", where {causes} is not that of the fit"
            return Note("unused", f"it follows from {causes}", subject)
        return Note("unused", f"it follows from {causes}, which is not that of the fit", subject)

    def _shown(self, name: str, binding: Binding) -> str:
        if isinstance(names := binding.value, Names):
            return ", ".join(names.labels[place] for place in names.used)
        if binding.numbers is None:
            return str(binding.value)
        return _extent(self.graph.quantity(name), binding.numbers)

    def _derived(self, step: Step, context: Context, usage: Usage) -> Iterator[Note]:
        sources, last = step.derivation.source, self._last_giving
        for name in step.gives or [""]:
            is_required = name in context.inputs and context.inputs[name].default is REQUIRED
            if (name and not (name in usage.used or is_required)) or last.get(name, step) != step:
                continue
            source = sources[name] if isinstance(sources, Mapping) else sources
            if not (text := source if isinstance(source, str) else source(context)):
                continue
            if not name or " " in name:
                yield Note("remark", text)
            elif name not in self.graph.accepted:
                continue
            elif name in context.values:
                yield Note(
                    "derived", text, name, _extent(self.graph.quantity(name), context.values[name])
                )
            else:
                yield Note("follows", text, name, ", ".join(self._unknown_causes(step, context)))

    def _unknown_causes(self, step: Step, context: Context) -> dict[str, None]:
        """What a step follows that only the study will know: its inputs, and models' outputs."""
        giving = self._last_giving
        causes: dict[str, None] = {}
        for name in step.reads:
            if name not in context.values and name not in step.gives:
                causes |= (
                    self._unknown_causes(giving[name], context) if name in giving else {name: None}
                )
        return causes


def _extent(quantity: Quantity, values: np.ndarray) -> str:
    low, high = (np.min(values), np.max(values)) if values.size else (np.nan, np.nan)
    return quantity.read(high) if low == high else quantity.read(low, high, digits=4)


def _unused(names: Iterable[str], usage: Usage) -> list[Note]:
    """A note for each reason, on the names that it holds for."""
    grouped: dict[str, list[str]] = {}
    for name in names:
        grouped.setdefault(usage.reason(name), []).append(name)
    return [Note("unused", reason, ", ".join(some)) for reason, some in grouped.items()]
