"""Sliding contacts: Hertz, Blok's rule, and what each status says."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import j1, k0e

import tcrjax
from experiments.accuracy.flash_round import responses
from tcrjax.models.flash.exact import bare_hertz_peak
from tcrjax.models.flash.sliding import SLIDING_CAVEATS, sliding_contact, sliding_line_contact
from tcrjax.models.flash.temperature import flash_peaks
from tests.support import reference

TABLE, EXPECTED = reference("sliding_contact")
BALL = TABLE | {"hardness1": np.full(20, 1e11), "hardness2": np.full(20, 1e11)}
LINE = {k: v for k, v in BALL.items() if k != "force"} | {"line_load": 2e3 * BALL["force"]}
LINE["speed1"] = np.where(LINE["speed1"] > 0, LINE["speed1"], LINE["speed2"] / 3)
ONES = np.ones(20)
BARE = {"coating_thickness1": 0 * ONES, "coating_thickness2": 0 * ONES}
STEEL = {"friction": 0.1, "speed2": 2.0, "curvature_radius": 3e-3, "effective_modulus": 115e9}
STEEL |= {"k1": 45.0, "k2": 45.0, "diffusivity1": 12e-6, "diffusivity2": 12e-6}
both_models = pytest.mark.parametrize(
    ("model", "inputs"), [(sliding_contact, BALL), (sliding_line_contact, LINE)]
)


def test_reference_table():
    contact = sliding_contact(**BALL)
    for name, values in EXPECTED.items():
        np.testing.assert_allclose(getattr(contact, name), values, rtol=1e-5)
    power = BALL["friction"] * BALL["force"] * abs(BALL["speed1"] - BALL["speed2"])
    np.testing.assert_allclose(contact.heat_flux * np.pi * contact.contact_radius**2, power)
    assert not contact.status.any()


@both_models
def test_swapping_the_bodies_or_the_direction_changes_nothing(model, inputs):
    contact, other = model(**inputs), str.maketrans("12", "21")
    swapped = model(**{k.translate(other): -v if "speed" in k else v for k, v in inputs.items()})
    np.testing.assert_allclose(swapped.temperature_rise, contact.temperature_rise, rtol=1e-12)
    np.testing.assert_allclose(swapped.heat_share, 1 - contact.heat_share, rtol=1e-10)
    np.testing.assert_allclose(swapped.interface_rise2, contact.interface_rise1, rtol=1e-12)
    under = np.array(contact.interface_rise1 / contact.temperature_rise)
    coated = inputs["coating_thickness1"] > 0
    np.testing.assert_allclose(under[~coated], 1, rtol=1e-9)
    assert np.all(under[coated] < 1) and not swapped.status.any()


@pytest.mark.exhaustive
@pytest.mark.parametrize("n", [1, 2])
def test_each_body_is_a_hertzian_source_with_its_share(n):
    contact = sliding_contact(**BALL)
    share = contact.heat_share if n == 1 else 1 - contact.heat_share
    names = {"speed": "speed", "thickness": "coating_thickness", "k1": "coating_k", "k2": "k"}
    names |= {"diffusivity1": "coating_diffusivity", "diffusivity2": "diffusivity"}
    body = {ours: BALL[f"{theirs}{n}"] for ours, theirs in names.items()}
    side = 2 * contact.contact_radius
    peaks = flash_peaks(**body, heat_flux=share * contact.heat_flux, side=side, shape="hertz")
    np.testing.assert_allclose(peaks.temperature_rise, contact.temperature_rise, rtol=1e-9)
    np.testing.assert_allclose(peaks.interface_rise, getattr(contact, f"interface_rise{n}"), 1e-9)


def test_a_fast_line_reaches_bloks_formula():
    x = LINE | BARE | {"speed1": 300 * ONES, "speed2": np.linspace(400, 2000, 20)}
    line = sliding_line_contact(**x)
    a = np.sqrt(4 * x["line_load"] * x["curvature_radius"] / (np.pi * x["effective_modulus"]))
    one, two = (x[f"k{n}"] * np.sqrt(x[f"speed{n}"] / x[f"diffusivity{n}"]) for n in (1, 2))
    power = x["friction"] * x["line_load"] * (x["speed2"] - x["speed1"])
    blok = 1.1115 * power / ((one + two) * np.sqrt(2 * a))
    np.testing.assert_allclose(line.temperature_rise, blok, rtol=2e-3)
    np.testing.assert_allclose(line.heat_share, one / (one + two), rtol=3e-3)
    np.testing.assert_allclose(line.contact_half_width, a)
    np.testing.assert_allclose(line.peak_pressure, 2 * x["line_load"] / (np.pi * a))


def band_peak(peclet):
    """T k/(q 2a) of a bare body under a Hertzian band, from the moving line source."""

    def cooler(x):
        def line(s):
            z = peclet * (x - s) / 2
            return 8 / np.pi**2 * np.sqrt(s * (1 - s)) * k0e(abs(z)) * np.exp(z - abs(z))

        return -quad(line, 0, 1, points=[x], limit=200)[0]

    return -minimize_scalar(cooler, bounds=(0.45, 0.95)).fun


def test_a_line_at_any_speed_against_the_moving_line_source():
    side = 2 * sliding_line_contact(**LINE).contact_half_width
    peclet = np.geomspace(1.1e-6, 1e3, 20)
    line = sliding_line_contact(**LINE | BARE | {"speed1": peclet * LINE["diffusivity1"] / side})
    ours = line.temperature_rise * LINE["k1"] / (line.heat_share * line.heat_flux * side)
    np.testing.assert_allclose(ours, [band_peak(pe) for pe in peclet], rtol=1e-5)
    assert not line.status.any()


def test_a_coated_line_against_the_real_fourier_integral():
    x, root = np.linspace(0.5, 3, 1251), np.arange(0.004, 25, 0.008)
    xi, line = root**2, sliding_line_contact(**LINE | {"coating_thickness2": 5e-5 * ONES})
    waves = (
        np.exp(1j * np.outer(xi, x - 0.5)) * (4 * j1(xi / 2) / xi * 0.016 * root / np.pi)[:, None]
    )
    for row in (1, 3, 5, 7):
        at = {name: values[row] for name, values in LINE.items()}
        side, k = 2 * float(line.contact_half_width[row]), at["coating_k2"]
        peclets = (at["speed2"] * side / at[f"{layer}diffusivity2"] for layer in ("coating_", ""))
        theta = (responses(xi**2 + 0j, xi, 5e-5 / side, at["k2"] / k, *peclets) @ waves).real.max(1)
        expected = theta * (1 - line.heat_share[row]) * line.heat_flux[row] * side / k
        ours = line.temperature_rise[row], line.interface_rise2[row]
        np.testing.assert_allclose(ours, expected, rtol=3e-4)


def test_a_body_at_rest_under_a_band_takes_no_heat_and_is_flagged():
    moving = sliding_line_contact(**LINE)
    line = sliding_line_contact(**LINE | {"speed1": 0 * ONES})
    alone = moving.temperature_rise / ((1 - moving.heat_share) * moving.heat_flux)
    np.testing.assert_allclose(line.temperature_rise, alone * line.heat_flux, rtol=1e-10)
    assert np.all(line.heat_share == 0) and np.all(line.status == 1)
    still = sliding_line_contact(**LINE | {"speed1": 0 * ONES, "speed2": 0 * ONES})
    np.testing.assert_allclose(still.heat_share, LINE["k1"] / (LINE["k1"] + LINE["k2"]))
    assert np.all(still.temperature_rise == 0)


@pytest.mark.parametrize(
    ("model", "inputs", "limit"),
    [(sliding_contact, BALL, 1.6 / 3), (sliding_line_contact, LINE, 1.79 / 3)],
)
def test_yield_and_opposite_directions_give_status_1(model, inputs, limit):
    needed = model(**inputs).peak_pressure / limit * np.resize([0.99, 1.01], 20)
    for name in ("hardness1", "hardness2"):
        assert model(**inputs | {name: np.array(needed)}).status.tolist() == [1, 0] * 10
    assert np.all(model(**inputs | {"speed1": -inputs["speed2"]}).status == 1)


@pytest.mark.exhaustive
@both_models
def test_gradients_at_no_speed_no_coating_and_pure_rolling(model, inputs):
    inputs = inputs | {"speed1": np.append(inputs["speed2"][0], inputs["speed1"][1:])}

    def value(inputs):
        found = model(**inputs)
        return found.temperature_rise + found.interface_rise1 + 2 * found.interface_rise2

    gradient = jax.jit(jax.grad(lambda inputs: value(inputs).sum()))
    slopes, here = gradient(inputs), value(inputs)
    assert here[0] == 0 and slopes["speed2"][0] > 0
    for name, x in inputs.items():
        step = np.where(x > 0, 1e-5 * x, 1e-11 if "thickness" in name else 1e-6)
        near, far = (value(inputs | {name: x + n * step}) for n in (1, 2))
        rows = slice(name == "speed1", None)
        np.testing.assert_allclose(
            (slopes[name] * step / (1 + here))[rows],
            ((4 * near - 3 * here - far) / (2 + 2 * here))[rows],
            rtol=2e-3,
            atol=1e-11,
            err_msg=name,
        )
    still = gradient(inputs | {"speed1": 0 * ONES, "speed2": 0 * ONES})
    assert all(jnp.isfinite(slope).all() for slope in still.values())


@pytest.mark.exhaustive
@both_models
def test_float32(model, inputs):
    single = model(**{name: x.astype(np.float32) for name, x in inputs.items()})
    assert single.temperature_rise.dtype == np.float32
    np.testing.assert_allclose(single[:-1], model(**inputs)[:-1], rtol=3e-5)


@pytest.mark.exhaustive
def test_half_described_coatings_and_the_caveats_are_reported():
    with pytest.raises(tcrjax.InputError, match="coating_thickness2 needs coating_k2"):
        tcrjax.evaluate(sliding_contact, force=20, **STEEL, coating_thickness2=1e-6, coating_k2=3)
    result = tcrjax.evaluate(sliding_line_contact, line_load=1e5, **STEEL, coating_k1=3)
    summary = tcrjax.summary(result)
    assert result.status == 1
    for text in ("should have a coating_thickness1", "no steady temperature", *SLIDING_CAVEATS):
        assert text in summary


def test_bare_bodies_need_no_coating_properties():
    inputs = {name: x for name, x in BALL.items() if "coating" not in name}
    speeds = {"speed2": np.geomspace(1e-5, 1e4, 20)}
    bare = sliding_contact(**inputs | speeds)
    np.testing.assert_allclose(bare[:-1], sliding_contact(**BALL | BARE | speeds)[:-1], rtol=1e-6)
    assert not bare.status.any()
    at_rest = jax.value_and_grad(bare_hertz_peak)(0.0)
    np.testing.assert_allclose(at_rest, [3 * np.pi / 16, -1 / 16], rtol=1e-4)


@pytest.mark.exhaustive
@pytest.mark.parametrize("n", "12")
def test_one_body_may_be_bare(n):
    inputs = {k: x for k, x in BALL.items() if not ("coating" in k and k.endswith(n))}
    expected = sliding_contact(**BALL | {f"coating_thickness{n}": 0 * ONES})
    np.testing.assert_allclose(sliding_contact(**inputs), expected, rtol=1e-6)


@pytest.mark.exhaustive
def test_second_derivative_by_speed():
    coated = STEEL | {"coating_thickness1": 2e-6, "coating_k1": 1.0, "coating_diffusivity1": 5e-7}

    def rise(speed):
        return sliding_contact(force=20.0, **coated | {"speed2": speed}).temperature_rise

    both = jax.jit(jax.value_and_grad(jax.grad(rise)))
    difference = (both(2.0 + 1e-4)[0] - both(2.0 - 1e-4)[0]) / 2e-4
    np.testing.assert_allclose(both(2.0)[1], difference, rtol=1e-4)
