"""The exact flash temperature, its profile and its peaks."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import erf

import tcrjax
from experiments.accuracy.flash import fine_lines, fine_peak, unit_design
from experiments.benchmarks import flash_peers
from experiments.papers.flash_temperature import PECLET
from tcrjax.models.flash.temperature import flash_peaks, flash_profile, flash_temperature
from tests.support import reference, split

COUNT = 40  # one batch shape, so that each function compiles once


def batch(*designs):
    """Designs (δ, K, Pe1, Pe1/Pe2) as columns, repeated up to COUNT."""
    return np.resize(np.array(designs, float), (COUNT, 4)).T


def sample(seed, *decades):
    random = np.random.default_rng(seed)
    return 10 ** np.array([random.uniform(*span, COUNT) for span in decades])


def theta(groups, **options):
    return flash_temperature(**unit_design(*groups), **options).temperature_rise


def slopes_of(function):
    """The derivative of each design's output by each of its groups."""
    return jax.jit(jax.grad(lambda groups: function(groups).sum()))


slopes = slopes_of(theta)
WIDE = sample(0, (-3, 1), (-3, 3), (-3, 4), (-2, 2))
EDGES = batch((0, 0.3, 5, 4), (0.2, 0.3, 0, 4), (0, 3, 0, 0.5), (0.2, 1, 5, 1), (0.2, 5, 1e-7, 1))


def one_sided(function, groups, row, step=1e-6):
    """A second-order forward difference by one group."""
    move = step * np.eye(len(groups))[row][:, None]
    here, near, far = (np.asarray(function(groups + n * move)) for n in range(3))
    return (4 * near - 3 * here - far) / (2 * step)


def central(function, groups, row, step=1e-4):
    """A central difference by the logarithm of one group."""
    move = step * np.eye(len(groups))[row][:, None]
    return (function(groups * np.exp(move)) - function(groups * np.exp(-move))) / (2 * step)


def images(x, depth, ratio, peclet, under):
    """θ for equal diffusivities: the heat released at each earlier time, and its images."""
    t = np.exp(np.arange(-45, 45, 0.02))
    n, c = np.arange(150)[:, None], (1 - ratio) / (1 + ratio)
    if under:
        down = (1 + c) * (c**n * np.exp(-((2 * n + 1) ** 2) * depth**2 / (4 * t))).sum(0)
    else:
        down = 2 * (c**n * np.exp(-(n**2) * depth**2 / t)).sum(0) - 1
    along = (erf((x - peclet * t) / (2 * t**0.5)) - erf((x - 1 - peclet * t) / (2 * t**0.5))) / 2
    return 0.02 * np.sum(np.sqrt(t / np.pi) * down * along * erf(0.25 / t**0.5))


@pytest.mark.parametrize(
    "table", [reference("flash_temperature", method="exact"), reference("flash_engineering_range")]
)
def test_reference_tables(table):
    inputs, expected = table
    flash = flash_temperature(**inputs)
    np.testing.assert_allclose(flash.temperature_rise, expected["temperature_rise"], rtol=1e-6)
    np.testing.assert_allclose(
        flash.peclet, inputs["speed"] * inputs["side"] / inputs["diffusivity1"]
    )
    assert not flash.status.any()


def test_exact_values_for_the_papers_table():
    expected = [0.896646, 0.855070, 0.787946, 0.557149, 0.428846, 0.305264, 0.242720, 0.178811]
    ours = theta(batch(*((0.1, 0.5, peclet, 1) for peclet in PECLET)))
    np.testing.assert_allclose(ours[:8], expected, atol=6e-7)


def test_against_a_fine_rule_over_the_checked_range():
    groups = sample(1, (-5, 1.5), (-4, 4), (-6, 4), (-3, 3))
    groups[:, :3] = np.transpose(
        [(1e-4, 1e-4, 1e7, 1e3), (1e-3, 1e4, 1e4, 1e-3), (100, 1e-4, 0, 1)]
    )
    lines = [fine_lines(depth, ratio, pe, pe / lag) for depth, ratio, pe, lag in groups.T]
    (top, place), (under, wake) = np.transpose([[*map(fine_peak, two)] for two in lines], (1, 2, 0))
    peaks = flash_peaks(**unit_design(*groups))
    assert not peaks.status.any()
    np.testing.assert_allclose(theta(groups), top, rtol=1e-6)
    np.testing.assert_allclose(peaks.temperature_rise, top, rtol=1e-6)
    np.testing.assert_allclose(peaks.interface_rise, under, rtol=2e-6)
    np.testing.assert_allclose(peaks.interface_ratio, under / top, rtol=2e-6)
    np.testing.assert_allclose(peaks.peak_position, place, rtol=1e-3)
    hump = wake + groups[0]  # the interface's peak is at least as broad as it is deep
    np.testing.assert_allclose((peaks.interface_peak_position - wake) / hump, 0, atol=1e-4)
    assert wake.max() > 100


