"""A closed form without its dead terms, and in one loop that is checked before it is trusted."""

from functools import wraps

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from numpy.testing import assert_allclose, assert_array_equal

import tcrjax
from tcrjax.models.declaration import model
from tcrjax.numerics.one_loop import in_one_loop
from tcrjax.numerics.scalar_program import ScalarProgram
from tcrjax.runtime import cache, chunks, programs
from tcrjax.runtime.vector_width import unchecked_operations

NUMBERS = {"x": jnp.linspace(1, 2, 7), "y": jnp.asarray(3.0)}
PLATE = dict(k2=20.0, thickness1=1e-3, thickness2=2e-3, conductance=1e4, width=0.1, length=0.02)
K1 = np.linspace(10, 400, 5000)


def several_results(numbers):
    """More of them than there are inputs, and of more types."""
    x, y = numbers["x"], numbers["y"]
    return {"sum": x + y, "ratio": x / y, "root": jnp.sqrt(x), "flag": (x > 1.5).astype("int8")}


def test_one_loop_gives_what_the_function_does():
    program = ScalarProgram.of(several_results, NUMBERS)
    found = jax.jit(lambda numbers: in_one_loop(program, numbers))(NUMBERS)
    for name, expected in several_results(NUMBERS).items():
        assert found[name].dtype == expected.dtype
        assert_allclose(found[name], expected, 1e-15)


def test_a_term_that_a_constant_zero_multiplies_is_not_computed():
    def function(numbers):
        x = numbers["x"]
        return x + jnp.where(x > 1, 0.0 * jnp.sin(x), 0.0) * jnp.cos(x) / numbers["y"]

    program = ScalarProgram.of(function, NUMBERS)
    assert_array_equal(program.for_each(NUMBERS), NUMBERS["x"])
    for compute, has_terms in ((function, True), (program.for_each, False)):
        text = jax.jit(compute).lower(NUMBERS).as_text()
        assert ("sine" in text) == ("cosine" in text) == has_terms


@pytest.mark.parametrize(
    "function",
    [
        lambda n: lax.while_loop(lambda x: x < 9, lambda x: 2 * x, n["x"]),
        lambda n: jnp.sum(n["x"] * jnp.arange(3.0)),
    ],
    ids=["loop", "array"],
)
def test_only_arithmetic_on_single_numbers_is_a_scalar_program(function):
    assert ScalarProgram.of(function, NUMBERS) is None


def test_a_users_function_keeps_the_nan_that_it_multiplies_by_zero():
    plate_joint = tcrjax.models.plate_joint.__wrapped__

    @model()
    @wraps(plate_joint)
    def guarded(k1, **others):
        return plate_joint(k1=k1 + 0.0 * jnp.sqrt(k1 - 100), **others)

    assert_array_equal(np.isnan(tcrjax.evaluate(guarded, k1=K1, **PLATE).resistance), K1 < 100)


@pytest.fixture
def gradient(monkeypatch):
    """Compiles the gradient of a large batch afresh. Also tells whether one loop computed it."""
    ready = {}
    monkeypatch.setattr(chunks.compiled_chunk, "_ready", ready)

    def run(k1=K1, **changes):
        ready.clear()
        found = tcrjax.sensitivity("plate_joint", wrt=["k1"], k1=k1, **PLATE | changes)
        texts = [program.compiled.as_text() for program in ready.values()]
        return found.gradient["k1"], any("step_of_one_loop" in text for text in texts)

    return run


def exact_gradient():
    joint = tcrjax.models.plate_joint
    return jax.grad(lambda k1: joint(k1=k1, **PLATE).resistance.sum())(K1)


def test_a_large_batch_takes_its_gradient_in_one_loop(gradient):
    found, is_one_loop = gradient()
    assert is_one_loop
    assert_allclose(found, exact_gradient(), 1e-12)


def test_the_plain_program_takes_over_if_xla_swaps_the_operands(gradient, monkeypatch):
    reduce = lax.reduce

    def swapped(operands, zeros, step, axes):
        return reduce(operands, zeros, lambda running, element: step(element, running), axes)

    monkeypatch.setattr(lax, "reduce", swapped)
    found, is_one_loop = gradient()
    assert not is_one_loop
    assert_allclose(found, exact_gradient(), 1e-12)


def test_a_program_with_a_loop_inside_still_gets_wide_vectors():
    program = ScalarProgram.of(several_results, NUMBERS)
    text = jax.jit(lambda numbers: in_one_loop(program, numbers)).lower(NUMBERS).as_text()
    assert "func.call" in text and not unchecked_operations(text)


def test_a_loop_that_could_not_be_checked_is_neither_used_nor_kept(gradient, monkeypatch, tmp_path):
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path / "cache"))
    monkeypatch.setattr(programs, "can_tell", lambda results: False)
    assert not gradient()[1]
    assert not list(tmp_path.rglob("*.kernel"))
