"""The approximate flash temperatures, against the image series summed term by term."""

import jax
import mpmath as mp
import numpy as np
import pytest

from experiments.accuracy.flash import unit_design
from experiments.papers.flash_temperature import PECLET, TABLE
from tcrjax.errors import InputError
from tcrjax.models.flash.temperature import flash_fast_profile, flash_profile, flash_temperature
from tests.support import assert_gradients, reference

S0 = 2 / np.pi * np.arcsinh(1)
GREGORY = ["1/2", "-1/12", "1/24", "-19/720", "3/160", "-863/60480", "275/24192"]


def square_image(z):
    r = mp.sqrt(0.5 + z * z)
    return (2 * mp.asinh(0.5 / mp.sqrt(0.25 + z * z)) - 2 * z * mp.atan2(0.25, z * r)) / mp.pi


IMAGES = {
    "square": lambda depth: square_image(2 * depth),
    "circle": lambda depth: 0.25 / (mp.sqrt(0.25 + 4 * depth**2) + 2 * depth),
    "fast": lambda u: mp.exp(-u * u) - mp.sqrt(mp.pi) * u * mp.erfc(u) if u < 12 else 0,
}


def image_series(image, depth, ratio):
    """g(0) + 2 Σ (−C)ⁿ g(nδ): 60 pairs of terms, and the rest by Gregory's formula."""
    with mp.workdps(25):
        c, depth = (1 - mp.mpf(ratio)) / (1 + mp.mpf(ratio)), mp.mpf(depth)

        def pair(m):
            return (c * c) ** m * (image(2 * m * depth) + c * image((2 * m + 1) * depth))

        total = mp.fsum(map(pair, range(60)))
        start, (nodes, weights) = mp.log(60), mp.gauss_quadrature(18, "legendre01")
        for panel in range(16):
            for node, weight in zip(nodes, weights, strict=True):
                m = mp.exp(start + panel + node)
                total += weight * m * pair(m)
        ahead = np.array([pair(m) for m in range(60, 67)])
        total += mp.fsum(mp.mpf(g) * np.diff(ahead, k)[0] for k, g in enumerate(GREGORY))
        return float(2 * total - image(mp.mpf(0)))


def theta(*groups, **options):
    return flash_temperature(**unit_design(*groups), **options).temperature_rise


@pytest.mark.parametrize("method", ["stationary", "fast"])
def test_reference_table(method):
    inputs, expected = reference("flash_temperature", method=method)
    rise = flash_temperature(**inputs).temperature_rise
    np.testing.assert_allclose(rise, expected["temperature_rise"], rtol=1e-9)


@pytest.mark.parametrize("name", IMAGES)
@pytest.mark.exhaustive
def test_series_at_any_thickness_and_contrast(name):
    depth, ratio = (
        a.ravel() for a in np.meshgrid([0, 1e-7, 2e-3, 0.3, 1e3], [1e-7, 1e-3, 0.4, 1e3, 1e7])
    )
    expected = [image_series(IMAGES[name], *case) for case in zip(depth, ratio, strict=True)]
    if name == "fast":
        ours = theta(depth / 5, ratio * 30, 25.0, 900.0, method="fast") * np.sqrt(25 * np.pi) / 2
    else:
        ours = theta(depth, ratio, 0.0, 1.0, method="stationary", shape=name)
    np.testing.assert_allclose(ours, expected, rtol=1e-9)


def test_papers_table():
    for options, printed in TABLE.values():
        ours, printed = theta(0.1, 0.5, PECLET, 1.0, **options), np.array(printed, float)
        given = ~np.isnan(printed)
        np.testing.assert_allclose(ours[given], printed[given], atol=0.012)


def test_interpolations_follow_their_formulas():
    random = np.random.default_rng(0)
    depth, ratio, peclet, lag = groups = 10 ** random.uniform(-3, 3, (4, 30))
    n, m = random.uniform(0.5, 6, 30), random.uniform(0, 1, 30)
    still, fast = theta(*groups, method="stationary"), theta(*groups, method="fast")
    blend = theta(*groups, method="blend", blend_exponent=n)
    np.testing.assert_allclose(blend, (still**-n + fast**-n) ** (-1 / n), rtol=1e-12)
    contrast = ratio * np.sqrt((1 + peclet / lag) / (1 + peclet))
    layer = theta(depth * (1 + peclet) ** m, contrast, peclet, lag, method="stationary")
    np.testing.assert_allclose(
        theta(*groups, method="effective_layer", depth_exponent=m),
        2 / np.sqrt(np.pi * (4 + peclet)) * layer / S0,
        rtol=1e-12,
    )


@pytest.mark.parametrize("method", ["stationary", "fast", "blend", "effective_layer"])
@pytest.mark.exhaustive
def test_gradients_coating_ratio_and_float32(method):
    inputs, _ = reference("flash_temperature", method="exact")
    inputs |= {"method": method}
    assert_gradients(
        flash_temperature,
        inputs | {"blend_exponent": 1.7, "depth_exponent": 0.4},
        "temperature_rise",
    )
    coated, bare = (
        flash_temperature(**inputs | {"thickness": inputs["thickness"] * s}) for s in (1, 0)
    )
    np.testing.assert_allclose(
        coated.coating_ratio, coated.temperature_rise / bare.temperature_rise, rtol=1e-9
    )
    single = flash_temperature(
        **{k: v if k == "method" else np.float32(v) for k, v in inputs.items()}
    )
    assert single.temperature_rise.dtype == np.float32
    np.testing.assert_allclose(single.temperature_rise, coated.temperature_rise, rtol=2e-5)