def test_profile_against_the_time_integral_over_images():
    groups = sample(2, (-2, 0.3), (-1, 1), (-2, 2), (0, 0))
    x = np.resize([-2, -0.01, 0, 1e-4, 0.3, 0.9, 1, 1.001, 2.5, 40], COUNT)
    design = unit_design(*groups) | {"side": 2.0, "heat_flux": 0.5, "diffusivity1": 2.0}
    design |= {"thickness": 2 * groups[0], "diffusivity2": 2.0}
    ours = flash_profile(**design, position=2 * x)
    for under in (0, 1):
        expected = [images(at, *case[:3], under) for at, case in zip(x, groups.T, strict=True)]
        np.testing.assert_allclose(ours[under], expected, rtol=1e-6, atol=3e-8)


def test_meets_both_limits():
    slow, quick = WIDE.copy(), sample(3, (-4.5, -2.5), (-1, 1), (7, 7), (0, 1))
    slow[2] = 0
    np.testing.assert_allclose(theta(slow), theta(slow, method="stationary"), rtol=1e-6)
    np.testing.assert_allclose(theta(quick), theta(quick, method="fast"), rtol=2e-5)


def test_no_coating_and_a_coating_of_the_substrate_are_the_bare_body():
    depth, ratio, peclet, lag = WIDE
    bare = theta(np.array([depth, ratio**0, peclet / lag, lag**0])) / ratio
    np.testing.assert_allclose(theta(WIDE * [[0], [1], [1], [1]]), bare, rtol=1e-10)
    flash = flash_temperature(**unit_design(*WIDE))
    np.testing.assert_allclose(flash.coating_ratio, flash.temperature_rise / bare, rtol=1e-10)
    uncoated = flash_peaks(**unit_design(0 * depth, *WIDE[1:]))
    np.testing.assert_allclose(uncoated.interface_ratio, 1, rtol=1e-10)


def test_speed_and_a_better_substrate_cool_and_peaks_lie_behind_the_middle():
    alike = np.vstack([WIDE[:3], np.ones(COUNT)])  # a more diffusive substrate can preheat
    assert np.all(slopes(alike)[1] * WIDE[1] < 1e-7 * theta(alike))
    assert np.all(slopes(WIDE)[2] < 0)
    peaks = flash_peaks(**unit_design(*WIDE))
    assert np.all((peaks.peak_position > 0.5 - 1e-6) & (peaks.peak_position < 1))
    assert np.all((peaks.interface_ratio > 0) & (peaks.interface_ratio < 1))
    assert np.all(peaks.interface_peak_position > 0.5 - 1e-4)


def test_gradients_match_differences_inside_and_at_the_edges():
    for row in range(4):
        elasticity = (slopes(WIDE) * WIDE)[row] / theta(WIDE)
        np.testing.assert_allclose(elasticity, central(theta, WIDE, row) / theta(WIDE), atol=1e-6)
        np.testing.assert_allclose(slopes(EDGES)[row], one_sided(theta, EDGES, row), 2e-3, 1e-6)


def test_slopes_at_rest_are_the_known_ones():
    _, ratio, _, lag = groups = sample(4, (-3, 0), (-2, 2), (0, 0), (-1, 1))
    groups[2] = 0
    np.testing.assert_allclose(slopes(groups)[2], -1 / (4 * np.pi * ratio * lag), rtol=1e-4)
    groups[0] = 0
    np.testing.assert_allclose(slopes(groups)[0], 1 - ratio**-2, rtol=1e-5)


@pytest.mark.exhaustive
def test_hessian_under_vmap_follows_the_moving_peak():
    groups = sample(5, (-2, 0), (-1, 1), (-1, 2), (-1, 1))
    groups[:, :5] = EDGES[:, :5]
    hessian = jax.jit(jax.vmap(jax.hessian(theta), 1, 2))(groups)
    assert np.isfinite(hessian).all()
    for row in range(4):
        expected = central(slopes, groups, row)
        np.testing.assert_allclose((hessian[row] * groups[row])[:, 5:], expected[:, 5:], 1e-4, 1e-5)
    np.testing.assert_allclose(hessian[0, :, 0], one_sided(slopes, groups, 0)[:, 0], rtol=1e-3)


