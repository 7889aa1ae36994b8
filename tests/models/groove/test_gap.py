"""The filled gap in SI. One batch length serves most tests, since compiling dominates."""

import jax
import numpy as np
import pytest

from experiments.accuracy.groove import PLACES, REGIONS, independent, sample
from experiments.accuracy.groove_continuation import follow
from experiments.papers.filled_gap import PAPER
from tcrjax.models.groove.gap import filled_gap, filled_gap_profile, thermal_rectification
from tests.support import assert_gradients, reference, run_python

INPUTS, EXPECTED = reference("filled_gap")
COUNT = len(INPUTS["k1"])
BODIES = ("k", "young", "poisson", "expansion")


def unit(load, drive, filler):
    """Inputs, repeated to fill the batch, for which the outputs are A, H, H/filler and drive G."""
    inputs = {"pressure": 0.75 * np.array(load), "heat_flux": drive, "k_gap": filler}
    inputs |= {"k1": 1, "k2": 1, "young1": 2, "young2": 2, "poisson1": 0, "poisson2": 0}
    inputs |= {"expansion1": 1.5, "expansion2": 0.5, "groove_half_width": 1, "groove_depth": 1}
    return {name: np.resize(np.array(value, float), COUNT) for name, value in inputs.items()}


def peaks(inputs):
    gap = filled_gap(**inputs)
    return np.array([gap.gap_half_width, gap.gap_height, gap.peak_jump / inputs["heat_flux"]])


@jax.jit
def gradient(inputs):
    return jax.grad(lambda x: jax.numpy.nansum(filled_gap(**x).peak_jump))(inputs)


def test_reference_table():
    gap = filled_gap(**INPUTS)
    assert not gap.status.any()
    for name, expected in EXPECTED.items():
        np.testing.assert_allclose(getattr(gap, name), expected, rtol=1e-5)


@pytest.mark.exhaustive
def test_reference_table_in_float32():
    gap = filled_gap(**{name: value.astype(np.float32) for name, value in INPUTS.items()})
    for name, expected in EXPECTED.items():
        assert getattr(gap, name).dtype == np.float32
        np.testing.assert_allclose(getattr(gap, name), expected, rtol=1e-5)


def test_table_of_the_paper():
    cases = [case.inputs() for case in PAPER]
    inputs = {name: np.resize([case[name] for case in cases], COUNT) for name in cases[0]}
    percent = 100 * thermal_rectification(**inputs).rectification[:5]
    np.testing.assert_allclose(percent, [41.7393, 35.9240, 62.2384, 27.2176, 16.0007], atol=2e-4)
    np.testing.assert_allclose(percent, list(PAPER.values()), atol=0.8)


@pytest.mark.parametrize("region", REGIONS)
def test_peaks_and_profiles_match_an_independent_solver(region):
    cases = sample(region, 2 if region == "poor filler" else 5, seed=1)
    truth = np.array([independent(*case) for case in cases.T]).T
    truth, inputs = truth[:, np.arange(COUNT) % cases.shape[1]], unit(*cases)
    assert np.isfinite(truth).any()
    np.testing.assert_allclose(peaks(inputs), truth[:3], rtol=1e-5)
    for place, height, jump in zip(PLACES, *np.split(truth[3:], 2), strict=True):
        point = filled_gap_profile(**inputs, position=-place * truth[0])
        np.testing.assert_allclose(point.height / truth[1], height / truth[1], atol=1e-5)
        ours = point.jump / inputs["heat_flux"]
        np.testing.assert_allclose(ours / truth[2], jump / truth[2], atol=1e-5)


def test_the_branch_from_zero_flux_is_kept_until_it_snaps():
    """Three roots coexist up to the fold, near a drive of −1.42."""
    drives = [-1.2, -1.4, -1.42, -1.43, -1.5]
    truth = [follow(0.9975, drive, 0.04) for drive in drives]
    assert [solution.snapped for solution in truth] == [False, False, False, True, True]
    expected = np.array([solution.peaks for solution in truth]).T
    np.testing.assert_allclose(peaks(unit(0.9975, drives, 0.04))[:, :5], expected, rtol=1e-5)
    assert filled_gap(**unit(0.9975, drives, 0.04)).status[:5].tolist() == [0, 0, 0, 1, 1]


