"""Choosing the derivations that provide a model's open inputs, from the names that were given."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tcrjax.aliases import PyTree
from tcrjax.derivations.declaration import Context, Derivation, Names
from tcrjax.errors import InputError
from tcrjax.formats.fit import FitValues
from tcrjax.inputs.changes import Change, change
from tcrjax.inputs.graph import Graph, causes_of
from tcrjax.inputs.precedence import Binding, Given
from tcrjax.inputs.steps import Step
from tcrjax.models.declaration import REQUIRED, Model
from tcrjax.notes import Note


@dataclass
class Resolution:
    """The steps in their order, and where each other value comes from.

    Attributes:
        bindings: the given values that still stand.
        derived: the values that steps give, and the names of those steps.
        displaced: for each value of a fit that gives way in some design, what has changed.
    """

    bindings: dict[str, Binding]
    steps: list[Step | Model] = field(default_factory=list)
    provided: set[str] = field(default_factory=set)
    derived: set[str] = field(default_factory=set)
    displaced: dict[str, tuple[Change, ...]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


def resolve_inputs(graph: Graph, given: Given, fit: FitValues | None) -> Resolution:
    resolver = _Resolver(graph, given, fit)
    for link in graph.model.links:
        resolver.add(link)
    return resolver.found


def context_of(
    graph: Graph, given: Given, found: Resolution, values: Mapping[str, PyTree], target: str = ""
) -> Context:
    bindings = found.bindings
    names = {n: b.value for n, b in bindings.items() if isinstance(b.value, Names)}
    varied = [
        n for n, b in bindings.items() if b.origin == "study" or getattr(b.numbers, "size", 1) > 1
    ]
    return Context(
        graph.model.inputs, names, bindings, varied, given.declined, found.derived, values, target
    )


class _Resolver:
    """Works back from each input of a model to values that were given."""

    def __init__(self, graph: Graph, given: Given, fit: FitValues | None) -> None:
        self.graph, self.given, self.fit = graph, given, fit
        self.inputs = graph.model.inputs
        self.found = Resolution(dict(given.bindings))
        self.outputs: set[str] = set()
        self.open: set[str] = set()  # being provided, and so no use to their own derivations
        self.target = ""
        self.options = {n: b.value for n, b in given.bindings.items() if b.numbers is None}

    def add(self, link: Model) -> None:
        """Provide the inputs of one model of a chain, then add it and the checks that follow it."""
        for name in link.inputs:
            self.target = name
            self.provide(name)
        self.found.steps.append(link)
        self.outputs.update(link.outputs)
        for check in self.graph.checks:
            is_due = (
                check.topic in link.traits.derivations
                if check.topic
                else check.name not in self.found.derived
            )
            if is_due and (not check.when or self.triggers(check)):
                self.first([check])

    def provide(self, name: str) -> bool:
        """Whether a name can have a value, adding the steps that it takes."""
        if name in self.outputs or name in self.found.provided:
            return True
        if name in self.graph.hidden or name in self.open:
            return False
        binding, ways = self.found.bindings.get(name), self.graph.giving(name)
        self.refuse_rivals(ways)
        if binding and not binding.is_from_fit:
            can = True
        else:
            asked = [way for way in ways if self.is_asked_for(way, name)]
            self.open.add(name)
            try:
                can = self.displace(name, asked) or bool(binding) or self.derive(name, asked)
            finally:
                self.open.remove(name)
        if can:
            self.found.provided.add(name)
        return can

    def derive(self, name: str, asked: list[Derivation]) -> bool:
        """Take a derivation that was asked for, a fit's figure, the default, or an assumption."""
        spec = self.inputs.get(name)
        stored = (
            self.fit.fixed.get(name)
            if self.fit and spec and name not in self.given.declined
            else None
        )
        try:
            if self.first(asked):
                return True
        except InputError:
            # Nothing is amiss if the user has changed nothing, and the fit did without this.
            is_optional = (
                spec and spec.default is not REQUIRED and all(map(self.rests_on_fit, asked))
            )
            if not (self.fit and (is_optional or stored is not None)) or self.changes(name, False):
                raise
        if spec is None:
            return self.first(way for way in self.graph.giving(name) if not (way.when or way.topic))
        if stored is not None:
            value = stored if spec.static else np.asarray(stored, float)
            self.found.bindings[name] = Binding(value, "held")
        return stored is not None or spec.default not in (REQUIRED, None)

    def displace(self, name: str, asked: list[Derivation]) -> bool:
        """Derive a name anew if it would come from the fit, and the user has changed its cause."""
        binding = self.found.bindings.get(name)
        if not (self.fit and (binding or (asked and self.rests_on_fit(asked[0])))):
            return False
        fresh = self.changed_ways(name, False)
        if not fresh:
            return False
        changes = tuple(dict.fromkeys(c for found in fresh.values() for c in found))
        only_where = changes if all(c.same for c in changes) else ()

        def replace() -> bool:
            if only_where:  # the other designs keep what they would have had
                for kept in next(iter(fresh)).gives:
                    if kept not in self.found.bindings and kept not in self.found.derived:
                        self.first(
                            w for w in self.graph.giving(kept) if w not in fresh or w.is_default
                        )
            return self.first(fresh, changes, only_where)

        try:
            return self.attempt(replace)
        except InputError as error:
            causes = " and ".join(c.name for c in changes)
            text = f"{name} stays as it was in the fit, although {causes} has changed: {error}"
            self.found.notes.append(Note("warning", text))
            return False

    def first(
        self,
        ways: Iterable[Derivation],
        changes: tuple[Change, ...] = (),
        only_where: tuple[Change, ...] = (),
    ) -> bool:
        """Add the first derivation that works. If none does, raise the first error."""
        errors = []
        for way in ways:
            try:
                if self.attempt(partial(self.apply, way, changes, only_where)):
                    return True
            except InputError as error:
                errors.append(error)
        if errors:
            raise errors[0]
        return False

    def attempt(self, action: Callable[[], bool]) -> bool:
        """Do something, and undo what it added unless it succeeds."""
        before = Resolution(*map(copy, vars(self.found).values()))
        succeeded = False
        try:
            succeeded = action()
        finally:
            if not succeeded:
                self.found = before
        return succeeded

    def apply(
        self, way: Derivation, changes: tuple[Change, ...], only_where: tuple[Change, ...]
    ) -> bool:
        if any(
            self.is_given_now(n) or (n in self.found.provided and not only_where) for n in way.gives
        ):
            return False
        for need in way.needs:
            if not self.provide(need):
                if need in way.missing:
                    given = ", ".join(sorted(self.triggers(way)))
                    raise InputError(way.missing[need].format(target=self.target, given=given))
                return False
        found = self.found
        if way.applies or way.check:
            context = context_of(self.graph, self.given, found, self.options, self.target)
            if way.applies and not way.applies(context):
                return False
            found.notes += (way.check and way.check(context)) or ()
        if way.function:
            found.steps.append(Step.of(way, only_where))
        found.provided.update(way.gives)
        found.derived.update((way.name, *way.gives))
        for name in found.bindings.keys() & way.gives:
            found.displaced[name] = only_where or changes
            if not only_where:
                del found.bindings[name]
        return True

    def is_given_now(self, name: str) -> bool:
        binding = self.given.bindings.get(name)
        return bool(binding and not binding.is_from_fit and name not in self.graph.hidden)

    def triggers(self, way: Derivation) -> set[str]:
        """The given values, and the outputs of earlier models, that make a derivation be tried."""
        return self.graph.triggers(way) & {*self.found.bindings, *self.outputs} - self.graph.hidden

    def is_asked_for(self, way: Derivation, name: str) -> bool:
        """A model's own default stands against whatever its other inputs imply."""
        if not way.when:
            return bool(way.topic)
        has_default = name in self.inputs and self.inputs[name].default is not REQUIRED
        return bool(self.triggers(way).difference(self.inputs if has_default else ()))

    def rests_on_fit(self, way: Derivation) -> bool:
        return not any(
            self.is_given_now(name) or name in self.outputs for name in self.triggers(way)
        )

    def refuse_rivals(self, ways: list[Derivation]) -> None:
        for way in ways:
            for rival in filter(self.is_given_now, way.excludes):
                if causes := list(filter(self.is_given_now, set(way.when) - set(self.inputs))):
                    raise InputError(f"give {min(causes)} or {rival}, not both")

    def changed_ways(
        self, name: str, of_fitted: bool, path: tuple[str, ...] = ()
    ) -> dict[Derivation, list[Change]]:
        """The derivations of a name whose causes differ from the fit's, with those changes.

        `path` has the names that led here, since a force and a pressure follow from each other.
        """
        binding = self.given.bindings.get(name)
        is_fitted = bool(binding and binding.origin == "fitted")
        ways = [way for way in self.graph.giving(name) if not (is_fitted and way.is_default)]
        found = {
            way: [
                c
                for cause in causes_of(way)
                if cause not in path
                for c in self.changes(cause, of_fitted or is_fitted, (*path, name))
            ]
            for way in ways
        }
        return {way: changes for way, changes in found.items() if changes}

    def changes(self, name: str, of_fitted: bool, path: tuple[str, ...] = ()) -> list[Change]:
        if not self.is_given_now(name):
            found = self.changed_ways(name, of_fitted, path)
            return [c for changes in found.values() for c in changes]
        if not self.fit or (name in self.inputs and not self.inputs[name].declared):
            return []
        own = change(self.graph, self.fit, name, self.given.bindings[name], of_fitted)
        return [own] if own else []
