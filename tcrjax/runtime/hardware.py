"""The devices, the precision and the threads that compute."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil, log2
from typing import Literal, TypeVar

import jax
import numpy as np
from jax import Device

from tcrjax.errors import InputError, log, unknown
from tcrjax.models.declaration import Model
from tcrjax.numerics.settings import standard_settings
from tcrjax.numerics.targets import ACCELERATOR, CPU, target
from tcrjax.runtime.host import cores, memory
from tcrjax.runtime.programs import BUDGETS, current_device, out_of_memory

Precision = Literal["float64", "float32"]
Item = TypeVar("Item")
Rows = TypeVar("Rows")
Done = TypeVar("Done")

GPU_ON_CPU = "gpu-on-cpu"  # a device name: the accelerator's programs and chunks, run by the CPU
CPU_CHUNK = 2**16  # a chunk's arrays then stay in the processor's cache
GPU_FACTOR = 32  # a GPU needs far more designs at once to be kept busy

_GPU_THREADS = 2  # for each device: one sends or fetches while the other computes


@dataclass(frozen=True)
class Hardware:
    """Where, and in what precision, to compute. JAX's global settings are left alone."""

    precision: Precision = "float64"
    device: str | None = None

    def __post_init__(self) -> None:
        if self.precision not in ("float64", "float32"):
            raise unknown("precision", self.precision, ["float64", "float32"])

    def __reduce__(self) -> tuple[object, ...]:
        return Hardware, (self.precision, self.device)  # another process has other devices

    @cached_property
    def devices(self) -> list[Device]:
        """Every local device of the kind asked for, or the one that "gpu:1" names.

        If none was asked for, a `jax.default_device` around the call decides.
        """
        if not self.device and jax.config.values["jax_default_device"] is not None:
            return [current_device()]
        kind, _, number = str(self.device or "").lower().partition(":")
        try:
            found = jax.local_devices(backend="cpu" if kind == GPU_ON_CPU else kind or None)
            return [found[int(number)]] if number else found
        except (RuntimeError, IndexError, ValueError):
            present = ", ".join(f"{d.platform}:{d.id}" for d in jax.local_devices())
            raise InputError(
                f"device {self.device!r} is not available; JAX sees {present}. "
                'An NVIDIA GPU needs the cuda extra, or cuda12 if it is old: pip install ".[cuda]"'
            ) from None

    @property
    def name(self) -> str | None:
        """What to ask for, in order to get the same devices later."""
        return name_of(self.devices[0]) if len(self.devices) == 1 else self.device

    @property
    def accelerated(self) -> bool:
        return str(self.device).lower().startswith(GPU_ON_CPU) or self.devices[0].platform != "cpu"

    @property
    def threads(self) -> int:
        """How many items `map` works on at once."""
        count = len(self.devices)
        return _GPU_THREADS * count if self.accelerated else max(cores(), count)

    @property
    def budget(self) -> int:
        """The bytes that one call may need. Each thread has two calls under way."""
        if not self.accelerated:
            return min(BUDGETS[CPU], memory() // (8 * self.threads))
        limit = (self.devices[0].memory_stats() or {}).get("bytes_limit", 8e9)
        return min(BUDGETS[ACCELERATOR], int(limit) // (3 * _GPU_THREADS))

    def chunk(self, model: Model, count: int, budgeted: bool = False) -> int:
        """Designs per call: a power of two, from few enough choices that compilations are rare.

        If it will be `budgeted` by `size_within_budget`, an accelerator starts from the most that
        any model takes, and the compiler's count of the memory decides.
        """
        most = CPU_CHUNK
        if model.traits.costly or not (budgeted and self.accelerated):
            most = min(model.chunk or most, most)
        if self.accelerated:
            most *= GPU_FACTOR
        return min(most, 4 ** (((count - 1).bit_length() + 1) // 2))

    def size_within_budget(self, size: int, needs: Callable[[int], int]) -> int:
        """`size`, halved until the bytes that it `needs`, by XLA's analysis, are in budget."""
        with self.active():
            while (excess := needs(size) / self.budget) > 1 and size > 1:
                size = max(size >> ceil(log2(excess)), 1)
        return size

    @contextmanager
    def active(self, index: int = 0) -> Iterator[None]:
        """Compute on one of the devices, counted round and round."""
        device = self.devices[index % len(self.devices)]
        kind = ACCELERATOR if self.accelerated else CPU
        with standard_settings(), jax.enable_x64(True), jax.default_device(device), target(kind):
            yield

    def map(self, work: Callable[[Item], Done], items: Iterable[Item]) -> Iterator[Done]:
        """`map` on several threads and on each device in turn: in order, with few in flight."""

        def task(index: int, item: Item) -> Done:
            with self.active(index):
                return work(item)

        if isinstance(items, Sequence) and len(items) == 1:
            yield task(0, items[0])
            return
        threads, waiting = self.threads, deque[Future[Done]]()
        try:
            for index, item in enumerate(items):
                waiting.append(_pool(os.getpid(), threads).submit(task, index, item))
                if len(waiting) > 2 * threads:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            wait([future for future in waiting if not future.cancel()])

    def map_rows(self, program: Callable[[Rows], Done], arrays: Rows, size: int) -> Done:
        """Run a program over the rows of arrays, in batches of the one size that is compiled."""
        count = len(jax.tree.leaves(arrays)[0])

        def batch(first: int) -> Done:
            rows = np.minimum(np.arange(first, first + size), count - 1)  # the last one is repeated
            return jax.tree.map(np.asarray, program(jax.tree.map(lambda x: x[rows], arrays)))

        parts = self.map(batch, range(0, count, size))
        return jax.tree.map(lambda *part: np.concatenate(part)[:count], *parts)


def name_of(device: Device) -> str:
    return f"{device.platform}:{jax.local_devices(backend=device.platform).index(device)}"


def retry_halving(work: Callable[[int], Done], size: int) -> Done:
    """`work(size)`, tried again with half the size for as long as the device runs out of memory."""
    while True:
        try:
            return work(size)
        except (RuntimeError, ValueError, MemoryError) as error:
            if size == 1 or not out_of_memory(error):
                raise
        size //= 2
        log.info(f"the device ran out of memory; going on with {size:,} designs at a time")


def cached_on_device(arrays: Item) -> Callable[[], Item]:
    """A function that gives these arrays on the active device. Each device is sent them once."""
    copy = cache(lambda device: jax.device_put(arrays))
    return lambda: copy(current_device())


def batches(items: Sequence[Item], most: int = 8, threads: int = 0) -> list[Sequence[Item]]:
    """Runs of at most `most` items, in a number that shares out evenly between the threads."""
    threads = threads or cores()
    count = min(len(items), threads * -(-len(items) // (most * threads)))
    return [items[len(items) * i // count : len(items) * (i + 1) // count] for i in range(count)]


def prefetched(dispatches: Iterable[Item]) -> Iterator[Item]:
    """The same items, each made a turn early, so that JAX computes while the last is used."""
    waiting: deque[Item] = deque()
    for dispatch in dispatches:
        waiting.append(dispatch)
        if len(waiting) > 1:
            yield waiting.popleft()
    yield from waiting


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Pools belong to a process: a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(threads, f"tcrjax-{process}")
