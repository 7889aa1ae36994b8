"""Noticing that a caller has reused an array which was too large to be worth copying.

Copying the inputs of a million designs takes as long as a closed-form model does. Keeping a
thousand values of each costs almost nothing, and they change when an array is filled anew.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import TypeGuard

import numpy as np

from tcrjax.errors import InputError

MOST_COPIED = 2**19  # elements of one array
_SAMPLED = 1000


def can_borrow(value: object) -> TypeGuard[np.ndarray]:
    return type(value) is np.ndarray and value.dtype == np.float64 and value.size > MOST_COPIED


class Borrowed:
    """A caller's own arrays, and a sample of the values that each had when it was used."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.arrays = arrays
        self._samples = {name: _sample(array) for name, array in arrays.items()}

    def verify(self) -> None:
        for name, array in self.arrays.items():
            if not np.array_equal(_sample(array), self._samples[name], equal_nan=True):
                raise InputError(
                    f"the array of {name} was overwritten after it was evaluated, so only the "
                    "outputs of this result can still be read. An array of more than "
                    f"{MOST_COPIED:,} values is not copied: pass a copy if you will reuse it"
                )


def _sample(array: np.ndarray) -> np.ndarray:
    return array[_places(array.shape)]


@lru_cache(maxsize=16)
def _places(shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """The first value, the last, and one from each of many equal stretches.

    Evenly spaced places could all fall in one column of a grid. So within its stretch, each place
    is moved on by a multiple of the golden ratio, which never repeats.
    """
    size, stretches = int(np.prod(shape)), np.arange(_SAMPLED)
    within = stretches * (np.sqrt(5) - 1) / 2 % 1
    places = ((stretches + within) * (size / _SAMPLED)).astype(np.intp)
    places[-1] = size - 1
    return np.unravel_index(places, shape)
