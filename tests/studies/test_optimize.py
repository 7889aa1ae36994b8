import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize as scipy

import tcrjax
from tcrjax import InputError, models, optimize
from tcrjax.solvers.kinks import are_minima

PLATE = dict(k1=167, k2=390, conductance=3e3, width=0.05, thickness2=1e-3)


def strap(length, thickness1):
    joint = models.plate_joint(**PLATE, length=length, thickness1=thickness1)
    return {"resistance": joint.resistance, "volume": length * thickness1 * 0.05}


def test_a_constrained_minimum_matches_slsqp():
    volumes = np.array([5e-7, 1e-6, 1e-3])
    bounds = {"length": ("1 mm", "100 mm"), "thickness1": ("0.1 mm", "5 mm")}
    found = optimize(
        strap, minimize="resistance", bounds=bounds, limits={"volume": (None, volumes)}
    )
    assert found.success.all() and (found.outputs["volume"] <= volumes).all()
    for index, volume in enumerate(volumes):
        theirs = scipy.minimize(
            lambda mm: float(strap(*mm / 1e3)["resistance"]),
            [10, 1],
            bounds=[(1, 100), (0.1, 5)],
            constraints={"type": "ineq", "fun": lambda mm, v=volume: 1 - mm.prod() * 5e-8 / v},
            method="SLSQP",
            tol=1e-14,
        )
        assert_allclose(found.value[index], theirs.fun, rtol=1e-7)
        assert_allclose([v[index] for v in found.design.values()], theirs.x / 1e3, rtol=1e-4)


def test_an_array_of_targets_matches_brent_and_the_unreachable_are_not_successes():
    fixed = {k: v for k, v in PLATE.items() if k != "conductance"} | dict(
        length=0.02, thickness1=2e-3
    )

    def resistance(conductance):
        return float(models.plate_joint(**fixed, conductance=conductance).resistance)

    targets = np.array([[0.7, 1.0, 5.0], [0.1, 1e4, resistance(1e5)]])
    found = optimize(
        "plate_joint",
        target={"resistance": targets},
        bounds={"conductance": (10, 1e5)},
        fixed=fixed,
    )
    roots = [scipy.brentq(lambda h, t=t: resistance(h) - t, 10, 1e5) for t in targets[0]]
    assert_allclose(found.design["conductance"][0], roots, rtol=1e-8)
    assert found.verdict.tolist() == [["reached"] * 3, ["unreachable", "unreachable", "reached"]]
    assert found.success.sum() == 4
    assert_allclose(found.value[1, :2], [resistance(1e5), resistance(10)], rtol=1e-9)
    assert "nearest reachable" in found.warnings[0]


def test_the_least_input_that_meets_a_limit_and_limits_that_cannot_be_met():
    def cooling(depth):
        return {"rise": 400 / (1 + depth / 1e-5)}

    found = optimize(
        cooling,
        minimize="depth",
        bounds={"depth": (0, 1e-3)},
        limits={"rise": (None, [150, 500, 1])},
    )
    assert found.verdict.tolist() == ["optimal", "optimal", "infeasible"]
    assert_allclose(found.design["depth"], [1e-5 * (400 / 150 - 1), 0, 1e-3], rtol=1e-6, atol=1e-14)
    assert found.outputs["rise"][0] <= 150


def test_several_starts_find_the_highest_peak_beside_a_region_without_solutions():
    def ripples(x, edge):
        return jnp.sin(5 * x) - (x - 4) ** 2 / 10 + 0 * jnp.sqrt(x - edge)

    found = optimize(ripples, maximize="value", bounds={"x": (-10, 10)}, fixed={"edge": [0, 20]})
    theirs = scipy.minimize_scalar(
        lambda x: -ripples(x, 0), bounds=(3.8, 4.4), options={"xatol": 1e-9}
    )
    assert_allclose(found.design["x"], [theirs.x, np.nan], rtol=1e-6)
    assert found.verdict.tolist() == ["optimal", "no solution"]
    assert "no solution" in tcrjax.summary(found)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"maximize": "resistance"}, "exactly one of"),
        ({"minimize": "resistence"}, "did you mean 'resistance'"),
        ({"bounds": {"length": (0, 1)}}, "both ends of length must be > 0"),
        ({"bounds": {"length": (1e-3, None)}}, "both ends of length"),
        ({"minimize": None, "target": 0.5}, "target must be"),
        ({"minimize": None, "target": {"resistance": np.nan}}, "must be finite"),
    ],
)
def test_a_bad_problem_names_its_cause(change, message):
    problem = dict(
        minimize="resistance", bounds={"length": (1e-3, 1)}, fixed=PLATE | {"thickness1": 1e-3}
    )
    with pytest.raises(InputError, match=message):
        optimize("plate_joint", **problem | change)


RECESS = dict(k1=50, k2=50, young1=2e11, young2=2e11, poisson1=0.3, poisson2=0.3)
RECESS |= dict(recess_radius=5e-4, recess_depth=2e-7, cell_radius=1e-3)


