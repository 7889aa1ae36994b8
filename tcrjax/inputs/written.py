"""The inputs that are written in an assembly's parts, and so are its defaults."""

from collections.abc import Collection

from tcrjax.aliases import Inputs
from tcrjax.inputs.graph import Graph


def standing(
    graph: Graph, written: Inputs, taken: Collection[str], declined: Collection[str]
) -> dict[str, object]:
    """Those that count beside the names that are `taken` by a value, or `declined` with None.

    A written value yields to a new one of its own name, of a rival such as a force for a pressure,
    and of a name that it can follow from, such as a material for a conductivity.
    """
    if not written:
        return {}
    beaten, given = set(taken), set(taken) - set(declined)
    for rivals in graph.model.traits.rivals:
        beaten.update(rivals if not set(rivals).isdisjoint(given) else ())
    for way in graph.ways:
        causes = [name for name in way.when if name not in graph.model.inputs]
        beaten.update(causes if not set(way.excludes).isdisjoint(given) else ())
    if shorthands := set(given) - set(graph.model.inputs):
        for name in written.keys() - beaten:
            # A neighbour's new material is no reason to forget the hardness that a joint was given.
            own = shorthands.intersection(_of_the_same_part(graph, name))
            if any(way.when and graph.triggers(way) & own for way in graph.giving(name)):
                beaten.add(name)
    return {name: value for name, value in written.items() if name not in beaten}


def _of_the_same_part(graph: Graph, name: str) -> list[str]:
    parts = {way.scope.part for way in graph.giving(name)}
    return [other for other in graph.shorthands if other.startswith(tuple(f"{p}_" for p in parts))]
