"""Whether two compilations of one program give the same results."""

import jax
import numpy as np


def can_tell(results: object) -> bool:
    """Whether any design has a solution. If none has, a wrong program would give NaN as well."""
    arrays = map(np.asarray, jax.tree.leaves(results))
    return any(array.dtype.kind == "f" and _telling(array).size for array in arrays)


def agree(results: object, expected: object) -> bool:
    """Whether they differ only by rounding, which a derivative that cancels may magnify."""
    for ours, theirs in zip(jax.tree.leaves(results), jax.tree.leaves(expected), strict=True):
        found, wanted = np.asarray(ours), np.asarray(theirs)
        share = typical = 0.0
        if wanted.dtype.kind == "f" and _telling(wanted).size:
            share, typical = np.finfo(wanted.dtype).eps ** 0.5, np.median(np.abs(_telling(wanted)))
        if not np.allclose(found, wanted, rtol=share, atol=share * typical, equal_nan=True):
            return False
    return True


def _telling(array: np.ndarray) -> np.ndarray:
    return array[np.isfinite(array) & (array != 0)]