def test_slope_of_a_vanishing_coating():
    slope = jax.grad(lambda depth: theta(depth, 0.2, 0.0, 1.0, method="stationary"))(0.0)
    np.testing.assert_allclose(slope, 1 - 1 / 0.2**2, rtol=1e-7)


def test_blend_at_rest_is_stationary_with_a_finite_slope():
    value, slope = jax.value_and_grad(lambda pe: theta(0.1, 0.5, pe, 4.0, method="blend"))(0.0)
    np.testing.assert_allclose(value, theta(0.1, 0.5, 0.0, 4.0, method="stationary"), rtol=1e-14)
    np.testing.assert_allclose(slope, -np.pi / 8 * value**3 * 0.5**2 / 4, rtol=1e-9)


def test_fast_at_rest_has_no_solution_and_spoils_nothing():
    def total(depth, peclet):
        flash = flash_temperature(**unit_design(depth, 0.5, peclet, 1.0), method="fast")
        return jax.numpy.nansum(flash.temperature_rise), flash.status

    slope, state = jax.grad(total, has_aux=True)(0.1, np.array([0.0, 30.0, 5.0]))
    alone, _ = jax.grad(total, has_aux=True)(0.1, np.array([30.0, 5.0]))
    assert state.tolist() == [2, 0, 1]
    np.testing.assert_allclose(slope, alone, rtol=1e-12, equal_nan=False)


@pytest.mark.parametrize(("method", "shape"), [("fast", "circle"), ("stationary", "hertz")])
def test_a_shape_without_a_formula_is_refused(method, shape):
    with pytest.raises(InputError, match="use method='exact'"):
        theta(0.1, 0.5, 1.0, 1.0, method=method, shape=shape)


@pytest.mark.parametrize(
    ("method", "shape", "least_kept"),
    [
        ("blend", "square", 0.9),
        ("effective_layer", "square", 0.9),
        ("fast", "square", 0.1),
        ("stationary", "square", 0.1),
        ("stationary", "circle", 0.1),
    ],
)
@pytest.mark.exhaustive
def test_status_0_means_within_a_fifth_of_exact(method, shape, least_kept):
    random = np.random.default_rng(1)
    spans = [(-4, 1.5), (-4, 4), (-4, 4), (-2.5, 2.5)]
    design = unit_design(*(10 ** random.uniform(*span, 600) for span in spans)) | {"shape": shape}
    exponents = {"blend_exponent": random.uniform(1, 4, 600), "depth_exponent": random.random(600)}
    rough = flash_temperature(**design, **exponents, method=method)
    error = abs(rough.temperature_rise / flash_temperature(**design).temperature_rise - 1)
    assert error[rough.status == 0].max() < 0.2 < error.max()
    assert np.mean(rough.status[error < 0.16] == 0) > least_kept


def test_diamond_on_titanium_is_flagged_by_name():
    design = {"heat_flux": 1e8, "side": 1e-4, "speed": 6.45, "thickness": 30e-6, "k1": 2000.0}
    design |= {"k2": 6.7, "diffusivity1": 1.1e-3, "diffusivity2": 2.9e-6}
    checked = flash_temperature.explained(**design, method="blend").status.checked
    (missed,) = (text for text, met in checked.items() if not met)
    assert "within 20 %" in missed


def test_fast_profile_is_the_papers_series_and_the_exact_limit():
    x = np.array([-0.5, 0, 0.01, 0.3, 0.9, 1, 1.2, 30, 1e5])
    depth, ratio, peclet, lag = 1e-3, 3.0, 4e5, 0.25
    design = unit_design(depth, ratio, peclet, lag) | {"position": x}
    fast = flash_fast_profile(**design)

    def endless(x):
        series = x > 0 and image_series(
            IMAGES["fast"], depth * (peclet / x) ** 0.5, ratio / lag**0.5
        )
        return 2 * np.sqrt(max(x, 0) / (np.pi * peclet)) * series

    expected = [endless(at) - endless(at - 1) for at in x[2:7]]
    np.testing.assert_allclose(fast.surface_rise[2:7], expected, rtol=1e-9)
    exact = flash_profile(**design).surface_rise
    np.testing.assert_allclose(fast.surface_rise, exact, atol=2e-3 * exact.max())
    np.testing.assert_allclose(fast.heating_depth, (1 + peclet) ** -0.5)
    assert fast.status.tolist() == [0] * 8 + [1] and not fast.surface_rise[:2].any()


def test_a_coating_of_3_5_sides_is_not_negligible_on_an_insulator():
    np.testing.assert_allclose(
        theta(3.5, 0.01, 0.0, 1.0, method="stationary") / S0, 1.32, atol=5e-3
    )
