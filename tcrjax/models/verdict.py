"""A status that knows its reasons, so that a summary can name each limit that was not met."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.aliases import Mask, PyTree
from tcrjax.numerics.targets import stored

OK, EXTRAPOLATED, NO_SOLUTION = 0, 1, 2
Limits = dict[str, Mask]  # each in words, with where it is met
_BITS = 31


def status(*, solved: Mask = True, checked: Mask = True) -> Array:
    """0 where solved inside the checked range, 1 where solved outside it, 2 where not solved."""
    return jnp.where(solved, jnp.where(checked, OK, EXTRAPOLATED), NO_SOLUTION).astype(jnp.int8)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Verdict:
    """Limits in words, each with where it is met. Join two verdicts with `&`.

    A design that misses one of `solved` has status 2, and one of `checked`, status 1.
    """

    solved: Mapping[str, Mask] = field(default_factory=dict)
    checked: Mapping[str, Mask] = field(default_factory=dict)

    def __and__(self, other: "Verdict") -> "Verdict":
        return Verdict(_both(self.solved, other.solved), _both(self.checked, other.checked))

    def then(self, later: "Verdict") -> "Verdict":
        """Join the verdict of a later step, which says nothing where this one failed."""
        failed = self.status() == NO_SOLUTION
        return self & jax.tree.map(lambda met: met | failed, later)

    def reworded(self, reword: Callable[[str], str]) -> "Verdict":
        return Verdict(*({reword(t): met for t, met in d.items()} for d in vars(self).values()))

    def stored(self) -> "Verdict":
        """The same, as the bits of words that are computed once, however often they are read."""
        limits, tree = jax.tree.flatten(self)
        found = []
        for first in range(0, len(limits), _BITS):
            some = limits[first : first + _BITS]
            masks = [np.int32(1 << bit) for bit in range(len(some))]
            bits = (jnp.where(met, mask, 0) for met, mask in zip(some, masks, strict=True))
            word = stored(reduce(operator.or_, bits))
            found += [word & mask != 0 for mask in masks]
        return jax.tree.unflatten(tree, found)

    def status(self) -> Array:
        solved, checked = (
            reduce(operator.and_, limits.values(), True) for limits in (self.solved, self.checked)
        )
        return status(solved=solved, checked=checked)


def verdict(
    *, solved: Mapping[str, Mask] | None = None, checked: Mapping[str, Mask] | None = None
) -> PyTree:
    """What a model returns as its `status`; callers of the model see the number.

    Word each limit as what is required: "must" for `solved`, and "should" for `checked`.

    >>> found = verdict(checked={"x should be at most 1": jnp.array([0.5, 2.0]) <= 1})
    >>> found.status().tolist()
    [0, 1]
    """
    return Verdict(dict(solved or {}), dict(checked or {}))


def as_verdict(state: Array | Verdict, name: str) -> Verdict:
    """The verdict of the model `name`, which may have given a bare status."""
    if isinstance(state, Verdict):
        return state
    return Verdict(
        {f"{name} must find a solution": state < NO_SOLUTION},
        {f"the design should be in the range in which {name} was checked": state != EXTRAPOLATED},
    )


def _both(first: Mapping[str, Mask], second: Mapping[str, Mask]) -> dict[str, Mask]:
    shared = {text: first[text] & second[text] for text in first if text in second}
    return {**first, **second, **shared}
