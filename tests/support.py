"""Reference tables, finite differences, subprocesses and other programs, shared by the tests."""

import csv
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import jax
import numpy as np
import pytest

ROOT = Path(__file__).parent.parent

# pip cannot install these programs. `.ci/run` does, so that CI leaves out no test.
needs_calculix = pytest.mark.skipif(
    shutil.which("ccx") is None, reason="CalculiX is not installed (Debian: calculix-ccx)"
)
needs_ngspice = pytest.mark.skipif(
    shutil.which("ngspice") is None, reason="ngspice is not installed (Debian: ngspice)"
)


def reference(name, **options):
    """(inputs, expected) of the rows of a reference table that have the given string options."""
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if all(r[k] == v for k, v in options.items())]
    columns = {k: np.array([float(r[k]) for r in rows]) for k in rows[0] if k not in options}
    inputs = {k: v for k, v in columns.items() if not k.startswith("expected_")}
    expected = {k.removeprefix("expected_"): v for k, v in columns.items() if k not in inputs}
    return inputs | options, expected


def split(inputs):
    """(numbers broadcast to one shape, options)."""
    options = {k: v for k, v in inputs.items() if isinstance(v, str)}
    names = [k for k in inputs if k not in options]
    arrays = np.broadcast_arrays(*(np.asarray(inputs[k], float) for k in names))
    return {k: np.array(v) for k, v in zip(names, arrays, strict=True)}, options


def assert_gradients(model, inputs, output, *, step=1e-5, tolerance=1e-6):
    """Reverse-mode elasticities for every (non-zero) input match central differences."""
    numbers, options = split(inputs)

    def value(numbers):
        return getattr(model(**numbers, **options), output)

    gradient = jax.grad(lambda numbers: value(numbers).sum())(numbers)
    size = np.abs(value(numbers))
    size = np.where(size > 0, size, 1)
    for name, x in numbers.items():
        up, down = (value(numbers | {name: x * (1 + sign * step)}) for sign in (1, -1))
        np.testing.assert_allclose(
            gradient[name] * x / size,
            (up - down) / (2 * step * size),
            rtol=tolerance,
            atol=tolerance,
            equal_nan=False,
            err_msg=f"d {output} / d {name}",
        )


def run_python(code, *, timeout=300, **environment):
    """Run code as a user would, in a new interpreter with a time limit; return what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        capture_output=True,
        text=True,
        timeout=timeout,
        cwd=ROOT,
        env=os.environ | {"XLA_FLAGS": ""} | environment,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
