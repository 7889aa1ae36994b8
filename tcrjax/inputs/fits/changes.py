"""Where what is given now differs from what a fit was made with.

A value from a fit belongs to the material, finish or gas of its data. It gives way when the user
names another, and stands when the same is named again.
"""

from dataclasses import dataclass
from types import ModuleType

import jax
import numpy as np

from tcrjax.aliases import Values
from tcrjax.derivations.declaration import Choice, Names
from tcrjax.formats.fit import FitValues, details
from tcrjax.formats.records import to_json
from tcrjax.inputs.graph import Graph
from tcrjax.inputs.precedence import Binding
from tcrjax.numerics.settings import standard_settings
from tcrjax.runtime.on_device import namespace

_ROUNDING = 1e-6  # relative; float32 must not make a value seem new


@dataclass(frozen=True)
class Change:
    """An input that differs from the fit's, except where it lies in one of the `same` intervals."""

    name: str
    same: tuple[tuple[float, float], ...] = ()

    def where(self, xp: ModuleType, values: Values) -> Values:
        differs = xp.ones(xp.shape(values), bool)
        for low, high in self.same:
            differs &= (values < low) | (values > high)
        return differs


def change(
    graph: Graph, fit: FitValues, name: str, binding: Binding, of_fitted: bool
) -> Change | None:
    """How a value that is given now differs from the fit's; None if it does not.

    Args:
        of_fitted: whether a fitted value is at stake. A name that the fit has no record of then
            counts as the same if the figures that follow from it are those that the fit had.
    """
    if name in details(fit).inputs and name in graph.known:
        return None  # the rest of the fit held for any value of it
    if (values := binding.numbers) is None:
        return Change(name)
    if isinstance(names := binding.value, Names):
        seen = _identities(graph, fit, name)
        same = [
            (place, place)
            for place in names.used
            if (to_json(graph.known[name].identify(names.items[place])) in seen)
            or (of_fitted and not seen and _agrees(graph, fit, name, names, place))
        ]
        found = Change(name, tuple(same))
    else:
        found = Change(name, _interval(fit, name))
    with standard_settings(), jax.enable_x64(True):
        differs = found.where(namespace([values]), values)
        return Change(name) if differs.all() else found if differs.any() else None


def _identities(graph: Graph, fit: FitValues, name: str) -> list[str]:
    """The items that a name stood for in the fit. Format 2 has only its spelling."""
    shorthand, seen, given = graph.known[name], details(fit).seen, details(fit).given
    if name not in seen and name in given and shorthand.catalogue:
        return [to_json(shorthand.identify(shorthand.catalogue(name, {}).find(given[name])))]
    return [to_json(item) for item in seen.get(name, ())]


def _interval(fit: FitValues, name: str) -> tuple[tuple[float, float], ...]:
    value = (fit.fixed | details(fit).given | fit.values).get(name)
    ends = (
        (value, value)
        if isinstance(value, int | float)
        else details(fit).ranges.get(name) or details(fit).seen.get(name)
    )
    if not ends:
        return ()
    return ((ends[0] - _ROUNDING * abs(ends[0]), ends[1] + _ROUNDING * abs(ends[1])),)


def _agrees(graph: Graph, fit: FitValues, name: str, names: Names, place: int) -> bool:
    """Whether an item gives the very figures that the fit held, and gives at least one."""
    known = {
        n: np.asarray(v)
        for n, v in (fit.fixed | details(fit).given).items()
        if isinstance(v, float)
    }
    arguments = known | {name: Choice(np, names.items, np.asarray(float(place)))}
    agree: dict[str, bool] = {}
    for derivation in graph.derivations:
        needs, gives = derivation.needs, derivation.gives
        usable = (
            name in needs and len(gives) == 1 and gives[0] in known and set(needs) <= set(arguments)
        )
        if usable and derivation.function:
            value = derivation.function(np, *(arguments[need] for need in needs))
            value = value[0] if isinstance(value, tuple) else value
            agree.setdefault(gives[0], bool(np.isclose(value, known[gives[0]], _ROUNDING, 0)))
    return bool(agree) and all(agree.values())
