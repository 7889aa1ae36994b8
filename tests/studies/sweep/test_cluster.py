import importlib
import os
import signal
import sys
import threading

import dask
import jax.numpy as jnp
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

from tcrjax import InputError, load_sweep, sweep
from tcrjax.formats.store import Store
from tcrjax.runtime.hardware import Hardware
from tests.studies.sweep.stores import STUDY, assert_same, wait_for

LOOPBACK = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=60)
GRID = {"x": [1.0, 2.0]}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        yield client


def remotely(client, model, **study):
    return sweep(model, **study, scheduler=client.scheduler.address)


def test_a_constant_keeps_its_precision(client):
    third = jnp.asarray(1 / 3)
    assert remotely(client, lambda x: x * third, grid=GRID)["value"].tolist() == [1 / 3, 2 / 3]


def test_a_client_serves_as_the_scheduler_and_stays_open(client):
    assert sweep(lambda x: 2 * x, grid=GRID, scheduler=client)["value"].tolist() == [2, 4]
    assert client.status == "running"


def test_another_python_is_refused_before_any_code_is_sent(client, monkeypatch):
    monkeypatch.setattr("tcrjax.studies.sweep.cluster._PYTHON", "3.99.1")
    with pytest.raises(InputError, match=r"has Python 3\.\d+.*this process has 3\.99\.1"):
        remotely(client, lambda x: x, grid=GRID)


def test_a_worker_with_another_version_is_named(client):
    def relabel(version):
        module = importlib.import_module("tcrjax.version")
        module.__version__, old = version, module.__version__
        return old

    odd = next(iter(client.nthreads()))
    (version,) = client.run(relabel, "0.0.9", workers=[odd]).values()
    try:
        with pytest.raises(InputError, match=rf"{odd}.*version 0\.0\.9.*has {version}"):
            remotely(client, lambda x: x, grid=GRID)
    finally:
        client.run(relabel, version, workers=[odd])


def test_a_module_that_the_workers_lack_or_hold_otherwise_is_named(client, tmp_path, monkeypatch):
    for folder, factor in (("here", 2), ("there", 3)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "own_law.py").write_text(f"def law(x):\n    return {factor} * x\n")
    monkeypatch.syspath_prepend(tmp_path / "here")
    law, workers = importlib.import_module("own_law").law, client.run(os.getpid)
    with pytest.raises(InputError, match="lacks the function's code.*own_law"):
        remotely(client, law, grid=GRID)
    client.run(lambda: sys.path.append(str(tmp_path / "there")))
    with pytest.raises(InputError, match="its copy of law computes something else"):
        remotely(client, law, grid=GRID)
    assert client.run(os.getpid) == workers


def test_the_device_is_the_workers_affair(client, monkeypatch):
    with pytest.raises(InputError, match="a worker cannot.*device 'gpu' is not available"):
        remotely(client, "offset_spot", **STUDY, device="gpu")
    own = Hardware.devices.func
    only_default = property(lambda self: own(self) if self.device is None else pytest.fail("asked"))
    monkeypatch.setattr(Hardware, "devices", only_default)
    assert remotely(client, lambda x: x, grid=GRID, device="cpu:0").counts[0] == 2


@pytest.mark.exhaustive
def test_a_cluster_that_loses_a_worker_gives_the_same_rows(client, tmp_path):
    study = STUDY | dict(samples=6_000_000, maximize="reduced_length")
    victim, _ = client.run(os.getpid).values()
    done_at_kill = []

    def kill_midway():
        wait_for(lambda: len(list(tmp_path.glob("part-*"))) >= 4)
        os.kill(victim, signal.SIGKILL)
        done_at_kill.append(len(list(tmp_path.glob("part-*"))))

    killer = threading.Thread(target=kill_midway)
    killer.start()
    remote = remotely(client, "offset_spot", **study, store=tmp_path)
    killer.join()
    assert done_at_kill[0] < len(list(tmp_path.glob("part-*")))
    local = sweep("offset_spot", **study, keep=True)
    assert_same(load_sweep(tmp_path), local)
    assert_array_equal(remote.best["index"], local.best["index"])


def test_a_sweep_says_that_it_is_waiting_for_workers(caplog):
    with LocalCluster(n_workers=0, processes=False, protocol="tcp", **LOOPBACK) as cluster:

        def join_when_told():
            wait_for(lambda: "has no workers" in caplog.text)
            cluster.scale(1)

        threading.Thread(target=join_when_told, daemon=True).start()
        study = dict(ranges={"x": (0, 1)}, samples=2**18, maximize="value")
        remote = sweep(lambda x: x, **study, scheduler=cluster.scheduler_address)
    assert caplog.text.count("has no workers") == 1
    assert remote.feasible == 2**18 and remote.best["x"][0] > 1 - 2**-18


@pytest.mark.exhaustive
def test_a_sweep_that_loses_its_scheduler_says_to_resume(tmp_path, monkeypatch):
    study, write = STUDY | dict(samples=2**21, store=tmp_path), Store.write
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **LOOPBACK
        ) as lost,
        monkeypatch.context() as patches,
    ):
        patches.setattr(Store, "write", lambda *part: (write(*part), lost.close()))
        with pytest.raises(InputError, match="scheduler at .* was lost.*again to resume"):
            sweep("offset_spot", **study, scheduler=lost.scheduler_address)
    assert 0 < Store(tmp_path).missing < 2**21
    sweep("offset_spot", **study)
    assert not Store(tmp_path).missing
