import pickle
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pint
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tcrjax
from tcrjax import InputError, chain, evaluate, models
from tests.support import ROOT, reference, run_python

JOINT = dict(pressure=1e6, k1=16.2, k2=167, roughness=2e-6, slope=0.1, vickers_c1=1.1e9)
RING = dict(thickness1=2e-3, thickness2=1e-3, inner_radius=0.01, outer_radius=0.03)


@pytest.mark.parametrize("count", [0, 1, 5, 4097, 2**15, 2**15 + 1, 600_001])
def test_every_row_of_any_batch_is_its_own(count):
    x = np.arange(count + 1.0)[1:]  # starts off any memory boundary
    assert_array_equal(evaluate(twice, x=x, y=3).value, 2 * x + 3)


def twice(x, y=0.0):
    return 2 * x + y


def test_inputs_broadcast_and_take_units():
    result = evaluate(
        "plastic_contact", **JOINT | {"pressure": [["1 MPa"], ["290.075 psi"]], "k1": [10, 20, 30]}
    )
    direct = models.plastic_contact(
        **JOINT | {"pressure": np.array([[1e6], [2e6]]), "k1": [10, 20, 30]}
    )
    assert isinstance(result.conductance, np.ndarray)
    assert_allclose(result.conductance, direct.conductance, rtol=1e-5)
    quantity = evaluate(
        "plastic_contact", **JOINT | {"pressure": pint.Quantity(10, "bar"), "k1": 10}
    )
    assert_allclose(quantity.conductance, direct.conductance[0, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"k1": -5}, r"k1 = -5 W/m/K is impossible: k1 must be > 0"),
        ({"k2": [1, 2, np.nan, np.nan]}, r"k2 = nan W/m/K \(row 2, and 1 more\)"),
        ({"k2": np.r_[np.ones(70_000), -3]}, r"k2 = -3 W/m/K \(row 70000\)"),
        ({"slope": [[1, 1], [1, np.inf]]}, r"slope = inf \(row \(1, 1\)\)"),
        ({"slope": np.ma.array([1, 2], mask=[0, 1])}, r"slope = nan \(row 1\)"),
        ({"pressure": "2 m"}, r"pressure = '2 m'.*Pa"),
        ({"pressure": ["1 MPa", "2 m"]}, r"pressure \(row 1\) = '2 m'"),
        ({"pressure": [1, 2], "k1": [1, 2, 3]}, r"pressure has \(2,\), k1 has \(3,\)"),
        ({"pressure": [[1, 2], [3]]}, "pressure is not a rectangular"),
        ({"pressure": 1j}, "pressure = 1j is not a real number"),
        ({"pressure": None}, r"needs a value for pressure \[Pa\]"),
        ({"presure": 1}, "did you mean 'pressure'"),
        ({"emissivity1": 0.5}, "needs a temperature"),
        ({"precision": "half"}, "unknown precision 'half'"),
        ({"device": "gpu"}, "device 'gpu' is not available.*cuda extra"),
        ({"outputs": "conductanse"}, "did you mean 'conductance'"),
    ],
)
def test_an_impossible_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        evaluate("plastic_contact", **JOINT | change)


def test_a_broken_rule_names_both_inputs_and_the_row_of_the_file(tmp_path):
    (tmp_path / "rings.csv").write_text("outer_radius [mm]\n30\n5\n")
    fixed = {name: value for name, value in RING.items() if name != "outer_radius"}
    with pytest.raises(
        InputError, match=r"inner_radius = 0.01 m, outer_radius = 0.005 m \(rings.csv, row 3\)"
    ):
        evaluate("ring_joint", table=tmp_path / "rings.csv", k1=1, k2=1, conductance=1, **fixed)


def test_an_option_may_change_from_row_to_row():
    table = tcrjax.read_table(ROOT / "tests/reference/plate_joint.csv")
    assert_allclose(
        evaluate("plate_joint", table=table).resistance, table["expected_resistance"], 1e-9
    )


def test_a_column_that_nearly_matches_is_reported(caplog):
    evaluate("plastic_contact", table={"vikers_c2": [-0.2], "pressure [MPa]": [1]}, **JOINT)
    assert "'vikers_c2' is not used; if it is 'vickers_c2'" in caplog.text
    assert "not used, being given or fitted: pressure" in caplog.text


