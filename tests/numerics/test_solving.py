"""Elimination against LAPACK, and fixed points against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tcrjax.numerics.elimination import eliminate
from tcrjax.numerics.fixed_point import Iterate, fixed_point
from tcrjax.numerics.targets import stored


@pytest.mark.parametrize("width", [1, 8])
def test_elimination_gives_the_inverse_and_the_solution_of_a_leading_system(width):
    root = np.random.default_rng(0).normal(size=(34, 40))
    matrix = root @ root.T
    swept, midway = eliminate(jnp.asarray(matrix), width, 32, 16, 2)
    assert_allclose(swept[:32, :32], np.linalg.inv(matrix[:32, :32]), atol=1e-12)
    assert_allclose(midway[:16], np.linalg.solve(matrix[:16, :16], matrix[:16, 32:]), 1e-10)


def test_a_fixed_point_that_plain_iteration_swings_around_has_exact_derivatives():
    def cube_of_the_root(a):
        step, is_reached = fixed_point(lambda x: Iterate(a / x**2, x**3, ()), jnp.ones(1))
        return step.guess[0] + step.results[0], is_reached

    (value, is_reached), slope = jax.value_and_grad(cube_of_the_root, has_aux=True)(2.0)
    assert is_reached
    assert_allclose([value, slope], [2 ** (1 / 3) + 2, 2 ** (-2 / 3) / 3 + 1], 1e-10)


def test_a_fixed_point_that_does_not_exist_is_not_reached():
    assert not fixed_point(lambda x: Iterate(1.5 * x, x, ()), jnp.ones(1))[1]


def test_stored_arrays_and_their_derivatives_are_unchanged():
    x = jnp.array([[0.0, -1.5], [jnp.inf, 2.0]])
    assert np.array_equal(jax.jit(jax.vmap(stored))({"x": x})["x"], x)
    assert jax.grad(jax.grad(lambda y: stored(y**2) ** 2))(1.0) == 12
