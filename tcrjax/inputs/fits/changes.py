"""Where what is given now differs from what a fit was made with."""

from dataclasses import dataclass, field, fields, replace

import jax
import numpy as np

from tcrjax.derivations.declaration import Choice, Names
from tcrjax.formats.fit import FitValues, details
from tcrjax.formats.records import to_json
from tcrjax.inputs.graph import Graph
from tcrjax.inputs.precedence import Given
from tcrjax.inputs.steps import Change
from tcrjax.numerics.settings import standard_settings
from tcrjax.runtime.on_device import namespace

_ROUNDING = 1e-6  # relative; float32 must not make a value seem new


@dataclass
class FitInUse:
    """A fit's `values`, beside all that the study which uses them was `given`."""

    values: FitValues
    graph: Graph
    given: Given
    _changes: dict[tuple[str, bool], Change | None] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, object]:
        """Without the fit's own model, which may be a user's function and not pickle."""
        stored = {each.name: getattr(self.values, each.name) for each in fields(FitValues)}
        stored["_details"] = replace(details(self.values), model=None)
        return vars(self) | {"values": FitValues(**stored)}

    def is_withdrawn(self, name: str) -> bool:
        """Whether the fit had a value for a name that is now given as None."""
        more = details(self.values)
        had_it = more.given.get(name) is not None or name in more.varied
        return had_it and name in self.given.declined

    def change(self, name: str, of_fitted: bool = False) -> Change | None:
        """How a name that is given now differs from the fit's; None if it does not.

        Args:
            of_fitted: whether a fitted value is at stake. A name that the fit has no record of then
                counts as the same if the figures that follow from it are those that the fit had.
        """
        if (name, of_fitted) not in self._changes:
            self._changes[name, of_fitted] = self._compare(name, of_fitted)
        return self._changes[name, of_fitted]

    def _compare(self, name: str, of_fitted: bool) -> Change | None:
        graph, fit = self.graph, self.values
        if name in graph.model.inputs and not graph.model.inputs[name].declared:
            return None  # nothing is known to follow from an argument of a plain function
        if name in self.given.declined:
            return Change(name)
        if name in details(fit).inputs and name in graph.known:
            return None  # the rest of the fit held for any value of it
        binding = self.given.bindings[name]
        if (values := binding.numbers) is None:
            return Change(name)
        if isinstance(names := binding.value, Names) and name in graph.known:
            seen, same = _identities(graph, fit, name), []
            for place in names.used:
                is_seen = to_json(graph.known[name].identify(names.items[place])) in seen
                if is_seen or (of_fitted and not seen and _agrees(graph, fit, name, names, place)):
                    same.append((float(place), float(place)))
            found = Change(name, tuple(same))
        else:
            found = Change(name, _interval(fit, name))
        with standard_settings(), jax.enable_x64(True):
            differs = found.where(namespace([values]), values)
            return Change(name) if differs.all() else found if differs.any() else None


def widened(low: float, high: float) -> tuple[float, float]:
    """An interval with room for rounding."""
    return low - _ROUNDING * abs(low), high + _ROUNDING * abs(high)


def _identities(graph: Graph, fit: FitValues, name: str) -> list[str]:
    """The items that a name stood for in the fit. Format 2 has only its spelling."""
    shorthand, seen, given = graph.known[name], details(fit).seen, details(fit).given
    if name not in seen and given.get(name) is not None and shorthand.catalogue:
        return [to_json(shorthand.identify(shorthand.catalogue(name, {}).find(given[name])))]
    return [to_json(item) for item in seen.get(name, ())]


def _interval(fit: FitValues, name: str) -> tuple[tuple[float, float], ...]:
    value = (fit.fixed | details(fit).given | fit.values).get(name)
    if isinstance(value, int | float):
        return (widened(value, value),)
    ends = details(fit).ranges.get(name) or details(fit).seen.get(name)
    return (widened(ends[0], ends[1]),) if ends else ()


def _agrees(graph: Graph, fit: FitValues, name: str, names: Names, place: int) -> bool:
    """Whether an item gives the very figures that the fit held, and gives at least one."""
    held = fit.fixed | details(fit).given
    known = {n: np.asarray(value) for n, value in held.items() if isinstance(value, float)}
    arguments = known | {name: Choice(np, names.items, np.asarray(float(place)))}
    agree: dict[str, bool] = {}
    for way in graph.ways:
        needs, gives, function = way.needs, way.gives, way.derivation.function
        is_usable = name in needs and set(needs) <= set(arguments)
        if function and is_usable and len(gives) == 1 and gives[0] in known:
            value = function(np, *(arguments[need] for need in needs))
            value = value[0] if isinstance(value, tuple) else value
            agree.setdefault(gives[0], bool(np.isclose(value, known[gives[0]], _ROUNDING, 0)))
    return bool(agree) and all(agree.values())
