"""What is compiled: a model with its options chosen, and its derivatives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from math import prod

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.aliases import Values
from tcrjax.models.declaration import NO_SOLUTION, Model, Options
from tcrjax.numerics.batching import in_blocks
from tcrjax.numerics.targets import ACCELERATOR, CPU, fuse_outputs, target
from tcrjax.runtime.checksums import row_checksums

Numbers = Mapping[str, Array]
Results = dict[tuple[str, ...], Array]
HostResults = dict[tuple[str, ...], np.ndarray]
CHECKSUMS = ("checksums of the rows",)
SMALL = 4096  # up to this many designs, compiling costs more than computing


@dataclass(frozen=True)
class Call:
    """A model with its options chosen: a hashable function of numbers, to compile once."""

    model: Model
    options: Options

    def __call__(self, numbers: Mapping[str, Values]) -> dict[str, Array]:
        own = {name: value for name, value in numbers.items() if name in self.model.inputs}
        return self.model(**own | dict(self.options))._asdict()


@dataclass(frozen=True)
class Kernel:
    """What to compute for each design: outputs, and their derivatives with respect to `wrt`.

    The result maps an output's name to its values, (output, input) to first derivatives,
    (output, input, input) to second derivatives, and "status" to the status. To `explain`
    is instead to map ("solved" or "checked", the words of a limit) to where that limit is met.
    If any numbers are `borrowed`, the result has their `CHECKSUMS` too.
    """

    call: Call
    outputs: tuple[str, ...]
    wrt: tuple[str, ...] = ()
    hessian: bool = False
    explain: bool = False
    borrowed: tuple[str, ...] = ()

    @property
    def has_many_results(self) -> bool:
        return bool(self.wrt) or len(self.outputs) > 4

    def __call__(self, numbers: Numbers) -> Results:
        shape = jnp.broadcast_shapes(*(jnp.shape(value) for value in numbers.values()))
        if self.explain:
            found = self.call.model.explained(**numbers, **dict(self.call.options)).status
            return {
                (kind, text): jnp.broadcast_to(met, shape)
                for kind, limits in vars(found).items()
                for text, met in limits.items()
            }
        if target.value == ACCELERATOR and not self.call.model.chunk:
            numbers = _for_each_design(numbers)
        if self.hessian or prod(shape) <= SMALL or target.value != CPU:
            return self._at_once(numbers, shape)
        if not (block := self.call.model.traits.block):
            return fuse_outputs(self._at_once(numbers, shape))
        columns = {n: jnp.broadcast_to(v, shape).ravel() for n, v in numbers.items() if v.ndim}

        def part(*some: Array) -> Results:
            return self._at_once({**numbers, **dict(zip(columns, some, strict=True))}, (block,))

        results = in_blocks(part, tuple(columns.values()), block)
        return {key: value.reshape(shape) for key, value in results.items()}

    def _at_once(self, numbers: Numbers, shape: tuple[int, ...]) -> Results:
        # Designs are independent, so with a copy of each input for each design, one pullback
        # of ones gives every design's own gradient.
        varied = {name: jnp.broadcast_to(numbers[name], shape) for name in self.wrt}

        def first(
            varied: dict[str, Array], output: str
        ) -> tuple[dict[str, Array], dict[str, Array]]:
            def total(varied: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
                values = self.call({**numbers, **varied})
                return values[output].sum(), values

            return jax.grad(total, has_aux=True)(varied)

        results: Results = {}
        values = {} if self.wrt else self.call(numbers)
        for output in self.outputs if self.wrt else ():
            gradient, values = first(varied, output)
            results |= {(output, name): gradient[name] for name in self.wrt}
            if self.hessian:
                step = partial(jax.jvp, lambda x, o=output: first(x, o)[0], (varied,))
                units = jnp.eye(len(self.wrt), dtype=values[output].dtype)
                seeds = {
                    n: jnp.outer(units[i], jnp.ones_like(varied[n])) for i, n in enumerate(self.wrt)
                }
                rows = jax.vmap(lambda seed, step=step: step((seed,))[1])(seeds)
                results |= {
                    (output, a, b): rows[b][i] for i, a in enumerate(self.wrt) for b in self.wrt
                }
        solved = values["status"] < NO_SOLUTION
        results = {key: jnp.where(solved, value, jnp.nan) for key, value in results.items()}
        if self.borrowed:
            columns = (jnp.broadcast_to(numbers[name], shape) for name in self.borrowed)
            results[CHECKSUMS] = row_checksums(columns)
        return results | {(name,): values[name] for name in (*self.outputs, "status")}


def _for_each_design(numbers: Numbers) -> Numbers:
    """Single values as columns, or an accelerator would launch kernels for their arithmetic alone.

    A plain broadcast would be moved past that arithmetic. A design with a NaN is unsolved anyway.
    """
    column = max(numbers.values(), key=jnp.size)
    return {
        n: jnp.where(column == column, v, jnp.nan) if not v.ndim else v for n, v in numbers.items()
    }
