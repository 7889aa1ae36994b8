"""Where the parts of an assembly lie, and the rules that they must keep."""

from itertools import combinations

import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.aliases import Mask, Values
from tcrjax.models.assembly.joints import overlap
from tcrjax.models.assembly.layout import NONE
from tcrjax.models.assembly.tree import CENTRE, SIDES, Known, Sides, Tree, stacked
from tcrjax.models.declaration import Rule
from tcrjax.models.verdict import Limits
from tcrjax.numerics.targets import stored

# A floorplan's blocks are written to six decimals of a metre, so they may miss by a micrometre.
_SLACK = 2e-4  # of the larger of two parts
_AXES = tuple(zip(SIDES, CENTRE, strict=True))


def span_of_source(
    size: Values | None, centre: Values | None, solid_size: Values, solid_centre: Values
) -> tuple[Values, Values]:
    """Its size and its centre along one axis. With neither given, it covers its solid."""
    if size is None:
        return solid_size, solid_centre if centre is None else centre
    return size, 0 * size if centre is None else centre


def covering(tree: Tree, known: Known) -> tuple[bool, ...]:
    """For each source, whether it is known to cover its solid."""
    return tuple(all(known[f"{name}_{side}"] is None for side in SIDES) for name in tree.sources)


def sides_of(tree: Tree, known: Known) -> Sides:
    sizes, centres = [], []
    for axis in _AXES:
        spans = [tuple(known[f"{solid}_{name}"] for name in axis) for solid in tree.solids]
        for source, solid in zip(tree.sources, tree.heated, strict=True):
            size, centre = (known[f"{source}_{name}"] for name in axis)
            spans.append(span_of_source(size, centre, *spans[solid]))
        sizes.append(stacked([size for size, _ in spans]))
        centres.append(stacked([centre for _, centre in spans]))
    half, middle = jnp.stack(sizes, axis=-2) / 2, jnp.stack(centres, axis=-2)
    return stored(Sides(middle - half, middle + half))


def _lies_within(size: Values, centre: Values, solid_size: Values, solid_centre: Values) -> Mask:
    furthest = solid_size * (1 / 2 + _SLACK) - size / 2
    return (centre - solid_centre <= furthest) & (solid_centre - centre <= furthest)


def _share_a_span(size: Values, centre: Values, other_size: Values, other_centre: Values) -> Values:
    return overlap(size, other_size, centre - other_centre) > _SLACK * overlap(size, other_size)


def _neighbours(tree: Tree) -> list[tuple[int, int]]:
    """The pairs of solids that lie on the same solid."""
    pairs = combinations(range(len(tree.solids)), 2)
    return [(first, second) for first, second in pairs if tree.below[first] == tree.below[second]]


def _supports(tree: Tree) -> list[tuple[int, int]]:
    return [(solid, under) for solid, under in enumerate(tree.below) if under != NONE]


def rules_of(tree: Tree) -> list[Rule]:
    """A rule for each part and each pair of neighbours, so that an error can name them."""

    def is_within(size: Values | None, centre: Values | None, *solid: Values) -> Mask:
        return _lies_within(*span_of_source(size, centre, *solid), *solid)

    def are_apart(*spans: Values) -> Mask:
        return ~(_share_a_span(*spans[:4]) & _share_a_span(*spans[4:]))

    def names(first: str, second: str, axis: tuple[str, str]) -> tuple[str, ...]:
        return tuple(f"{part}_{name}" for part in (first, second) for name in axis)

    rules, solids = [], tree.solids
    for axis in _AXES:
        for source, solid in zip(tree.sources, tree.heated, strict=True):
            text = f"the source {source} must lie within {solids[solid]}"
            text += f". Its {axis[1]} is that of its centre, in the frame of all the parts"
            rules.append(Rule(text, is_within, names(source, solids[solid], axis), False))
        for solid, under in _supports(tree):
            text = f"the part {solids[solid]} must overlap {solids[under]}, on which it lies"
            rules.append(
                Rule(text, _share_a_span, names(solids[solid], solids[under], axis), False)
            )
    for first, second in _neighbours(tree):
        pair, base = (solids[first], solids[second]), solids[tree.below[first]]
        text = f"the parts {pair[0]} and {pair[1]} both lie on {base}, so they must not overlap"
        rules.append(
            Rule(text, are_apart, (*names(*pair, _AXES[0]), *names(*pair, _AXES[1])), False)
        )
    return rules


def limits_of(tree: Tree, sides: Sides) -> Limits:
    """The same rules for a compiled program, with all the parts in one test of each kind."""
    size, centre = sides.high - sides.low, (sides.high + sides.low) / 2

    def spans(pairs: list[tuple[int, int]]) -> list[Array]:
        first, second = np.array(pairs, int).reshape(-1, 2).T
        return [array[..., which] for which in (first, second) for array in (size, centre)]

    sources = list(enumerate(tree.heated, len(tree.solids)))
    within = _lies_within(*spans(sources))
    supported, shared = (_share_a_span(*spans(of(tree))) for of in (_supports, _neighbours))
    return {
        "each source must lie within its solid": jnp.all(within, axis=(-2, -1)),
        "each solid must overlap the one on which it lies": jnp.all(supported, axis=(-2, -1)),
        "solids that lie on the same one must not overlap": ~jnp.all(shared, axis=-2).any(axis=-1),
    }