def test_a_snap_is_flagged_exactly_where_continuation_passes_a_fold():
    cases = sample("near a snap", COUNT, seed=2)
    cases[:, :2] = [[0.99, 0.99], [-1.66, -1.72], [0.078, 0.084]]  # either side of the cusp
    truth = [follow(*case, 32) for case in cases.T]
    expected = [2 if gap is None else int(gap.snapped) for gap in truth]
    assert expected[:2] == [0, 1] and set(expected) == {0, 1, 2}
    assert filled_gap(**unit(*cases)).status.tolist() == expected


def test_the_limits_are_named():
    inputs = unit([0.9975, 0.5, 0.5, 0.5], [-1.5, -5, 1, 1], [0.04, 1, 1e-6, 1])
    limits = filled_gap.explained(**inputs).status
    passed = {text: ~np.resize(met, 4) for text, met in (limits.solved | limits.checked).items()}
    named = [" ".join(text for text, where in passed.items() if where[i]) for i in range(4)]
    assert "snap the gap open" in named[0] and "outgrow" in named[1] and "0.003" in named[2]
    assert not named[3]


@pytest.mark.exhaustive
def test_no_solution_leaves_the_neighbours_alone():
    clean = unit(0.5, 1, [1, 0.1, 0.01])
    bad = {name: value.copy() for name, value in clean.items()}
    bad["pressure"][:3], bad["heat_flux"][:3], bad["k_gap"][:3] = [0.075, 0.375, 0], [-2, -5, -1], 1
    bad["k_gap"][3], bad["heat_flux"][4], bad["groove_depth"][5] = 0, np.nan, -1
    gap, slopes, clean_slopes = filled_gap(**bad), gradient(bad), gradient(clean)
    assert gap.status.tolist() == [2] * 6 + [0] * (COUNT - 6)
    for ours, alone in zip(gap[:4], filled_gap(**clean)[:4], strict=True):
        assert np.isnan(ours[:6]).all()
        np.testing.assert_array_equal(ours[6:], alone[6:])
    for name, slope in slopes.items():  # exact zeros, so a shared input's sum is right too
        np.testing.assert_array_equal(slope, np.append(np.zeros(6), clean_slopes[name][6:]))
    assert (thermal_rectification(**unit(0.5, 5, 1)).status == 2).all()


def test_a_closed_gap_is_all_zeros():
    inputs = unit([1, 1.5, 1e9], [3, -3], 1)
    for result in (
        filled_gap(**inputs),
        thermal_rectification(**inputs),
        filled_gap_profile(**inputs, position=np.zeros(COUNT)),
        gradient(inputs).values(),
    ):
        assert not np.any(list(result))


def test_zero_drive_has_a_closed_form():
    load = np.append(np.linspace(0, 0.99, COUNT - 1), 1 - 2.0**-40)
    inputs = unit(load, 0, np.geomspace(1e-6, 1e6, 7))
    width = np.sqrt(1 - load)
    np.testing.assert_allclose(filled_gap(**inputs)[:2], [width, width**3], rtol=1e-12)
    for share in (0.0, 0.6, -0.95, 1.01):
        point = filled_gap_profile(**inputs, position=share * width)
        shape = max(1 - share**2, 0) ** 1.5
        np.testing.assert_allclose(point.height / width**3, shape, atol=1e-7)
        np.testing.assert_allclose(point.area_resistance * inputs["k_gap"], point.height)


def test_limits_of_the_filler():
    """An insulating gap has G = 2 √(A² − X²); a good filler carries the whole flux."""
    drive = np.linspace(-0.5, 0.1, COUNT)
    width = -2 * drive / (3 * np.pi) + np.hypot(2 * drive / (3 * np.pi), np.sqrt(0.5))
    np.testing.assert_allclose(peaks(unit(0.5, drive, 1e-9))[::2], [width, 2 * width], rtol=1e-5)
    _, height, jump = peaks(unit(0.5, 1e9 * drive, 1e9))
    np.testing.assert_allclose(1e9 * jump, height, rtol=1e-8)


def test_faces_that_all_but_touch_are_solved_and_flagged():
    inputs = unit(0.5, np.linspace(0.5, 2.5, COUNT), [1e-4, 1e-6, 1e-9])
    assert (filled_gap(**inputs).status == 1).all()
    assert (peaks(inputs) > 0).all()


