"""Reducing on the device, against brute force and against the host."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tcrjax import sobol, summary, sweep
from tcrjax.sampling import device_reductions
from tcrjax.sampling.reductions import ROW, Reductions
from tcrjax.studies import sobol as sobol_module
from tcrjax.studies.sweep import plan, runner
from tests.support import run_python

SIZE = 8192
UNIT = {"x": (0, 1), "y": (0, 1)}
EDGES = np.r_[-np.inf, -1, np.linspace(0, 1, 41), 5]


def awkward(seed):
    """Columns with ties, trends, infinities and NaN, each kind beside each other."""
    rng = np.random.default_rng(seed)
    kinds = [
        rng.random(SIZE),
        np.linspace(1, 0, SIZE) + 0.3 * rng.random(SIZE),
        np.arange(SIZE) // 100 / 40,
        rng.integers(-2, 3, SIZE) * 1.0,
        np.exp(30 * rng.normal(size=SIZE)),
        rng.choice([np.inf, -np.inf, np.nan, 5, *rng.random(20)], SIZE),
    ]
    columns = dict(zip("abc", rng.permutation(kinds), strict=False))
    return columns | {"status": rng.choice(3, SIZE, p=[0.9, 0.05, 0.05]).astype("int8")}


@pytest.mark.parametrize("names", ["a", "ab", "abc"])
def test_the_sieve_keeps_what_the_host_would(names):
    reduce_on_device, fitted = jax.jit(device_reductions.reduce_on_device), 0
    for seed in range(30):
        columns, length = awkward(seed), (SIZE, 5000, 3)[seed % 3]
        signs = {name: (-1) ** (seed >> i) for i, name in enumerate(names)}
        reductions = Reductions(signs, 10, {"c": (-np.inf, 0.9)}, {"b": EDGES})
        host = reductions.aggregate(7, {name: column[:length] for name, column in columns.items()})
        if device := reduce_on_device(reductions, columns, length).fetch(
            range(7, 7 + length), list(columns)
        ):
            fitted += 1
            assert_array_equal(reductions.merge(device).best[ROW], host.best[ROW])
            assert_array_equal(device.histograms["b"], host.histograms["b"])
            assert (*device.counts, device.feasible) == (*host.counts, host.feasible)
            assert [set(w["status"]) for w in device.flagged_rows] == [
                set(w["status"]) for w in host.flagged_rows
            ]
    assert fitted >= 15


def test_a_reducing_sweep_fetches_a_few_kilobytes_a_chunk(monkeypatch):
    fetched, asarray = [], np.asarray

    def counted(array, *more, **options):
        fetched.append(array.nbytes if isinstance(array, jax.Array) else 0)
        return asarray(array, *more, **options)

    monkeypatch.setattr(np, "asarray", counted)
    goals = dict(minimize=["x", "value"], histograms={"value": np.linspace(0, 2, 101)})
    found = sweep(lambda x, y: y + 1 / (1 + 9 * x), ranges=UNIT, samples=2**20, **goals)
    assert len(found.front["x"]) > 100 and 0 < sum(fetched) / 16 < 20_000


def test_a_front_too_large_for_the_sieve_is_whole():
    found = sweep(lambda x: -x, grid={"x": np.arange(9000.0)}, minimize=["x", "value"])
    assert_array_equal(found.front["index"], np.arange(9000))


@pytest.mark.parametrize("count", [11, 5001])
def test_infinity_never_leads_and_the_limits_are_named(count):
    def pole(x):
        return {"gain": 1 / x, "loss": jnp.sqrt(0.95 - x)}

    grid = {"x": np.linspace(0, 1, count)}
    found = sweep(pole, grid=grid, maximize="gain", top=3)
    assert found.best["index"].tolist() == [1, 2, 3] and found.counts[1] == 1
    assert found.warnings == (
        "no solution: pole must not return NaN for loss",
        "outside the checked range: pole should return a finite gain",
    )
    assert found.warnings[1] in summary(found)
    if count == 11:
        assert sweep(pole, grid=grid, maximize=["gain", "loss"]).front["index"].tolist() == [1]


def test_a_trillion_designs_start_at_once(monkeypatch):
    def first_only(aggregates, count):
        yield next(aggregates)

    monkeypatch.setattr(runner, "_with_bar", first_only)
    grid = dict.fromkeys("xyz", np.arange(10_000.0))
    found = sweep(lambda x, y, z: x + y + z, grid=grid, minimize="value", progress=True)
    assert found.count == 10**12 and found.best["value"][:4].tolist() == [0, 1, 1, 2]


def test_a_device_that_runs_out_of_memory_gets_smaller_chunks(monkeypatch):
    def law(x, y):
        return x * y

    study = dict(ranges=UNIT, samples=200_001)
    whole, prepared = sweep(law, **study), plan._chunk.prepared

    def cramped(*arguments):
        if arguments[3].sequence.size > 2**14:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return prepared(*arguments)

    monkeypatch.setattr(plan._chunk, "prepared", cramped)
    assert_array_equal(sweep(law, **study)["value"], whole["value"])


def test_so_does_a_sampling_study(monkeypatch):
    def law(x, y):
        return x * y

    whole, program = sobol(law, ranges=UNIT, samples=50_001), sobol_module._sobol_sums
    prepared = program.prepared

    def cramped(*arguments):
        if arguments[3].size > 2**12:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return prepared(*arguments)

    monkeypatch.setattr(program, "prepared", cramped)
    halved = sobol(law, ranges=UNIT, samples=50_001)
    assert halved.total_interval["x"] == pytest.approx(whole.total_interval["x"], rel=1e-10)


@pytest.mark.exhaustive
def test_every_device_is_used_and_gives_the_same_results():
    run_python(
        """
        import jax, numpy as np
        jax.config.update("jax_num_cpu_devices", 3)
        import tcrjax
        from tcrjax.runtime.programs import CompiledFunction

        prepared, used = CompiledFunction.prepared, set()
        def watched(program, *arguments):
            call = prepared(program, *arguments)
            def noted(*dynamic):
                used.update(jax.tree.leaves(found := call(*dynamic))[0].devices())
                return found
            return noted
        CompiledFunction.prepared = watched

        spots = dict(ranges=dict(spot_ratio=(0.1, 0.3), eccentricity=(0, 0.3)), samples=300_001)
        for study, more, read in (
            (tcrjax.sweep, {}, lambda found: found["reduced_length"]),
            (tcrjax.sweep, {"maximize": "reduced_length"}, lambda found: found.best["index"]),
            (tcrjax.sobol, {}, lambda found: list(found.total_interval.values())),
            (tcrjax.screen, {}, lambda found: list(found.total_bound.values())),
            (tcrjax.propagate, {}, lambda found: found.values),
        ):
            used.clear()
            one = study("offset_spot", **spots, **more, device="cpu:1")
            assert [device.id for device in used] == [1], study
            np.testing.assert_allclose(read(study("offset_spot", **spots, **more)), read(one), 1e-9)
            assert len(used) == 3, study
        """
    )
