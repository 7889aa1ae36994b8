"""Assemblies against finite volumes, finite elements and plain series."""

import json
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcrjax
from experiments.accuracy import assembly as random_cases
from experiments.accuracy import series
from experiments.accuracy.assembly_calculix import with_calculix
from tcrjax.models.assembly import matrices
from tcrjax.models.assembly.model import assembly_of
from tests.support import ROOT, assert_gradients, needs_calculix, run_python

CASES = json.loads((ROOT / "tests" / "reference" / "assembly.json").read_text(encoding="utf-8"))
KINDS = {"module": CASES[0::3], "chiplets": CASES[1::3], "sheet": CASES[2::3]}
SOURCES = ("left", "right")
BOARD = {
    "left": dict(kind="source", on="plate", length=0.01, width=0.01, x=-0.02, y=0.0, power=20.0),
    "right": dict(kind="source", on="plate", length=0.01, width=0.01, x=0.03, y=0.0, power=5.0),
    "plate": dict(k=200.0, thickness=3e-3, length=0.1, width=0.06),
}


def sources_of(parts):
    return [name for name, part in parts.items() if part.get("kind") == "source"]


def rises(found, sources):
    means = [found[f"{name}_mean_rise"] for name in sources]
    return np.array(means), np.array([found[f"{n}_peak_temperature"] - 293.15 for n in sources])


@pytest.mark.parametrize(
    "kind", ["module", *(pytest.param(k, marks=pytest.mark.exhaustive) for k in list(KINDS)[1:])]
)
def test_against_finite_volumes(kind):
    for case in KINDS[kind]:
        sources, expected = sources_of(case["parts"]), np.array(case["resistance"])
        powers = {f"{n}_power": row for n, row in zip(sources, np.eye(len(sources)), strict=True)}
        model = tcrjax.assembly(case["parts"])
        found = tcrjax.evaluate(model, cooling_conductance=case["cooling_conductance"], **powers)
        resistances, _ = rises(found, sources)
        assert not found.status.any()
        assert abs((resistances - expected) / np.diag(expected)).max() < 0.013
        assert_allclose(resistances, resistances.T, atol=1e-9)


@pytest.mark.exhaustive
@needs_calculix
def test_a_module_against_calculix(tmp_path):
    parts, cooling = CASES[0]["parts"], CASES[0]["cooling_conductance"]
    found = tcrjax.evaluate(tcrjax.assembly(parts), cooling_conductance=cooling)
    assert_allclose(
        rises(found, sources_of(parts)), with_calculix(parts, cooling, tmp_path, 6), 0.01
    )


@pytest.mark.parametrize(
    "right",
    [
        {},
        dict(x=0.045, y=0.025),  # in a corner, which is its hottest point
        dict(x=-0.01, power=0.0),  # unpowered, and hottest on the side towards its neighbour
        dict(x=-0.015, y=0.004),  # partly over the other
        dict(x=-0.011, y=0.009, power=40.0),  # over its corner only
        dict(x=0.0, length=0.1, width=0.06),  # all over the plate, and so under the other
    ],
)
def test_the_peak_is_found_wherever_it_is(right):
    parts = BOARD | {"right": BOARD["right"] | right}
    found = tcrjax.evaluate(tcrjax.assembly(parts), cooling_rating=0.5)
    expected = series.of_one_footprint(parts, 0.5 * 0.1 * 0.06, 400)
    assert_allclose(rises(found, SOURCES), expected, 3e-3)
    assert found.temperature_rise == pytest.approx(expected.peak.max(), 3e-3)
    assert found.status == 0 and not found.warnings


def test_the_parts_and_the_sources_each_add_up_to_the_hottest_rise():
    model = tcrjax.assembly(BOARD)
    found = tcrjax.evaluate(model, cooling_rating=0.5)
    alone = tcrjax.evaluate(model, cooling_rating=0.5, left_power=0)
    assert_allclose(found.right_contribution, alone.left_mean_rise, 1e-9)
    assert_allclose(found.left_contribution + found.right_contribution, found.left_mean_rise, 1e-9)
    # A part's share is how the rise answers to a change in that part's resistance.
    ends = tcrjax.evaluate(model, cooling_rating=0.5, plate_k=200 / np.array([0.999, 1.001]))
    assert_allclose(found.plate_contribution, np.diff(ends.left_mean_rise) / 0.002, 1e-3)
    assert_allclose(found.plate_contribution + found.cooling_contribution, found.left_mean_rise)
    summary = tcrjax.summary(found)
    assert "The hottest source, left," in summary and f"{found.plate_contribution:.3g}" in summary


