"""What is compiled: a model with its options chosen, and its derivatives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from math import prod

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.aliases import Values
from tcrjax.models.declaration import NO_SOLUTION, Explained, Model, Options
from tcrjax.numerics.one_loop import in_one_loop
from tcrjax.numerics.scalar_program import ScalarProgram
from tcrjax.numerics.targets import ACCELERATOR, CPU, fuse_outputs, hinting, target
from tcrjax.runtime.identity import identity
from tcrjax.runtime.limits import packed

Numbers = Mapping[str, Array]
Results = dict[tuple[str, ...], Array]
HostResults = dict[tuple[str, ...], np.ndarray]
SMALL = 4096  # up to this many designs, compiling costs more than computing


_TOGETHER = "outputs together"  # the first word of such a key. No output has a space in its name.


@dataclass(frozen=True)
class Call:
    """A model with its options chosen: a hashable function of numbers, to compile once."""

    model: Model
    options: Options

    def __call__(self, numbers: Mapping[str, Values]) -> dict[str, Array]:
        return self.model(**self._arguments(numbers))._asdict()

    @property
    def description(self) -> str:
        return self.model.short_name

    def explained(self, numbers: Mapping[str, Values]) -> Explained:
        return self.model.explained(**self._arguments(numbers))

    def _arguments(self, numbers: Mapping[str, Values]) -> dict[str, object]:
        own = {name: value for name, value in numbers.items() if name in self.model.inputs}
        return {**own, **dict(self.options)}


@dataclass(frozen=True)
class Kernel:
    """What to compute for each design: outputs, and their derivatives with respect to `wrt`.

    The result maps an output's name to its values, (output, input) to first derivatives,
    (output, input, input) to second derivatives, and "status" to the status. To `explain`
    is to add the limits that each design meets, as `limits.unpacked` reads them.
    """

    call: Call
    outputs: tuple[str, ...]
    wrt: tuple[str, ...] = ()
    hessian: bool = False
    explain: bool = False

    @property
    def description(self) -> str:
        return f"the derivatives of {self.call.description}" if self.wrt else self.call.description

    @classmethod
    def for_few(cls, call: Call) -> "Kernel":
        """All that a model gives, so that every study of a few designs shares one compilation."""
        return cls(call, tuple(call.model.outputs), explain=True)

    def __call__(self, numbers: Numbers, alone: bool = False) -> Results:
        """It is `alone` if its program does nothing else, such as drawing the numbers."""
        model = self.call.model
        shape = jnp.broadcast_shapes(*map(jnp.shape, model.by_design(numbers).values()))
        if target.value == ACCELERATOR and not (model.chunk or model.axes):
            numbers = _for_each_design(numbers)
        if self.explain:
            return self._explained(numbers, shape)
        time = model.time_among(numbers)
        if time and self.wrt and not self.hessian and _varies_alone(time, numbers):
            return self._input_by_input(numbers)
        if self.hessian or prod(shape) <= SMALL or target.value != CPU:
            return self._at_once(numbers, shape)
        return self._tuned_for_cpu(numbers, shape, alone)

    def _explained(self, numbers: Numbers, shape: tuple[int, ...]) -> Results:
        found = self.call.explained(numbers)
        results: Results = {(name,): getattr(found, name) for name in self.outputs}
        if self.call.model.traits.is_slow_to_compile and not self.call.model.axes:
            # Each result costs a loop to compile. `apart` takes these apart again.
            results = {(_TOGETHER, *self.outputs): jnp.stack(list(results.values()), axis=-1)}
        results["status",] = jnp.broadcast_to(found.status.status(), shape)
        return results | packed(found.status, shape)

    def _tuned_for_cpu(self, numbers: Numbers, shape: tuple[int, ...], alone: bool) -> Results:
        # A user's function may multiply by zero on purpose, to pass on a NaN. So only our own
        # closed forms lose their dead terms.
        if not self.call.model.chunk and len(shape) == 1 and identity(self):
            program = ScalarProgram.of(partial(self._at_once, shape=()), numbers)
            # Values that feed further work gain nothing from one loop.
            if program and (alone or self.wrt) and hinting.value:
                return in_one_loop(program, numbers)
            if program:
                return fuse_outputs(program.for_each(numbers))
        return fuse_outputs(self._at_once(numbers, shape))

    def _input_by_input(self, numbers: Numbers) -> Results:
        """Derivatives in forward mode, in which all the times of a design share its work."""

        def shifted(shifts: Array) -> tuple[list[Array], dict[str, Array]]:
            moved = {name: numbers[name] + shifts[place] for place, name in enumerate(self.wrt)}
            values = self.call({**numbers, **moved})
            kept = {name: values[name] for name in (*self.outputs, "status")}
            return [values[output] for output in self.outputs], kept

        def along(unit: Array) -> tuple[list[Array], dict[str, Array]]:
            _, slopes, values = jax.jvp(shifted, (0 * unit,), (unit,), has_aux=True)
            return slopes, values

        slopes, values = jax.lax.map(
            along, jnp.eye(len(self.wrt), dtype=numbers[self.wrt[0]].dtype)
        )
        results: Results = {(name,): value[0] for name, value in values.items()}
        solved = results["status",] < NO_SOLUTION
        for output, by_input in zip(self.outputs, slopes, strict=True):
            for name, slope in zip(self.wrt, by_input, strict=True):
                results[output, name] = jnp.where(solved, slope, jnp.nan)
        return results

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

        def gradient_of(varied: dict[str, Array], output: str) -> dict[str, Array]:
            gradient, _ = first(varied, output)
            return gradient

        results: Results = {}
        values = {} if self.wrt else self.call(numbers)
        for output in self.outputs if self.wrt else ():
            gradient, values = first(varied, output)
            results |= {(output, name): gradient[name] for name in self.wrt}
            if self.hessian:
                step = partial(jax.jvp, partial(gradient_of, output=output), (varied,))
                units = jnp.eye(len(self.wrt), dtype=values[output].dtype)
                seeds = {
                    n: jnp.outer(units[i], jnp.ones_like(varied[n])) for i, n in enumerate(self.wrt)
                }
                rows = jax.vmap(partial(_tangent, step))(seeds)
                results |= {
                    (output, a, b): rows[b][i] for i, a in enumerate(self.wrt) for b in self.wrt
                }
        solved = values["status"] < NO_SOLUTION
        results = {key: jnp.where(solved, value, jnp.nan) for key, value in results.items()}
        return results | {(name,): values[name] for name in (*self.outputs, "status")}


def _tangent(step: Callable[..., tuple[object, Numbers]], seed: Numbers) -> Numbers:
    """The derivative along one seed, from a `jax.jvp` that lacks only its tangents."""
    _, tangent = step((seed,))
    return tangent


def apart(results: HostResults) -> HostResults:
    """The same results, with each output in an array of its own."""
    found: HostResults = {}
    split: HostResults = {}
    for key, value in results.items():
        mark, *names = key
        if mark == _TOGETHER:
            split |= {(name,): value[..., place].copy() for place, name in enumerate(names)}
        else:
            found[key] = value
    return found | split


def _varies_alone(name: str, numbers: Numbers) -> bool:
    """Whether one input has an axis along which none of the others changes."""
    others = jnp.broadcast_shapes(*(value.shape for n, value in numbers.items() if n != name))
    return prod(jnp.broadcast_shapes(others, numbers[name].shape)) > prod(others)


def _for_each_design(numbers: Numbers) -> Numbers:
    """Single values as columns, or an accelerator would launch kernels for their arithmetic alone.

    A plain broadcast would be moved past that arithmetic. A design with a NaN is unsolved anyway.
    """
    column = max(numbers.values(), key=jnp.size)
    return {
        n: jnp.where(column == column, v, jnp.nan) if not v.ndim else v for n, v in numbers.items()
    }
