"""`evaluate` beside its peers, and the gradient beside the value."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

import tcrjax
from experiments.benchmarks import closed_form_peers as closed
from experiments.benchmarks import groove_peers
from experiments.benchmarks.timing import Arrays, Row, best_times, require_agreement
from tcrjax.inputs.binding import bind
from tcrjax.runtime.hardware import Hardware, batches, prefetched
from tcrjax.runtime.kernel import Kernel
from tcrjax.runtime.programs import jit


class Peer(NamedTuple):
    name: str
    function: Callable[..., Arrays]
    target: float | None = None
    designs: int | None = None  # that it is timed on, if not all


class Contest(NamedTuple):
    model: str
    inputs: Arrays
    peers: list[Peer]
    tolerance: float = 1e-9
    output: str | None = None  # all by default


def _in_vacuum(**inputs: np.ndarray) -> Arrays:
    return {"conductance": closed.vacuum_conductance(**inputs)}


def contests() -> Iterator[Contest]:
    for model in ("plate_joint", "anisotropic_contact", "recessed_contact", "plastic_contact"):
        inputs = closed.designs(model, 10**6, 0)
        numba = Peer("parallel Numba", closed.with_numba(model), 1.2)
        yield Contest(model, inputs, [numba, Peer("NumPy", closed.with_numpy(model))])
    numba = Peer("parallel Numba", _in_vacuum, 1.2)
    yield Contest("plastic_contact", closed.in_vacuum(10**6), [numba], output="conductance")
    scipy = Peer("SciPy", closed.with_numpy("ring_joint"))
    yield Contest("ring_joint", closed.designs("ring_joint", 10**6, 0), [scipy])
    numba = Peer("parallel Numba", groove_peers.numba_parallel, 1)
    scipy = Peer("a loop over `scipy.optimize.root`", groove_peers.scipy_loop, designs=300)
    yield Contest("filled_gap", groove_peers.designs(10**5, 0), [numba, scipy], 1e-5)


@jit(static=2, one_thread=True)
def _kernel_only(kernel: Kernel, alone: bool, numbers: dict[str, Any]) -> Any:
    return kernel(numbers, alone)


def bare(
    model: str, inputs: Arrays, hardware: Hardware, gradient: bool, alone: bool = True
) -> Callable[[], Any]:
    """The compiled model alone, on chunks that are already on the device, and on every core."""
    case, count = bind(model, inputs).with_constant_defaults(), max(map(np.size, inputs.values()))
    outputs = tuple(case.model.outputs)
    kernel = (
        Kernel(case.call, outputs[:1], tuple(inputs)) if gradient else Kernel(case.call, outputs)
    )
    size = hardware.chunk(case.model, count)
    with hardware.active():
        chunks = [
            jax.device_put(case.numbers | {n: np.resize(v[at:], size) for n, v in inputs.items()})
            for at in range(0, count, size)
        ]
        compiled = _kernel_only.prepared(kernel, alone, chunks[0])

    def finish(some: Sequence[Any]) -> None:
        for result in prefetched(map(compiled, some)):
            jax.block_until_ready(result)

    return lambda: list(hardware.map(finish, batches(chunks, threads=hardware.threads)))


def streaming(inputs: Arrays, outputs: int) -> Callable[[], Any]:
    """Reading these columns and writing so many, on every core, with next to no arithmetic."""
    columns = tuple(inputs.values())
    return lambda: closed.stream(columns, tuple(np.empty_like(columns[0]) for _ in range(outputs)))


def agreement(model: Any, inputs: Arrays, ours: Arrays, tolerance: float) -> Row:
    """The largest relative difference between a device's outputs and the CPU's."""
    on_cpu = tcrjax.evaluate(model, outputs=list(ours)[:-1], device="cpu", **inputs)
    worst = max(
        np.max(np.abs(ours[name] - values) / np.maximum(np.abs(values), 1e-300))
        for name, values in on_cpu.items()
    )
    digits = -np.log10(max(worst, 1e-16))
    return Row(
        f"digits that agree with the CPU: `{on_cpu.model}`", digits, at_least=-np.log10(tolerance)
    )


def rows(device: str | None) -> Iterator[Row]:
    hardware = Hardware(device=device)
    for model, inputs, peers, tolerance, output in contests():
        count, title = (
            len(inputs["k1"]),
            f"`{model}`" + (", in vacuum, one output" if output else ""),
        )
        rivals = {"ours": partial(tcrjax.evaluate, model, outputs=output, device=device, **inputs)}
        ours = rivals["ours"]()
        for peer in peers:
            some = {name: column[: peer.designs] for name, column in inputs.items()}
            rivals[peer.name] = partial(peer.function, **some)
            require_agreement(f"{model}, {peer.name}", rivals[peer.name](), ours, tolerance)
        if model in closed.RANGES:
            rivals["stream"] = streaming(inputs, len(ours) - 1)
        if hardware.accelerated:
            yield agreement(model, inputs, ours, tolerance)
        if not output:
            rivals["value"] = bare(model, inputs, hardware, False)
            rivals["value in fused loops"] = bare(model, inputs, hardware, False, alone=False)
            rivals["gradient"] = bare(model, inputs, hardware, True)
        times = {name: 1e9 * time / count for name, time in best_times(rivals, 1).items()}
        for peer in peers:
            theirs = times[peer.name] * count / (peer.designs or count)
            detail = f"{times['ours']:,.1f} and {theirs:,.1f} ns a design"
            work = f"`evaluate` over {peer.name}: {title}"
            yield Row(work, theirs / times["ours"], at_least=peer.target, detail=detail)
        if "stream" in times:
            work = f"ns a design to stream the same columns, which is the limit: {title}"
            yield Row(work, times["stream"])
        if not output:
            times["value"] = min(times["value"], times["value in fused loops"])
            detail = f"{times['gradient']:,.1f} and {times['value']:,.1f} ns a design"
            work = f"value and gradient, as a share of the value: {title}"
            yield Row(work, times["value"] / times["gradient"], at_least=0.4, detail=detail)
