"""Telling whether a user's code still computes what it did when it was compiled.

In a notebook, a global that a function reads may have changed since. So the function is traced
afresh each time that a study is given it, and compiled again unless the trace is the same.
"""

from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from itertools import product
from types import MethodType
from typing import Any
from uuid import uuid4

import jax
import jax.numpy as jnp

from tcrjax.aliases import Inputs, PyTree
from tcrjax.inputs.names import distinct, is_many
from tcrjax.models.declaration import REQUIRED, Input, trace_key
from tcrjax.runtime.fingerprint import digest, traced_digest


@dataclass(frozen=True, eq=False)
class Version:
    """Some code, which need not be hashable, and a digest of what it computed at one time."""

    code: Any
    trace_hash: str

    def __hash__(self) -> int:
        return hash(self.trace_hash)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Version) or self.trace_hash != other.trace_hash:
            return False
        return self.code is other.code or (
            isinstance(self.code, MethodType) and self.code == other.code
        )

    def tracing(self) -> AbstractContextManager[None]:
        """The context in which to call the code, so that JAX uses no trace of another version."""
        return trace_key(trace_key.value or self.trace_hash)


def option_choices(inputs: Mapping[str, Input], given: Inputs) -> dict[str, list[object]]:
    """The values that each argument will take which is not a number."""
    choices = {}
    for name, spec in inputs.items():
        value = given.get(name, spec.default)
        if value is None or (spec.static and value is not REQUIRED):
            choices[name] = distinct(value)[0] if is_many(value, bool(spec.choices)) else [value]
    return choices


def abstract_designs(
    inputs: Mapping[str, Input], options: Container[str], shape: tuple[int, ...]
) -> dict[str, jax.ShapeDtypeStruct]:
    """Stand-ins for the numeric inputs, to trace with. Any trailing axis has three values."""
    return {
        name: jax.ShapeDtypeStruct(shape + (3,) * len(spec.quantity.axes), float)
        for name, spec in inputs.items()
        if name not in options
    }


def trace_hash(function: Callable[..., PyTree], inputs: Mapping[str, Input], given: Inputs) -> str:
    """A digest of a function's values and derivatives. It is new whenever there is any doubt."""
    choices, unique = option_choices(inputs, given), uuid4().hex
    design = abstract_designs(inputs, choices, ())
    try:
        with jax.enable_x64(True), trace_key(unique):
            traces = [
                traced_digest(trace)
                for values in product(*choices.values())
                for trace in _traces(
                    partial(function, **dict(zip(choices, values, strict=True))), design
                )
            ]
    except Exception:  # whoever calls the function next meets the same error, and reports it
        return unique
    return unique if None in traces else digest(*traces)


def _traces(function: Callable[..., PyTree], design: Inputs) -> Iterator[object]:
    """The trace of a function, and of its derivative if that can follow a rule of its own."""

    def values(numbers: Inputs) -> list[jax.Array]:
        return jax.tree.leaves(function(**numbers))

    def total(numbers: Inputs) -> jax.Array:
        return jnp.stack([jnp.sum(jnp.asarray(value, float)) for value in values(numbers)]).sum()

    yield (trace := jax.make_jaxpr(values)(design))
    if _has_primitive(trace, "custom_"):
        try:
            yield jax.make_jaxpr(jax.grad(total))(design)
        except ValueError:  # a loop of unknown length has no reverse derivative
            yield jax.make_jaxpr(jax.jacfwd(total))(design)


def _has_primitive(jaxpr: Any, prefix: str) -> bool:
    inner = (
        p for equation in jaxpr.eqns for p in jax.tree.leaves(equation.params) if hasattr(p, "eqns")
    )
    found = any(equation.primitive.name.startswith(prefix) for equation in jaxpr.eqns)
    return found or any(_has_primitive(part, prefix) for part in inner)