def test_swapping_the_bodies_and_reversing_the_flux_changes_nothing():
    swapped = INPUTS | {a + i: INPUTS[a + j] for a in BODIES for i, j in ("12", "21")}
    swapped["heat_flux"] = -INPUTS["heat_flux"]
    np.testing.assert_allclose(peaks(swapped), peaks(INPUTS), rtol=1e-12)


def test_equal_distortivities_give_no_rectification():
    k1, k2, nu1, nu2 = (INPUTS[name] for name in ("k1", "k2", "poisson1", "poisson2"))
    matched = INPUTS | {"expansion2": INPUTS["expansion1"] * (1 + nu1) / (1 + nu2) * k2 / k1}
    np.testing.assert_allclose(thermal_rectification(**matched).rectification, 0, atol=1e-12)


def test_rectification_compares_the_two_directions():
    inputs = unit(*sample("reference", COUNT))
    diode = thermal_rectification(**inputs)
    forward = filled_gap(**inputs).peak_area_resistance
    reverse = filled_gap(**inputs | {"heat_flux": -inputs["heat_flux"]}).peak_area_resistance
    np.testing.assert_allclose(diode.rectification, 1 - forward / reverse, rtol=1e-9)


def test_gradients_of_every_input():
    scaled = INPUTS | {"heat_flux": INPUTS["heat_flux"] / 100}
    scaled["k_gap"] = INPUTS["k_gap"] * np.resize([1, 0.05, 0.005], COUNT)  # for all three bases
    for inputs in (INPUTS, scaled):
        slopes, size = gradient(inputs), filled_gap(**inputs).peak_jump
        for name, x in inputs.items():
            up, down = (filled_gap(**inputs | {name: x * s}).peak_jump for s in (1.00001, 0.99999))
            differences = (up - down) / (2e-5 * size)
            np.testing.assert_allclose(slopes[name] * x / size, differences, rtol=1e-5, atol=1e-6)


@pytest.mark.exhaustive
def test_gradients_of_the_profile():
    position = EXPECTED["gap_half_width"] * np.resize([0, 0.3, -0.8, 1.2], COUNT)
    assert_gradients(filled_gap_profile, INPUTS | {"position": position}, "jump")


@pytest.mark.exhaustive
def test_hessian_under_vmap_at_the_edges():
    """At no flux, equal distortivities, no pressure, a closed gap and two ordinary designs."""
    names = ("pressure", "heat_flux", "expansion1")
    points = np.array(
        [[0.4, 0, 1.5], [0.4, 1, 0.5], [0, 1, 1.5], [1, 1, 1.5], [0.4, -1, 1.5], [0.6, 2, 1.5]]
    )
    fixed = {name: value[0] for name, value in unit(0, 0, 1).items()}

    def height(x):
        return filled_gap(**fixed | dict(zip(names, x, strict=True))).gap_height

    def slope_twice(x):
        return (jax.grad(height)(x),) * 2

    def differences(function):
        """One-sided and of second order, since a pressure cannot be negative."""
        steps = 1e-5 * np.eye(3)
        changes = [4 * function(points + s) - function(points + 2 * s) for s in steps]
        return np.stack([x - 3 * function(points) for x in changes], axis=-1) / 2e-5

    def heights(x):
        batch = {name: np.resize(column, COUNT) for name, column in zip(names, x.T, strict=True)}
        return filled_gap(**unit(0, 0, 1) | batch).gap_height[: len(x)]

    both = jax.jit(jax.vmap(jax.jacfwd(slope_twice, has_aux=True)))
    hessian, slope = both(points)
    np.testing.assert_allclose(slope, differences(heights), atol=1e-6, equal_nan=False)
    np.testing.assert_allclose(hessian, differences(lambda x: both(x)[1]), atol=1e-5)


@pytest.mark.exhaustive
def test_large_batches_finish_under_a_users_vmap():
    code = """
        import jax, numpy as np
        from experiments.papers.filled_gap import Case
        from tcrjax.models.groove.gap import thermal_rectification
        jax.config.update("jax_enable_x64", True)
        inputs = Case().inputs()
        def one(scale):
            return thermal_rectification(**inputs | {"k_gap": scale * inputs["k_gap"]})
        print(np.bincount(jax.vmap(one)(np.geomspace(0.8, 100, 100_000)).status))
        # Not ru_maxrss, which a new process inherits from the one that started it.
        print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) < 2e6)
    """
    assert run_python(code, timeout=120).split() == ["[100000]", "True"]
