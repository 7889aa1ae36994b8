"""The names of the types that pass between the layers. Importing them does not load JAX.

What a user gives is an `object`, or `Inputs` by name, until it has been read and checked.
"""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, Protocol, Union

import numpy as np

if TYPE_CHECKING:
    import jax

Inputs = Mapping[str, object]
Arrays = dict[str, np.ndarray]
Values = Union[np.ndarray, "jax.Array"]  # for code that is written once for NumPy and JAX
Numeric = Union[float, np.ndarray, "jax.Array"]
Mask = Union[bool, np.bool_, np.ndarray, "jax.Array"]  # whether each design meets a condition

# A type checker can see into neither of these.
PyTree = Any  # arrays in nested containers, as JAX's transformations take them
Json = Any  # what a JSON or TOML file holds


class HasColumns(Protocol):
    """A mapping of columns, or a DataFrame."""

    def items(self) -> Iterable[tuple[object, object]]: ...


TableLike = str | PathLike[str] | HasColumns