def test_materials_come_from_a_column_only_where_figures_are_missing():
    finish = dict(pressure=1e6, roughness=2e-6, slope=0.1)
    by_name = evaluate(
        "plastic_contact", table={"material1": ["304", "6061"]}, material2="304", **finish
    )
    assert by_name.inputs["k1"].tolist() == [15, 154]
    labelled = evaluate("plastic_contact", table={"material1": ["batch 7"]}, **JOINT)
    assert labelled.assumed == ()


@pytest.mark.parametrize(("slip", "meant"), [("Ra1", "ra1"), ("materal2", "material2")])
def test_a_slip_in_a_shorthand_suggests_it(slip, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        evaluate("plastic_contact", **JOINT, **{slip: 1})


@pytest.mark.parametrize("shift", [0, 3])
def test_a_large_batch_is_read_in_place_at_any_alignment_and_left_as_it_was(shift):
    count, pool = 2**17 + 5, np.random.default_rng(0).uniform(1, 2, 2**19)
    columns = {"k1": pool[shift:][:count], "k2": pool[6:][:count], "length": pool[::-2][:count]}
    rest = dict(thickness1=1e-3, thickness2=2e-3, conductance=1e-3, width=0.1)
    found = tcrjax.sensitivity("plate_joint", table=columns, wrt=["k1"], **rest)

    def total(k1):
        resistance = tcrjax.models.plate_joint(**columns | {"k1": k1}, **rest).resistance
        return resistance.sum(), resistance

    gradient, expected = jax.jit(jax.grad(total, has_aux=True))(columns["k1"])
    assert_allclose(found.value, expected, rtol=1e-13)
    assert_allclose(found.gradient["k1"], gradient, rtol=1e-11)
    assert all(column.flags.writeable for column in columns.values())


def test_a_chain_differentiates_through_both_models():
    clamped = chain("plastic_contact", "ring_joint")

    def by_steps(pressure):
        contact = models.plastic_contact(**JOINT | {"pressure": pressure})
        return models.ring_joint(
            k1=16.2, k2=167, conductance=contact.conductance, **RING
        ).resistance

    found = tcrjax.sensitivity(clamped, output="resistance", wrt="pressure", **JOINT, **RING)
    assert_allclose(found.value, by_steps(1e6), rtol=1e-13)
    assert_allclose(
        found.gradient["pressure"], (by_steps(1e6 + 10) - by_steps(1e6 - 10)) / 20, 1e-7
    )
    result = evaluate("plastic_contact+ring_joint", **JOINT | {"pressure": [1e6, 1e8, 1e9]}, **RING)
    assert result.status.tolist() == [0, 1, 2]
    assert clamped is chain(models.plastic_contact, "ring_joint")


def test_a_chain_in_the_wrong_order_is_refused():
    with pytest.raises(InputError, match="plastic_contact gives conductance.*put it before"):
        chain("ring_joint", "plastic_contact")


def test_users_functions():
    class Pair(NamedTuple):
        root: float
        series: float

    def mine(x, terms: int = 3, sign="plus", table=(1, 2)):
        total = jnp.sum(x ** jnp.arange(terms)) * table[1]
        return Pair(jnp.sqrt(x), total if sign == "plus" else -total)

    result = evaluate(mine, x=[4.0, -1.0], terms=2, sign="minus")
    assert list(result) == ["root", "series", "status"]
    assert_array_equal(result.series, [-10, np.nan])
    assert result.status.tolist() == [0, 2]
    assert evaluate(lambda **x: {"sum": x["a"] + x["b"]}, a="1 km", b=2).sum == 1002
    heated = chain("plastic_contact", lambda conductance, flux: {"jump": flux / conductance})
    result = evaluate(heated, **JOINT, flux=1e5)
    assert_allclose(result.jump * result.conductance, 1e5)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: np.log(x), "write it with jax.numpy"),
        (lambda x: jnp.ones(3) * x, "one number per design"),
        (lambda x: (x, x), "must return an array, a dict"),
        ("plastic", "did you mean 'plastic_contact'"),
        (3, "model must be a name"),
    ],
)
def test_what_cannot_be_a_model_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        evaluate(function, x=1.0)


