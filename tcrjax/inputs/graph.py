"""Which derivations a model can use, and so which names it accepts. No value enters here."""

from collections.abc import Callable, Collection, Iterable
from functools import lru_cache

from tcrjax.derivations import DERIVATIONS, SHORTHANDS
from tcrjax.derivations.declaration import Derivation, Shorthand
from tcrjax.errors import InputError, unknown
from tcrjax.inputs.scoping import derivations_within, shorthands_within
from tcrjax.models.declaration import Model
from tcrjax.quantity import Quantity


class Graph:
    """The derivations that are open to one model, as a graph of names.

    Attributes:
        derivations, known: all the derivations and shorthands that there are, for its parts too.
        shorthands: the names that it accepts for the sake of its derivations. One of its own
            inputs is among them only if it is looked up in the same way, as a scan is.
        hidden: its inputs that are called like a shorthand, and are something else.
        quantities: what each of its inputs, shorthands and outputs is.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.derivations, self.known = list(DERIVATIONS.values()), dict(SHORTHANDS)
        for scope in model.traits.scopes:
            self.derivations += derivations_within(scope).values()
            self.known |= {n: s for n, s in shorthands_within(scope).items() if n not in self.known}
        usable = [
            derivation
            for derivation in self.derivations
            if (not derivation.topic or derivation.topic in model.traits.derivations)
            and (not derivation.takes or not model.inputs.keys().isdisjoint(derivation.takes))
        ]
        self.checks = [derivation for derivation in usable if not derivation.gives]
        self._giving: dict[str, list[Derivation]] = {}
        for derivation in usable:
            for name in derivation.gives:
                self._giving.setdefault(name, []).append(derivation)
        self._triggers = {d.name: self._upstream(causes_of(d), causes_of) for d in usable}
        looked_up = {n for n in model.inputs if n in self.known and self.known[n].catalogue}
        self.hidden = {n for n in looked_up if not _is_object(model, n)}
        checked = {name for check in self.checks if check.topic for name in check.needs}
        needed = self.sources({*model.inputs, *checked} - self.hidden) - set(model.inputs)
        needed |= looked_up - self.hidden
        self.shorthands: dict[str, Shorthand] = {n: s for n, s in self.known.items() if n in needed}
        own = {name: spec.quantity for name, spec in model.inputs.items()}
        self.quantities: dict[str, Quantity] = {n: s.quantity for n, s in self.shorthands.items()}
        self.accepted = list(own | self.quantities)
        self.quantities |= own | model.outputs

    def giving(self, name: str) -> list[Derivation]:
        return self._giving.get(name, [])

    def triggers(self, derivation: Derivation) -> set[str]:
        """Every name that makes a derivation be tried, directly or through others."""
        return self._triggers[derivation.name]

    def sources(self, names: Iterable[str], settled: Collection[str] = ()) -> set[str]:
        """These names, and all that they can follow from without passing a settled one."""
        found = self._upstream(names, lambda derivation: derivation.needs, settled)
        return found.union(*(self.known[name].settings for name in found if name in self.known))

    def quantity(self, name: str) -> Quantity:
        """What an input is. An output of the same name may be declared otherwise."""
        spec = self.model.inputs.get(name)
        return spec.quantity if spec else self.quantities.get(name, Quantity())

    def is_number(self, name: str) -> bool:
        spec = self.model.inputs.get(name)
        return not spec.static if spec else self.quantity(name).unit is not None

    def require(self, name: str) -> None:
        """Refuse a name that the model does not accept."""
        if name in self.accepted:
            return
        if name not in self.known:
            raise unknown("input", name, self.accepted, f"of {self.model.name}")
        advice = self.known[name].advice or f"it takes {', '.join(self.accepted)}"
        raise InputError(f"{name} has no effect on {self.model.name}; {advice}")

    def _upstream(
        self,
        names: Iterable[str],
        behind: Callable[[Derivation], Iterable[str]],
        settled: Collection[str] = (),
    ) -> set[str]:
        found: set[str] = set()
        waiting = list(names)
        while waiting:
            if (name := waiting.pop()) not in found and name not in settled:
                found.add(name)
                waiting += [
                    cause for derivation in self.giving(name) for cause in behind(derivation)
                ]
        return found


@lru_cache(maxsize=128)
def graph_of(model: Model) -> Graph:
    return Graph(model)


def causes_of(derivation: Derivation) -> tuple[str, ...]:
    """The names that a derivation follows from. Its other needs are only conditions."""
    return derivation.when or derivation.needs


def _is_object(model: Model, name: str) -> bool:
    spec = model.inputs[name]
    return spec.declared and spec.static and not spec.choices
