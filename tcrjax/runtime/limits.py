"""Which of a model's limits each design meets, as the bits of a few integers.

A model has up to some hundreds of limits, and XLA would compile a loop for each if it were a result
of its own. The words of the limits are in the results' keys, so they are kept with the program.
"""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.models.verdict import Verdict

_MARK = "limits met"  # the first word of such a key. No output has a space in its name.
_BITS = 64


def packed(verdict: Verdict, shape: tuple[int, ...]) -> dict[tuple[str, ...], Array]:
    limits = [(f"solved {text}", met) for text, met in verdict.solved.items()]
    limits += [(f"checked {text}", met) for text, met in verdict.checked.items()]
    results = {}
    for first in range(0, len(limits), _BITS):
        names, word = [], jnp.zeros(shape, jnp.uint64)
        for bit, (name, met) in enumerate(limits[first : first + _BITS]):
            names.append(name)
            word |= jnp.where(met, np.uint64(1 << bit), np.uint64(0))
        results[_MARK, *names] = word
    return results


def unpacked(results: Mapping[tuple[str, ...], np.ndarray]) -> Verdict:
    """The verdict that is packed among a kernel's results."""
    limits: dict[str, dict[str, np.ndarray]] = {"solved": {}, "checked": {}}
    for (mark, *names), word in results.items():
        if mark != _MARK:
            continue
        for bit, name in enumerate(names):
            kind, _, text = name.partition(" ")
            limits[kind][text] = word & np.uint64(1 << bit) != 0
    return Verdict(limits["solved"], limits["checked"])
