"""What each trick for speed gains: `python -m experiments.benchmarks.tricks [WORD ...]`.

Each is taken out in turn, and the work that it is meant for is timed with it and without it. One
that gains under a tenth under every JAX should be deleted.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import jax.numpy as jnp
import numpy as np

import tcrjax
from experiments.benchmarks import closed_form_peers as closed
from experiments.benchmarks import groove_peers, sweeps
from experiments.benchmarks.timing import seconds
from experiments.output import print_table
from tcrjax.inputs.case import Case
from tcrjax.numerics import elementary, one_loop, scalar_program, targets
from tcrjax.runtime import borrowing, chunks, hardware, programs

COUNT = 10**6
Work = Callable[[], Any]


class Trick(NamedTuple):
    """`thing` is what the package uses for it, and `stand_in` does the same work plainly."""

    name: str
    thing: Any
    stand_in: Any
    work: list[str]


def workloads() -> dict[str, Work]:
    work: dict[str, Work] = {}
    for model in closed.RANGES:
        inputs = closed.designs(model, COUNT, 0)
        work[model] = partial(tcrjax.evaluate, model, **inputs)
        work[f"gradient of {model}"] = partial(tcrjax.sensitivity, model, wrt=[*inputs], **inputs)
    vacuum = closed.in_vacuum(COUNT)
    work["vacuum"] = partial(tcrjax.evaluate, "plastic_contact", outputs="conductance", **vacuum)
    plates = dict(model="plate_joint", ranges=sweeps.ranges("plate_joint"))
    work["a sweep"] = partial(tcrjax.sweep, **plates, samples=2**20, minimize="resistance")
    work["sobol"] = partial(tcrjax.sobol, **plates, samples=2**16)
    gaps = groove_peers.designs(10**5, 0)
    work["filled_gap"] = partial(tcrjax.evaluate, "filled_gap", **gaps)
    # At such a heat flux, many designs need the richer bases, on which they are solved singly.
    hard = {name: column[:5000] for name, column in gaps.items()}
    hard["heat_flux"] = 100 * hard["heat_flux"]
    work["hard gaps"] = partial(tcrjax.evaluate, "filled_gap", **hard)
    return work


def plain_slices(batch: Any, start: int, size: int) -> tuple[Any, ...]:
    columns = {name: column[start : start + size] for name, column in batch.columns.items()}
    return batch.scalars | columns, {}, ()


def unchanged(value: Any) -> Any:
    return value


def fused_loops(program: Any, numbers: Any) -> Any:
    return targets.fuse_outputs(program.for_each(numbers))


def plain_call(function: Any, *arguments: Any) -> Any:
    return function(*arguments)


def tricks() -> list[Trick]:
    usual = ["vacuum", "plate_joint", "plastic_contact"]
    gradients = [f"gradient of {model}" for model in ("ring_joint", "plastic_contact")]
    return [
        Trick("borrowed inputs", borrowing.can_borrow, lambda _: False, usual),
        Trick("aligned windows", chunks._Batch.chunk, plain_slices, usual),
        Trick("512-bit vectors", programs.WIDE, {}, usual),
        Trick("one thread for each chunk", programs.ONE_THREAD, {}, usual),
        Trick("prefetching", hardware.prefetched, unchanged, usual),
        Trick("constant defaults", Case.with_constant_defaults, lambda case, *_: case, ["vacuum"]),
        Trick("dead terms", scalar_program._gives_zero, lambda *_: False, ["vacuum"]),
        Trick("one loop", one_loop.in_one_loop, fused_loops, [*usual, "ring_joint", *gradients]),
        Trick(
            "fused outputs",
            targets.fuse_outputs,
            unchanged,
            ["filled_gap", "sobol"],
        ),
        Trick("loops compiled whole", targets.as_one_function, plain_call, ["hard gaps"]),
        Trick("own logarithm", elementary.log, jnp.log, ["vacuum"]),
        Trick("own exponential", elementary.exp, jnp.exp, ["vacuum", "a sweep"]),
        Trick("own inverse sine", elementary.asin, jnp.arcsin, ["recessed_contact"]),
    ]


@contextmanager
def replaced(replacements: list[tuple[Any, Any]], kept: dict[Any, Any]) -> Iterator[None]:
    """Replace things wherever the package names them. `kept` holds what is compiled meanwhile."""
    homes: list[Any] = [Case, chunks._Batch]
    homes += [module for name, module in sys.modules.items() if name.startswith("tcrjax.")]
    with ExitStack() as patches:
        for home in homes:
            for name, thing in list(vars(home).items()):
                if isinstance(thing, programs.CompiledFunction):
                    patches.enter_context(patch.object(thing, "_ready", kept.setdefault(thing, {})))
                for old, new in replacements:
                    if thing is old:
                        patches.enter_context(patch.object(home, name, new))
        yield


def gain(trick: Trick, work: Work) -> float:
    """The time without the trick, over the time with it."""
    variants = {"with": ([], {}), "without": ([(trick.thing, trick.stand_in)], {})}
    work()  # so that every module is loaded
    for variant in variants.values():
        jax.clear_caches()  # or a model's trace would be used again
        with replaced(*variant):
            work()
    best = dict.fromkeys(variants, np.inf)
    for _ in range(6):
        for name, variant in variants.items():
            with replaced(*variant):
                best[name] = min(best[name], *(seconds(work) for _ in range(3)))
    return best["without"] / best["with"]


def main(words: list[str]) -> None:
    os.environ["TCRJAX_CACHE"] = "off"
    work, rows = workloads(), []
    for trick in tricks():
        if not words or any(word in trick.name for word in words):
            gains = [f"{name} {gain(trick, work[name]):.2f}" for name in trick.work]
            rows.append([trick.name, "; ".join(gains)])
    print_table("Time without each trick, over the time with it", ["trick", "work"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
