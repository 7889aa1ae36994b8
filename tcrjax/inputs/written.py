"""The inputs that are written in an assembly's parts, and so are its defaults."""

from collections.abc import Collection

from tcrjax.aliases import Inputs
from tcrjax.inputs.graph import Graph


def standing(
    graph: Graph, written: Inputs, taken: Collection[str], declined: Collection[str]
) -> dict[str, object]:
    """Those that count beside the names that are `taken` by a value, or `declined` with None.

    A written value yields to a new one of its own name, of a rival such as a force for a pressure,
    and of a name that would have no effect beside it, such as a material for a conductivity. Any
    other stays: a new grease does not change the thickness of its layer.
    """
    if not written:
        return {}
    beaten, given = set(taken), set(taken) - set(declined)
    for rivals in graph.model.traits.rivals:
        beaten.update(rivals if not set(rivals).isdisjoint(given) else ())
    for way in graph.ways:
        causes = [name for name in way.when if name not in graph.model.inputs]
        beaten.update(causes if not set(way.excludes).isdisjoint(given) else ())
    for name, stronger in graph.model.traits.yields_to.items():
        if not given.isdisjoint(stronger):
            beaten.add(name)
    return {name: value for name, value in written.items() if name not in beaten}
