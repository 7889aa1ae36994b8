"""512-bit vectors, on the path that our own models take, with XLA's optimiser on."""

from unittest.mock import patch

import jax
import numpy as np
import scipy.special
from jax import lax
from numpy.testing import assert_allclose

from tcrjax.runtime import programs, vector_width
from tcrjax.runtime.hardware import Hardware
from tests.support import run_python

X = np.linspace(0.01, 7, 1001)
Y = np.cos(5 * X) * 3
TWINS = {
    "add": (lax.add, np.add, X, Y),
    "subtract": (lax.sub, np.subtract, X, Y),
    "multiply": (lax.mul, np.multiply, X, Y),
    "negate": (lax.neg, np.negative, Y),
    "abs": (lax.abs, np.abs, Y),
    "divide": (lax.div, np.divide, Y, X),
    "maximum": (lax.max, np.maximum, X, Y),
    "minimum": (lax.min, np.minimum, X, Y),
    "remainder": (lax.rem, np.fmod, X, Y),
    "sign": (lax.sign, np.sign, Y),
    "floor": (lax.floor, np.floor, Y),
    "ceil": (lax.ceil, np.ceil, Y),
    "round_nearest_even": (jax.numpy.round, np.round, np.round(2 * Y) / 2),
    "square": (lax.square, np.square, Y),
    "sqrt": (lax.sqrt, np.sqrt, X),
    "rsqrt": (lax.rsqrt, lambda x: x**-0.5, X),
    "cbrt": (lax.cbrt, np.cbrt, Y),
    "exponential": (lax.exp, np.exp, Y),
    "exponential_minus_one": (lax.expm1, np.expm1, Y),
    "log": (lax.log, np.log, X),
    "log_plus_one": (lax.log1p, np.log1p, X),
    "power": (lax.pow, np.power, X, Y),
    "sine": (lax.sin, np.sin, Y),
    "cosine": (lax.cos, np.cos, Y),
    "tanh": (lax.tanh, np.tanh, Y),
    "erf": (lax.erf, scipy.special.erf, Y),
    "erfc": (lax.erfc, scipy.special.erfc, Y),
}
MISCOMPILED = [
    (jax.numpy.arctan, np.arctan, Y),
    (lax.log, np.log, X + 1j * Y),
    (lax.pow, np.power, X + 1j * Y, Y + 0j),
]


def is_wide_and_right(function, twin, *arguments):
    """Whether a function that passes for ours gets wide vectors. Either way it must be right."""
    compile_, given = jax.stages.Lowered.compile, {}

    def noted(lowered, options):
        given.update(options)
        return compile_(lowered, options)

    with (
        patch.object(programs, "identity", lambda thing: "ours"),
        patch.object(jax.stages.Lowered, "compile", noted),
        Hardware().active(),
    ):
        found = programs.jit()(lambda *x: function(*x))(*arguments)
    assert_allclose(found, twin(*arguments), 1e-12, 1e-14, err_msg=twin.__name__)
    return vector_width.WIDE.items() <= given.items()


def check():
    for name in vector_width.REAL:
        assert is_wide_and_right(*TWINS[name]), name
    for function, twin, *arguments in map(TWINS.get, vector_width.COMPLEX):
        assert is_wide_and_right(function, twin, *(x + 1j * x[::-1] for x in arguments))
    assert not any(is_wide_and_right(*case) for case in MISCOMPILED)


def test_only_what_is_right_when_wide_is_compiled_wide():
    run_python(f"from {__name__} import check; check()")