def test_batches_of_similar_size_share_a_compilation(compilations):
    def fresh(x, y):
        return x * y

    evaluate(fresh, x=np.ones(70), y=1)
    compilations.clear()
    evaluate(fresh, x=np.ones(200, "float32"), y=np.arange(200))
    evaluate(fresh, x=2.5, y=np.ones((9, 9)))
    assert not compilations


def test_precision_is_the_call_s_own_and_no_setting_changes():
    printed = run_python(
        """
        import sys, tcrjax
        assert "jax" not in sys.modules
        import jax
        before = dict(jax.config.values)
        [getattr(tcrjax, name) for name in tcrjax.__all__]
        spot = dict(spot_ratio=0.3, eccentricity=0.2)
        print(tcrjax.evaluate("offset_spot", **spot).reduced_length.dtype)
        print(tcrjax.evaluate("offset_spot", precision="float32", **spot).reduced_length.dtype)
        print(tcrjax.models.offset_spot(**spot).reduced_length.dtype)
        assert dict(jax.config.values) == before
        """
    )
    assert printed.split() == ["float64", "float32", "float32"]


def test_a_hungry_function_gets_small_chunks():
    def hungry(x):
        return jnp.sin(x * jnp.arange(2**14)).sum()

    def hungry_in_a_branch(x):
        # The condition is the same for all designs, so that the branch stays one in a batch.
        return jax.lax.cond(jnp.ones(()) > 0, hungry, jnp.sin, x)

    assert chain(hungry).chunk == chain(hungry_in_a_branch).chunk == 128


def test_sensitivities_of_a_batch_with_hessians():
    def bowl(x, y):
        return x**3 * jnp.log(y)

    x, y = np.array([[1.0], [2.0]]), np.array([1.1, 9.0, -1.0])
    found = tcrjax.sensitivity(bowl, x=x, y=y, hessian=True)
    ln = np.log([1.1, 9.0, np.nan]) + 0 * x
    assert_allclose(found.elasticity["x"], 3 + 0 * ln)
    assert_allclose(found.elasticity["y"], 1 / ln)
    assert_allclose(found.hessian["x", "x"], 6 * x * ln)
    assert_allclose(found.hessian["x", "y"], 3 * x**2 / y + 0 * ln)
    assert_allclose(found.hessian["y", "y"], -(x**3) / y**2 + 0 * ln)
    assert found.dominant[0].tolist() == ["y", "x", ""]


def test_elasticities_obey_dimensional_analysis():
    inputs, _ = reference("plate_joint", flow="same")
    found = tcrjax.sensitivity("plate_joint", **inputs).elasticity
    assert_allclose(found["k1"] + found["k2"] + found["conductance"], -1)
    assert_allclose(found["k1"], found["thickness1"])


def test_a_model_works_under_a_user_s_own_transformations():
    def conductance(pressure):
        return models.plastic_contact(**JOINT | {"pressure": pressure}).conductance

    pressure = jnp.array([1e5, 1e6])
    slope = jax.jit(jax.vmap(jax.grad(conductance)))(pressure)
    assert_allclose(slope, 0.95 * conductance(pressure) / pressure)


def test_a_function_follows_a_global_that_has_changed(compilations):
    factor = [1.0]

    def scaled(x):
        return factor[0] * x

    assert tcrjax.evaluate(scaled, x=3.0).value == 3
    compilations.clear()
    assert tcrjax.evaluate(scaled, x=4.0).value == 4 and not compilations
    factor[0] = 2.0
    assert tcrjax.evaluate(scaled, x=3.0).value == 6


def test_results_of_a_function_that_cannot_be_pickled_can_be():
    def local(x):
        return 1 / x

    results = [
        tcrjax.evaluate(local, x=[0.0, 2.0]),
        tcrjax.sensitivity(local, x=2.0),
        tcrjax.sweep(local, grid={"x": [1.0, 2.0]}),
        tcrjax.propagate(local, ranges={"x": (1, 2)}, samples=64),
    ]
    for result in results:
        assert tcrjax.summary(pickle.loads(pickle.dumps(result))) == tcrjax.summary(result)


def test_a_links_status_does_not_fill_a_later_input_of_that_name():
    def doubled(x):
        return {"y": 2 * x}

    def scaled(y, status):
        return {"z": y * status}

    assert tcrjax.evaluate([doubled, scaled], x=1.0, status=3.0)["z"] == 6.0