def test_a_target_beside_a_plateau_is_reached():
    targets = np.array([1e-9, 1e-12, 1e-7])
    found = optimize(
        "recessed_contact",
        target={"area_resistance": targets},
        bounds={"pressure": (1e5, 1e8)},
        fixed=RECESS,
    )
    assert found.verdict.tolist() == ["reached"] * 3
    assert_allclose(found.design["pressure"][0], 51_470_911, rtol=1e-7)
    assert_allclose(found.value, targets, rtol=1e-6)


def ramp(x, y, edge, width, step):
    """Flat, then a rise of 1 over `width`, then flat again; `step` of the rise is a jump."""
    rise = jnp.clip((x - edge) / width, 0, 1)
    return {"height": (1 - step) * rise + step * (x > edge), "cost": x + (y - 0.3) ** 2}


def test_a_bracketed_target_is_never_unreachable():
    random = np.random.default_rng(0)
    edge, width = np.r_[random.uniform(0, 0.9, 12), 0.9995, 0.5, 0.5], 1e-4
    target, step = np.r_[random.uniform(0.01, 0.99, 13), 0.25, 2], np.r_[[0] * 13, 0.5, 0]
    found = optimize(
        ramp,
        target={"height": target},
        bounds={"x": (0, 1), "y": (0, 1)},
        fixed=dict(edge=edge, width=width, step=step),
    )
    assert found.verdict.tolist() == ["reached"] * 13 + ["not converged", "unreachable"]
    assert_allclose(found.design["x"][:13], (edge + width * target)[:13], rtol=1e-8)
    assert "both sides of the target" in found.warnings[0]


def test_a_narrow_window_between_plateaus_is_not_infeasible():
    found = optimize(
        ramp,
        minimize="cost",
        bounds={"x": (0, 1), "y": (0, 1)},
        limits={"height": (0.4, 0.6)},
        fixed=dict(edge=0.37, width=1e-4, step=0),
    )
    assert found.verdict == "optimal"
    assert_allclose(list(found.design.values()), [0.37004, 0.3], rtol=1e-5)


def test_an_infinite_value_never_wins():
    def spike(x, edge):
        return jnp.where(x > edge, jnp.inf, -((x - 0.25) ** 2))

    found = optimize(spike, maximize="value", bounds={"x": (0, 1)}, fixed={"edge": [0.5, -1]})
    assert found.verdict.tolist() == ["optimal", "no solution"]
    assert_allclose(found.design["x"], [0.25, np.nan], rtol=1e-6)
    assert np.isnan(found.value[1]) and any("finite value" in line for line in found.warnings)


@pytest.mark.exhaustive
def test_a_finish_is_found_for_a_target_and_the_limits_passed_are_named():
    joint = dict(material1="304", material2="304", ra2="0.4 um", pressure=[1e6, 1e3])
    targets = tcrjax.evaluate("plastic_contact", ra1="1.3 um", **joint).conductance
    found = optimize(
        "plastic_contact",
        target={"conductance": targets},
        bounds={"ra1": ("0.8 um", "5 um")},
        fixed=joint,
    )
    assert_allclose(found.design["ra1"], 1.3e-6, rtol=1e-6)
    assert found.outputs["status"].tolist() == [0, 1]
    assert any("area_fraction" in line for line in found.warnings)


def test_a_shallow_limit_near_a_bound_is_met_exactly():
    def rise(thickness, bare):
        return bare / (1 + thickness / 3)

    bare = np.array([104.0, 106.0, 108.0, 115.0])
    found = optimize(
        lambda thickness, bare: {"rise": rise(thickness, bare)},
        minimize="thickness",
        bounds={"thickness": (0.1, 20)},
        limits={"rise": (None, 100)},
        fixed={"bare": bare},
        starts=1,
    )
    assert found.verdict.tolist() == ["optimal"] * 4
    np.testing.assert_allclose(found.design["thickness"], 3 * (bare / 100 - 1), rtol=1e-5)


def test_a_minimum_at_a_kink_is_optimal():
    def hotter(x, y, offset):
        return 1 + jnp.maximum(offset * x + (y - 0.3) ** 2, 1 - x)

    bounds = {"x": (0, 1), "y": (0, 1)}
    found = tcrjax.optimize(hotter, minimize="value", bounds=bounds, fixed={"offset": [1, 3]})
    assert found.verdict.tolist() == ["optimal"] * 2
    assert_allclose([found.design["x"], found.design["y"]], [[0.5, 0.25], [0.3, 0.3]], atol=1e-3)


def test_a_point_on_a_kink_that_still_falls_along_it_is_no_minimum():
    def valley(points):
        return abs(points[..., 0]) + points[..., 1] ** 2

    points = np.array([[0, 0], [0, 0.02], [0.01, 0]])
    assert are_minima(valley, points).tolist() == [True, False, False]
