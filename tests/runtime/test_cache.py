"""Kernels kept between processes, and what happens when XLA refuses a name."""

import io
import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import jax
import pytest
from numpy.testing import assert_allclose

import tcrjax
from tcrjax.models import plate_joint
from tcrjax.models.declaration import model
from tcrjax.numerics import targets
from tcrjax.runtime import cache, chunks, programs, waiting
from tests.runtime.test_accelerator import blocked_joint
from tests.support import ROOT, run_python

PLATE = dict(k1=167, k2=16.2, thickness1=2e-3, thickness2=1e-3, conductance=5e3, width=0.05)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path / "cache"))
    return tmp_path / "cache" / "kernels"


@pytest.fixture
def compiles(monkeypatch, compilations):
    """Whether a run that remembers nothing, as in a new process, has to compile."""

    def run(joint=plate_joint, **options):
        monkeypatch.setattr(chunks.compiled_chunk, "_ready", {})
        compilations.clear()
        found = tcrjax.evaluate(joint, **{"length": 0.02} | PLATE | options).resistance
        assert_allclose(found, 3.2169, 2e-5)
        return bool(compilations)

    return run


def test_a_kernel_is_kept_privately_and_no_setting_changes(folder, compiles):
    settings = dict(jax.config.values)
    assert [compiles(), compiles()] == [True, False]
    assert [path.stat().st_mode & 0o77 for path in (folder, *folder.iterdir())] == [0, 0]
    assert jax.config.values == settings


def test_all_that_matters_is_in_the_key(folder, compiles, monkeypatch):
    assert compiles() and compiles(precision="float32") and compiles(length=[0.02] * 5000)
    assert not compiles(precision="float32")
    opposite = tcrjax.evaluate(plate_joint, length=0.02, flow="opposite", **PLATE).resistance
    assert_allclose(opposite, plate_joint(length=0.02, flow="opposite", **PLATE).resistance)
    device = jax.devices()[0]
    entries = [cache.entry("program", device)]
    for change in (
        lambda: monkeypatch.setattr(cache, "processor", lambda: "another"),
        lambda: monkeypatch.setattr(jax, "__version__", "99.0"),
        lambda: monkeypatch.setenv("XLA_FLAGS", "--xla_cpu_enable_fast_math=true"),
    ):
        change()
        entries.append(cache.entry("program", device))
    with jax.default_matmul_precision("bfloat16"):
        entries.append(cache.entry("program", device))
    assert len(set(entries)) == 5


