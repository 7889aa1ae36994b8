"""Settings for the tests and the doctests."""

import gc
import os
from pathlib import Path

import jax
from hypothesis import HealthCheck, settings

jax.config.update("jax_enable_x64", True)

# The suite spends its time compiling, and these halve that. `run_python` leaves them out, and
# tests/test_optimised.py checks the models as users' XLA compiles them. For the whole suite in
# that way, set XLA_FLAGS to anything, or to nothing.
QUICK = [
    "--xla_backend_optimization_level=0",
    "--xla_cpu_opt_preset=FAST_COMPILE",
    "--xla_cpu_parallel_codegen_split_count=1",  # the other core has its own worker
]
if jax.__version_info__ < (0, 11):
    QUICK.append("--xla_cpu_use_fusion_emitters=false")
os.environ.setdefault("XLA_FLAGS", " ".join(QUICK))

# Each worker has one core. OpenBLAS's further threads would spin while they wait for the other,
# which makes a fit to a cooling curve ten times slower. The workers inherit this setting.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Many containers set this variable. Every subprocess would then parse our source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# JAX keeps millions of small objects for what it has traced. With Python's own thresholds, a
# worker spends up to an eighth of its time in searching them for garbage again and again.
gc.set_threshold(50_000, 20, 20)

# Both workers, their subprocesses and later runs share the programs that have been compiled. A
# program's key covers our source and the version of JAX, so a stale one is never loaded.
os.environ["TCRJAX_CACHE"] = str(Path(__file__).with_name(".test_programs"))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_sessionfinish():
    """pytest searches for garbage five times before it ends, and once is enough."""
    gc.collect()
    gc.freeze()
