"""Noticing that a caller has overwritten an array which was too large to be worth copying.

Copying the inputs of a million designs takes as long as a closed-form model does. A checksum of
each design, made in the model's own loop, costs almost nothing.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np

from tcrjax.aliases import PyTree, Values
from tcrjax.errors import InputError

MOST_COPIED = 2**19  # elements of one array


def can_borrow(value: object) -> TypeGuard[np.ndarray]:
    return type(value) is np.ndarray and value.dtype == np.float64 and value.size > MOST_COPIED


def row_checksums(columns: Iterable[Values]) -> PyTree:
    """16 bits for each row of some float64 columns, for NumPy and JAX alike."""
    bits = None
    for column in columns:
        new = column.view("uint64")
        bits = new if bits is None else (bits << 7 | bits >> 57) ^ new
    assert bits is not None
    bits = bits + (bits >> 29)
    return (bits + (bits >> 16)).astype("uint16") ^ (bits >> 48).astype("uint16")


@dataclass(frozen=True)
class Borrowed:
    """A caller's own arrays, and the checksums of their rows when they were used."""

    arrays: Mapping[str, np.ndarray]
    checksums: np.ndarray

    def verify(self) -> None:
        if np.any(row_checksums(self.arrays.values()) != self.checksums):
            raise InputError(
                f"the array of {' or '.join(self.arrays)} was overwritten after it was evaluated, "
                "so only the outputs of this result can still be read. An array of more than "
                f"{MOST_COPIED:,} values is not copied: pass a copy if you will reuse it"
            )