def test_a_damaged_or_misplaced_file_is_replaced(folder, compiles):
    compiles(precision="float32")
    (other,) = folder.iterdir()
    compiles()
    (path,) = set(folder.iterdir()) - {other}
    whole = path.read_bytes()
    flipped = whole[:5000] + bytes([whole[5000] ^ 1]) + whole[5001:]
    for content in (whole[: len(whole) // 2], flipped, other.read_bytes()):
        path.write_bytes(content)
        assert [compiles(), compiles()] == [True, False]


def test_a_folder_that_others_can_write_is_not_used(folder, compiles):
    compiles()
    folder.chmod(0o777)
    assert compiles()


@pytest.mark.parametrize("place", ["off", "file/inside"])
def test_it_works_turned_off_or_with_nowhere_to_write(place, compiles, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    monkeypatch.setenv(cache.VARIABLE, place)
    assert compiles() and list(tmp_path.iterdir()) == [tmp_path / "file"]


def test_users_code_and_code_changed_since_it_loaded_are_not_kept(folder, compiles, monkeypatch):
    assert compiles(model()(plate_joint.__wrapped__))
    monkeypatch.setattr(cache, "LOADED_AT", 0)
    assert compiles() and not list(folder.iterdir())


def test_nothing_is_kept_that_jaxs_own_cache_may_have_supplied(folder, compiles, monkeypatch):
    monkeypatch.setattr(cache, "_borrowed", False)
    jax.monitoring.record_event("/jax/compilation_cache/cache_hits")
    assert compiles() and not list(folder.iterdir())


def test_the_files_used_longest_ago_make_room(folder, compiles, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 10**6)
    folder.mkdir(0o700, parents=True)
    for age, name in enumerate(["new.kernel", "old.kernel", "notes.txt"]):
        (folder / name).write_bytes(bytes(600_000))
        os.utime(folder / name, (1e9 - age, 1e9 - age))
    assert [compiles(), compiles()] == [True, False]
    assert {"new.kernel", "notes.txt"} < {path.name for path in folder.iterdir()}
    assert not (folder / "old.kernel").exists()


def test_no_draft_outlasts_a_failed_write_or_a_killed_process(folder, compiles, monkeypatch):
    def refuse(*_):
        raise OSError("No space left on device")

    folder.mkdir(0o700, parents=True)
    for name in ("draft-abandoned.kernel", "draft-in-use.kernel"):
        (folder / name).touch()
    os.utime(folder / "draft-abandoned.kernel", (1e9, 1e9))
    monkeypatch.setattr(cache, "_seal", refuse)
    assert compiles() and [path.name for path in folder.iterdir()] == ["draft-in-use.kernel"]


@pytest.mark.exhaustive
def test_processes_share_the_cache_and_notice_an_edit(tmp_path):
    shutil.copytree(ROOT / "tcrjax", tmp_path / "tcrjax")
    code = f"""
        import sys; sys.path.insert(0, {str(tmp_path)!r})
        import jax, tcrjax
        events = []
        jax.monitoring.register_event_duration_secs_listener(lambda e, *_, **__: events.append(e))
        joint = tcrjax.evaluate("plate_joint", length=0.02, **{PLATE})
        print(f"{{joint.resistance:.3f}}", any("compile" in event for event in events))
    """

    def run(_=None):
        return run_python(code, TCRJAX_CACHE=str(tmp_path / "cache")).split()

    with ThreadPoolExecutor() as pool:
        assert [found[0] for found in pool.map(run, range(2))] == ["3.217"] * 2
    assert run() == ["3.217", "False"]
    source = tmp_path / "tcrjax" / "models" / "plate.py"
    source.write_bytes(source.read_bytes().replace(b"Joint(resistance,", b"Joint(2 * resistance,"))
    assert run() == ["6.434", "True"]
    theirs = {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    for ours in ("off", tmp_path / "other", tmp_path / "other"):
        assert run_python(code, TCRJAX_CACHE=str(ours), **theirs).startswith("6.434")


def test_an_option_that_xla_refuses_is_left_out(compiles, monkeypatch):
    monkeypatch.setattr(programs, "WIDE", {"xla_cpu_withdrawn_option": 1})
    assert compiles()


def test_a_hint_that_xla_refuses_is_left_out(monkeypatch):
    compile_ = jax.stages.Lowered.compile
    refused = []

    def choosy(lowered, *options):
        if "xla_cpu_small_call" in lowered.as_text():
            refused.append(lowered)
            raise jax.errors.JaxRuntimeError("INVALID_ARGUMENT: unknown attribute")
        return compile_(lowered, *options)

    monkeypatch.setattr(jax.stages.Lowered, "compile", choosy)
    monkeypatch.setattr(chunks.compiled_chunk, "_ready", {})
    found = tcrjax.evaluate(blocked_joint(), length=0.02, **PLATE).resistance
    assert_allclose(found, plate_joint(length=0.02, **PLATE).resistance)
    assert refused
    assert not targets._hints_accepted.__wrapped__()


def test_a_long_wait_shows_on_a_terminal_only(monkeypatch):
    monkeypatch.setattr(waiting, "PATIENCE", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    with waiting.waiting(lambda: "compiling"):
        time.sleep(0.05)
    assert not stream.getvalue()
    stream.isatty = lambda: True
    with waiting.waiting(lambda: "compiling"):
        while not stream.getvalue():
            time.sleep(0.01)
    assert stream.getvalue().startswith("\rcompiling: ") and stream.getvalue().endswith(" \r")


def test_waits_inside_one_another_share_a_line_that_fits_the_terminal(monkeypatch):
    monkeypatch.setattr(waiting, "PATIENCE", 0.05)
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    stream.isatty = lambda: True
    with waiting.waiting(lambda: "searching"), waiting.waiting(lambda: "compiling " + "x" * 50):
        while "compiling" not in stream.getvalue():
            time.sleep(0.01)
    lines = stream.getvalue().split("\r")
    assert lines[-3].startswith("searching, compiling xxx") and lines[-3].endswith(" s")
    assert max(map(len, lines)) == 39


def test_a_compilation_says_what_it_is_for(folder, compiles, monkeypatch):
    told = []
    monkeypatch.setattr(programs, "waiting", lambda text: nullcontext(told.append(text())))
    compiles()
    assert told == ["compiling plate_joint for this and later runs"]


@pytest.mark.exhaustive
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits a process's mappings")
def test_a_long_session_forgets_old_programs_before_it_runs_out_of_mappings():
    """In a process of its own, which is told that it has room for about ten more programs."""
    run_python(
        """
from tcrjax.runtime import programs

power = programs.jit(static=1)(lambda exponent, x: x**exponent)
shares = []
for exponent in range(2, 70):
    assert power(exponent, 2.0) == 2.0**exponent
    shares.append(programs.share_of_mappings())
    if exponent == 2:
        (in_steady_use,) = power._ready.values()
    if exponent == 12:
        programs._CROWDED = shares[-1]
    power(2, 2.0)
assert shares[-1] - shares[10] < shares[10] - shares[0]
assert in_steady_use in power._ready.values() and len(power._ready) < 30
"""
    )
