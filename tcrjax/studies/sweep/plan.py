"""A sweep as a small, picklable plan, and the computing of its spans on this process's devices."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from math import gcd
from typing import NamedTuple

import numpy as np
from jax import Array

from tcrjax.aliases import Arrays, PyTree
from tcrjax.numerics.settings import standard_settings
from tcrjax.runtime.fingerprint import Fingerprint, fingerprint
from tcrjax.runtime.hardware import Done, Hardware, cached_on_device, prefetched, retry_halving
from tcrjax.runtime.kernel import SMALL, Kernel
from tcrjax.runtime.programs import jit
from tcrjax.sampling.designs import Designs, Grid, Samples, TableRows
from tcrjax.sampling.device_reductions import can_reduce_on_device, reduce_on_device
from tcrjax.sampling.reductions import Aggregate, Reductions


class Part(NamedTuple):
    """The rows of a span, chunk by chunk if they are wanted, and their aggregate."""

    span: range
    chunks: list[Arrays]
    aggregate: Aggregate


def column_name(key: tuple[str, ...]) -> str:
    """`resistance` for an output, and `d_resistance_d_k1` for a derivative."""
    return key[0] if len(key) == 1 else f"d_{key[0]}_d_{key[1]}"


@dataclass(frozen=True)
class SweepPlan:
    """It holds no device and no chunk size: those are for whichever machine computes it."""

    kernel: Kernel
    hardware: Hardware
    designs: Designs
    fixed: dict[str, np.ndarray]
    count: int
    reductions: Reductions
    wants_rows: bool

    @property
    def names(self) -> tuple[str, ...]:
        kernel = self.kernel
        slopes = [column_name((output, name)) for output in kernel.outputs for name in kernel.wrt]
        return (*self.designs.names, *kernel.outputs, *slopes, "status")

    def span(self, start: int, length: int) -> range:
        return range(start, min(start + length, self.count))

    def fingerprint(self) -> Fingerprint:
        taken = self.kernel.call.model.inputs
        names = [name for name in (*self.fixed, *self.designs.names) if name in taken]
        with standard_settings():
            return fingerprint(self.kernel, names)


class LocalExecutor:
    """Computes a plan in this process.

    A span starts at a multiple of its length, and a chunk at a multiple of `size`, a power of two.
    """

    def __init__(self, plan: SweepPlan) -> None:
        self.plan, self.threads = plan, plan.hardware.threads
        share = -(-plan.count // len(plan.hardware.devices))
        most = plan.hardware.chunk(plan.kernel.call.model, share, budgeted=True)
        self.size = 1 << most.bit_length() - 1
        # For a small sweep, compiling the reductions takes longer than the host does.
        self._reduces_on_device = (
            not plan.wants_rows and plan.count > SMALL and can_reduce_on_device(plan.reductions)
        )
        self._is_sized = False
        self._arrays = cache(
            lambda size: cached_on_device((plan.designs.sized(size), plan.fixed, plan.reductions))
        )

    def map(
        self, then: Callable[[Part], Done], starts: Iterable[int], length: int
    ) -> Iterator[Done]:
        """What `then` makes of each span, once it has been computed."""
        hardware = self.plan.hardware
        if not self._is_sized:
            self.size = retry_halving(
                partial(hardware.size_within_budget, needs=self._needs), gcd(self.size, length)
            )
            self._is_sized = True
        return hardware.map(lambda start: then(self._compute(start, length)), starts)

    def part(self, start: int, length: int) -> Part:
        """One span, shared between the devices."""
        span, devices = self.plan.span(start, length), len(self.plan.hardware.devices)
        chunks = length // gcd(self.size, length)
        pieces = next(n for n in range(min(devices, chunks), chunks + 1) if not chunks % n)
        piece = length // pieces  # equal runs of whole chunks, at least one for each device
        parts = list(self.map(lambda part: part, span[::piece], piece))
        aggregate = self.plan.reductions.merge(*(part.aggregate for part in parts))
        return Part(span, [chunk for part in parts for chunk in part.chunks], aggregate)

    def _needs(self, size: int) -> int:
        return _chunk.memory(*self._arguments(range(size), size, self._reduces_on_device))

    def _compute(self, start: int, length: int) -> Part:
        span = self.plan.span(start, length)

        def attempt(size: int) -> Part:
            self.size = min(self.size, size)
            reduced = self._reduced(span, size) if self._reduces_on_device else None
            return reduced or self._whole(span, size)

        return retry_halving(attempt, gcd(self.size, length))

    def _reduced(self, span: range, size: int) -> Part | None:
        """None if there are so many candidates that the chunk must come to the host whole."""
        aggregates, names = [], self.plan.names
        for rows, reduced in self._chunks(span, size, reduces=True):
            if (aggregate := reduced.fetch(rows, names)) is None:
                return None
            aggregates.append(aggregate)
        return Part(span, [], self.plan.reductions.merge(*aggregates))

    def _whole(self, span: range, size: int) -> Part:
        chunks, aggregates, plan = [], [], self.plan
        for rows, arrays in self._chunks(span, size, reduces=False):
            arrays |= self._given(rows.start, size)
            columns = {name: np.asarray(arrays[name])[: len(rows)] for name in plan.names}
            aggregates.append(plan.reductions.aggregate(rows.start, columns))
            if plan.wants_rows:
                chunks.append(columns)
        return Part(span, chunks, plan.reductions.merge(*aggregates))

    def _chunks(self, span: range, size: int, reduces: bool) -> Iterator[tuple[range, PyTree]]:
        cuts = [span[start : start + size] for start in range(0, len(span), size)]
        program = _chunk.prepared(*self._arguments(cuts[0], size, reduces))
        return prefetched(
            (rows, program(*self._arguments(rows, size, reduces)[3:])) for rows in cuts
        )

    def _arguments(self, rows: range, size: int, reduces: bool) -> tuple[object, ...]:
        plan, (generator, fixed, reductions) = self.plan, self._arrays(size)()
        made = (generator, fixed, self._given(rows.start, size), np.array([rows.start, len(rows)]))
        return (
            plan.kernel,
            plan.hardware.precision,
            plan.names,
            *made,
            reductions if reduces else None,
        )

    def _given(self, start: int, size: int) -> Arrays:
        designs = self.plan.designs
        return designs.slice(start, size) if isinstance(designs, TableRows) else {}


@jit(static=3, one_thread=True)
def _chunk(
    kernel: Kernel,
    precision: str,
    names: tuple[str, ...],
    generator: Grid | Samples | None,
    fixed: dict[str, Array],
    given: dict[str, Array],
    place: Array,
    reductions: Reductions | None,
) -> PyTree:
    """One chunk's columns, or with `reductions`, their aggregate."""
    start, length = place
    made = generator.chunk(start) if generator else {}
    results = kernel({n: value.astype(precision) for n, value in (fixed | made | given).items()})
    columns = made | {column_name(key): value for key, value in results.items()}
    if reductions is None:
        return columns
    return reduce_on_device(reductions, {name: (given | columns)[name] for name in names}, length)