@pytest.mark.exhaustive
def test_the_map_of_the_plan_reaches_the_peak():
    found = tcrjax.evaluate(tcrjax.assembly(BOARD), cooling_rating=0.5)
    figures = tcrjax.figures(found)
    assert set(figures) == {"plan", "section"}
    (mesh,) = figures["plan"].axes[0].collections
    assert mesh.get_array().max() + 273.15 == pytest.approx(found.peak_temperature, abs=0.1)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("family", "count"),
    [
        (random_cases.layered_plate, 200),
        (random_cases.skin, 200),
        (random_cases.board, 200),
        (random_cases.package, 60),
        (random_cases.chip, 20),
        (partial(random_cases.chip, blocks=6), 20),
    ],
    ids=[
        "layered plates",
        "skins",
        "boards",
        "packages",
        "chips of 30 blocks",
        "chips of 6 blocks",
    ],
)
def test_nine_in_ten_are_resolved_and_those_are_within_two_per_cent(family, count):
    missed, status = random_cases.errors(family, count)
    assert np.mean(status == 0) >= 0.9 and missed[status == 0].max() < 0.02


@pytest.mark.exhaustive
def test_many_sources_on_a_foil_are_right_or_flagged():
    """The heat spreads hundreds of times further than the foil is thick."""
    missed, status = random_cases.errors(random_cases.circuit_board, 20)
    assert missed.max() < 0.02 and np.mean(status == 0) > 0.5


@pytest.mark.exhaustive
def test_tiles_give_what_whole_matrices_do(monkeypatch):
    """Twelve dies, each with a source, make bundles that lie on several joints."""
    parts = {"base": dict(k=200, thickness=3e-3, length=0.08, width=0.04)}
    for i in range(12):
        place = dict(x=0.012 * (i % 6) - 0.03, y=0.016 * (i // 6) - 0.008)
        parts[f"heat{i}"] = dict(
            kind="source", on=f"die{i}", length=3e-3, width=2e-3, power=i, **place
        )
        parts[f"die{i}"] = dict(on="base", k=150, thickness=3e-4, length=6e-3, width=5e-3, **place)
    found = []
    for least in (0, 10**6):
        monkeypatch.setattr(matrices, "_TILED_FROM", least)
        assembly_of.cache_clear()
        found.append(tcrjax.assembly(parts)(cooling_rating=0.2)[:-1])
    assert_allclose(*found, rtol=1e-6, atol=1e-8)


@pytest.mark.exhaustive
def test_the_most_sources_against_the_series_in_under_a_gigabyte():
    code = """
        import tcrjax
        from experiments.accuracy.assembly import Dice, chip, errors
        missed, status = errors(lambda dice: chip(dice, 256), 1)
        print(missed[0], status[0], open("/proc/self/status").read().partition("VmHWM:")[2])
    """
    missed, status, kilobytes = map(float, run_python(code).split()[:3])
    assert missed < 0.01 and status == 0 and kilobytes < 1e6


@pytest.mark.exhaustive
@pytest.mark.newest
def test_gradients_in_a_users_own_jit():
    parts = {
        "near": dict(
            kind="source", on="die", length=2e-3, width=3e-3, x=3.7e-3, y=1.2e-3, power=4.0
        ),
        "far": dict(kind="source", on="base", length=5e-3, width=4e-3, x=-9e-3, y=2e-3, power=2.0),
        "die": dict(on="tim", k=150.0, thickness=4e-4, length=8e-3, width=7e-3, x=5e-3, y=5e-4),
        "tim": dict(kind="given", on="base", area_resistance=1e-5),
        "base": dict(k=200.0, thickness=3e-3, length=0.04, width=0.03),
    }
    inputs = {
        f"{name}_{key}": value
        for name, part in parts.items()
        for key, value in part.items()
        if isinstance(value, float)
    }
    inputs["cooling_rating"] = 0.5
    for output in ("far_mean_rise", "temperature_rise"):
        assert_gradients(tcrjax.assembly(parts).bare, inputs, output, step=1e-4, tolerance=1e-5)