@pytest.mark.exhaustive
def test_gradients_of_the_peaks_and_the_profile():
    def outputs(rows):
        design = unit_design(*rows[:4])
        return jnp.stack(
            [*flash_peaks(**design)[:5], *flash_profile(**design, position=rows[4])[:2]]
        )

    rows = np.vstack(
        [sample(6, (-2, 0.3), (-1, 1), (-1, 2), (-1, 1)), np.resize([-0.2, 0.6, 1.7], COUNT)]
    )
    rows[:4, :5] = EDGES[:, :5]
    push = jax.jit(lambda tangent: jax.jvp(outputs, (rows,), (tangent,))[1])
    for row in range(5):
        ours = push(np.eye(5)[row][:, None] * np.ones(COUNT))
        np.testing.assert_allclose(ours, one_sided(outputs, rows, row), rtol=3e-3, atol=1e-5)


def test_bad_designs_and_no_flux_leave_the_rest_alone():
    def total(shared, groups):
        flash = flash_temperature(**unit_design(*groups) | shared)
        return jnp.where(np.arange(COUNT) >= 4, flash.temperature_rise, 0).sum(), flash

    gradient = jax.jit(jax.grad(total, has_aux=True))
    shared, bad = {"heat_flux": 1.0, "side": 1.0, "k1": 1.0}, WIDE.copy()
    bad[0, 0], bad[1, 1], bad[2, 2], bad[1, 3] = -1, np.nan, 1e200, 1e-6
    (expected, _), (found, flash) = gradient(shared, WIDE), gradient(shared, bad)
    assert flash.status[:5].tolist() == [2, 2, 2, 1, 0]
    assert np.isnan(flash.temperature_rise[:3]).all()
    assert found == expected
    found, flash = gradient(shared | {"heat_flux": 0.0}, WIDE)
    assert found == {"heat_flux": expected["heat_flux"], "side": 0, "k1": 0}
    assert np.all(flash.coating_ratio > 0)


def test_float32():
    groups = np.hstack([WIDE[:, 5:], EDGES[:, :5]])
    single = groups.astype(np.float32)
    assert theta(single).dtype == np.float32
    np.testing.assert_allclose(theta(single), theta(groups), rtol=2e-6)
    scale = np.where(groups > 0, groups, 1) / theta(groups)
    np.testing.assert_allclose(slopes(single) * scale, slopes(groups) * scale, 1e-4, 1e-4)


@pytest.mark.exhaustive
def test_a_large_batch_needs_little_memory_under_vmap_and_lowers_for_cuda():
    function = jax.jit(jax.vmap(jax.grad(theta)))
    designs = jax.ShapeDtypeStruct((100_000, 4), float)
    assert function.lower(designs).compile().memory_analysis().temp_size_in_bytes < 100e6
    assert jax.export.export(function, platforms=["cuda"])(designs).platforms == ("cuda",)


def test_benchmark_peers_agree():
    inputs, _ = split(flash_peers.designs(COUNT, seed=0))
    ours = flash_temperature(**inputs)
    for peer, count in ((flash_peers.numpy_rule, COUNT), (flash_peers.scipy_adaptive, 3)):
        for name, values in peer(**{k: v[:count] for k, v in inputs.items()}).items():
            np.testing.assert_allclose(values, getattr(ours, name)[:count], rtol=1e-6)


@pytest.mark.exhaustive
def test_numba_peer_agrees():
    inputs, _ = split(flash_peers.designs(COUNT, seed=0))
    ours = flash_temperature(**inputs)
    for name, values in flash_peers.numba_rule(**inputs).items():
        np.testing.assert_allclose(values, getattr(ours, name), rtol=1e-6)


def test_a_bare_body_needs_no_coating():
    source = dict(heat_flux=1e9, side=20e-6, speed=0)
    bare = tcrjax.evaluate("flash_temperature", material1="52100", **source)
    exact = 2 / np.pi * np.arcsinh(1) * 1e9 * 20e-6 / bare.inputs["k1"]
    assert bare.temperature_rise == pytest.approx(exact, rel=1e-6) and not bare.warnings
    molten = tcrjax.evaluate("flash_temperature", material1="52100", **source | {"side": 1e-4})
    assert molten.status == 1 and "melting point" in tcrjax.summary(molten)
    for half_a_coating in ({"thickness": 1e-6}, {"material2": "304"}, {"k2": 45}):
        with pytest.raises(tcrjax.InputError, match="thickness, k2 and diffusivity2"):
            tcrjax.evaluate("flash_temperature", material1="52100", **source, **half_a_coating)
