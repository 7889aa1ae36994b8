"""XLA's CUDA compiler for an H100, with no device. Its programs can be read, but not run.

It needs the packages that `make test-cuda` installs, and `JAX_PLATFORMS=cpu`.
"""

import re
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import jax
from jax.experimental import topologies

from tcrjax.numerics.targets import ACCELERATOR, target
from tcrjax.runtime.programs import accelerator_options


class Counts(NamedTuple):
    """What a compiled program holds. A fusion is one kernel."""

    fusions: int
    loops: int
    unbounded_loops: int  # each turn of which waits for the host to read its condition
    argument_bytes: int
    result_bytes: int
    scratch_bytes: int

    @property
    def bytes(self) -> int:
        return self.argument_bytes + self.result_bytes + self.scratch_bytes


@cache
def _h100() -> jax.sharding.Sharding:
    figures = Path(__file__).with_name("h100.txtpb").read_text(encoding="ascii")
    found = topologies.get_topology_desc("h100", "cuda", topology="1x1x1", target_config=figures)
    return jax.sharding.SingleDeviceSharding(found.devices[0])


def compiled(function: Callable[..., Any], *arguments: Any) -> jax.stages.Compiled:
    """A function of arrays, or of their shapes and types, compiled for the H100."""
    nvcc = find_spec("nvidia.cuda_nvcc").submodule_search_locations[0]
    with jax.enable_x64(True), target(ACCELERATOR):
        shapes = jax.tree.map(
            lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=_h100()), arguments
        )
        program = jax.jit(function).lower(*shapes)
        options = dict[str, Any](accelerator_options(program.as_text()))  # as the studies do
        # The tests turn the optimiser down for the CPU's programs. A GPU's keep XLA's default.
        options["xla_backend_optimization_level"] = 3
        return program.compile({"xla_gpu_cuda_data_dir": nvcc, **options})


def counts(function: Callable[..., Any], *arguments: Any) -> Counts:
    program = compiled(function, *arguments)
    text, memory = program.as_text(), program.memory_analysis()
    loops = re.findall(r"^.* while\(.*$", text, re.M)
    return Counts(
        fusions=len(re.findall(r" fusion\(", text)),
        loops=len(loops),
        unbounded_loops=sum("known_trip_count" not in line for line in loops),
        argument_bytes=memory.argument_size_in_bytes,
        result_bytes=memory.output_size_in_bytes,
        scratch_bytes=memory.temp_size_in_bytes,
    )
