"""Which programs may use a CPU's 512-bit vectors.

XLA has miscompiled some functions at that width, among them the arctangent and the complex
logarithm and power. So it is allowed only for programs whose every operation is listed here.
"""

import re

WIDE = {"xla_cpu_prefer_vector_width": 512}

# These move or choose values, and so are right for complex numbers too. What a call runs is in the
# same text.
_STRUCTURE = """
    broadcast_in_dim call case complex concatenate constant convert custom_call dynamic_slice
    dynamic_update_slice fft gather if imag iota optimization_barrier pad real reduce
    reduce_window reshape reverse scatter select slice sort transpose while
"""
# Each is compared with NumPy by tests/runtime/test_vector_width.py.
COMPLEX = ("add", "subtract", "multiply", "negate")
REAL = (
    *COMPLEX,
    *("abs", "divide", "maximum", "minimum", "remainder", "sign", "floor", "ceil", "square"),
    *("sqrt", "rsqrt", "cbrt", "exponential", "exponential_minus_one", "log", "log_plus_one"),
    *("power", "sine", "cosine", "tanh", "erf", "erfc", "round_nearest_even"),
)
_EXACT = """
    and bitcast_convert clamp compare dot_general fma is_finite not or popcnt shift_left
    shift_right_arithmetic shift_right_logical xor
"""
_ALLOWED = {
    True: {*_STRUCTURE.split(), *COMPLEX},
    False: {*_STRUCTURE.split(), *_EXACT.split(), *REAL},
}


def unchecked_operations(program: str) -> set[str]:
    """The operations in a program's StableHLO text that are not known to be right when wide."""
    operations = re.findall(r'%[\w:]+ = "?[a-z]+\.(\w+)(.*)', program)
    return {name for name, rest in operations if name not in _ALLOWED["complex<" in rest]}
