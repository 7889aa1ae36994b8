"""Drawn models, ways of giving their inputs, batch sizes and studies: one answer each time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tcrjax
from tcrjax.inputs.folding import LARGE
from tcrjax.inputs.graph import graph_of
from tcrjax.runtime.kernel import SMALL

# A tuple is a range of numbers, and a list a choice of names.
METALS = {f"material{n}": ["304", "6061", "Ni200", "brass", "copper"] for n in "12"}
FINISH = dict(ra1=(2e-8, 4e-6), rq2=(2e-8, 4e-6))
GAS = dict(gas=["air", "helium", "vacuum"], gas_pressure=(10, 1e5), accommodation1=(0.3, 1))
HEAT = dict(temperature=(210, 500))
LOAD = dict(pressure=(2e5, 5e6))
BOLT = dict(bolt=["M4", "M5", "#10"], torque=(0.5, 2), thickness1=(2e-3, 4e-3))
BOLT |= dict(thickness2=(4e-3, 6e-3), outer_radius=(0.03, 0.04))
RINGS = dict(
    thickness1=(1e-3, 2e-3),
    thickness2=(2e-3, 3e-3),
    inner_radius=(0.01, 0.02),
    outer_radius=(0.03, 0.04),
)
PEAKS = dict(rz1=(4e-6, 2e-5), rz2=(4e-6, 2e-5))
OVERRIDES = dict(k1=(10, 200), slope=(0.05, 0.2), slope1=(0.05, 0.2), hardness2=(4e8, 3e9))
NAMED_GAS = GAS | HEAT | dict(gas=["air", "helium"], accommodation2=(0.3, 1))
# For each model: what it needs, what it may have as well, and what a fit may free.
MODELS = {
    "plastic_contact": (
        METALS | FINISH | LOAD,
        [GAS, HEAT, dict(jump_distance=(1e-7, 1e-6))],
        "vickers_c1",
    ),
    "elastic_contact": (METALS | FINISH | LOAD, [GAS, HEAT], "roughness"),
    "bolted_joint": (
        METALS | FINISH | BOLT,
        [GAS, HEAT, dict(k_gap=(0.02, 0.1)), dict(washer=["yes", "no"])],
        "conductance_coefficient",
    ),
    "anisotropic_contact": (METALS | LOAD | PEAKS, [dict(gas=GAS["gas"]), HEAT], "microhardness"),
    "interface_layer": (
        dict(grease=["A", "C"], layer_thickness=(5e-5, 1e-4)),
        [LOAD, dict(k_gap=(1, 5))],
        "boundary_resistance",
    ),
    "plastic_contact+ring_joint": (METALS | FINISH | LOAD | RINGS, [GAS, HEAT], "k2"),
    "plastic_contact+anisotropic_contact": (
        METALS | FINISH | LOAD | PEAKS,
        [GAS],
        "displacement_factor",
    ),
    "gap_gas+bolted_joint": (
        METALS | FINISH | BOLT | NAMED_GAS,
        [dict(gap_width=(1e-5, 5e-5))],
        "k2",
    ),
}
ROWS = 3


def draw(random, span, count):
    if isinstance(span, list):
        return random.choice(span, count)
    return np.exp(random.uniform(*np.log(span), count))


class Question:
    """Some inputs have one value and others one for each row. A fit may supply the first."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.model = list(MODELS)[seed % len(MODELS)]
        needed, extras, free = MODELS[self.model]
        accepted = graph_of(tcrjax.chain(*self.model.split("+"))).accepted
        extras = [*extras, *({n: v} for n, v in OVERRIDES.items() if n in accepted and n != free)]
        self.spans = needed | {
            n: v for extra in extras if random.random() < 0.4 for n, v in extra.items()
        }
        varied = random.choice(list(self.spans), 2, replace=False).tolist()
        self.fixed = {
            n: draw(random, s, 1).item() for n, s in self.spans.items() if n not in varied
        }
        self.rows = {name: draw(random, self.spans[name], ROWS) for name in varied}
        self.fit = self._calibrate(free) if seed // len(MODELS) % 2 else None
        if self.fit:  # the fit holds about half of them, and the others are given again
            self.fixed = {n: v for n, v in self.fixed.items() if random.random() < 0.5}
        self.output = next(iter(self.evaluate(self.row(0))))

    def _calibrate(self, free):
        design = self.fixed | self.row(0)
        exact = tcrjax.evaluate(self.model, **design)
        data = {next(iter(exact)): next(iter(exact.values())) * np.array([1.0, 1.002, 0.998])}
        data |= {name: [value] * 3 for name, value in self.row(0).items()}
        start = {free: float(exact.inputs[free])}
        return tcrjax.calibrate(
            self.model, data, free=start, fixed=self.fixed, starts=1, max_steps=30
        )

    def row(self, index):
        return {name: values[index].item() for name, values in self.rows.items()}

    def evaluate(self, inputs, **options):
        return tcrjax.evaluate(self.model, fit=self.fit, **self.fixed | inputs, **options)


def batch(q, count):
    found = q.evaluate({n: np.resize(v, count) for n, v in q.rows.items()}, outputs=q.output)
    return [np.resize(found[name], ROWS) for name in (q.output, "status")]


def as_table(q):
    table = q.rows | {name: [value] * ROWS for name, value in q.fixed.items()}
    found = tcrjax.evaluate(q.model, fit=q.fit, table=table)
    return [np.resize(found[name], ROWS) for name in (q.output, "status")]


def as_grid(q):
    try:
        found = tcrjax.sweep(q.model, fit=q.fit, grid=q.rows, fixed=q.fixed, outputs=q.output)
    except tcrjax.InputError as error:  # a refusal is a report, too
        assert "would change nothing" in str(error)
        return as_table(q)
    return [found[name].reshape(ROWS, ROWS).diagonal() for name in (q.output, "status")]


def as_sensitivity(q):
    found = tcrjax.sensitivity(q.model, fit=q.fit, **q.fixed, **q.rows)
    return [np.resize(found.value, ROWS), np.resize(found.status, ROWS)]


def as_large_sensitivity(q):
    rows = {name: np.resize(values, SMALL + 1) for name, values in q.rows.items()}
    found = tcrjax.sensitivity(q.model, fit=q.fit, **q.fixed, **rows)
    return [np.resize(found.value, ROWS), np.resize(found.status, ROWS)]


def as_long_table(q):
    """Too long for the program of a few designs, so that a sweep compiles its own."""
    rows = {name: np.resize(values, SMALL + 1) for name, values in q.rows.items()}
    found = tcrjax.sweep(q.model, fit=q.fit, table=rows, fixed=q.fixed, outputs=q.output)
    return [found[name][:ROWS] for name in (q.output, "status")]


ROUTES = [lambda q: batch(q, ROWS), lambda q: batch(q, LARGE), as_table, as_grid, as_sensitivity]
ROUTES += [as_large_sensitivity, as_long_table]
SEEDS = [
    0,
    4,
    60,
    *(
        pytest.param(seed, marks=pytest.mark.exhaustive)
        for seed in (6, 9, 11, *range(16, 32), 38, 57)
    ),
]


@pytest.mark.parametrize("seed", SEEDS)
def test_one_question_has_one_answer(seed):
    q = Question(seed)
    singly = [q.evaluate(q.row(index)) for index in range(ROWS)]
    for route in q.random.choice(ROUTES, 2, replace=False):
        values, status = route(q)
        assert_allclose(values, [one[q.output] for one in singly], rtol=1e-10)
        assert_array_equal(status, [one.status for one in singly])

    # The last row differs from any fit's, so that a small change does not displace more of it.
    given, result = q.fixed | q.row(-1), singly[-1]
    if q.fit:
        given = {n: v * 1.01 if isinstance(v, float) and v < 0.99 else v for n, v in given.items()}
        given = {n: v * 0.99 if isinstance(v, float) and v >= 0.99 else v for n, v in given.items()}
        result = q.evaluate(given)
    unused = {
        name
        for line in result.assumed
        if ": not used" in line
        for name in line.split(": ")[0].split(", ")
    }
    numeric = [name for name, value in given.items() if isinstance(value, float)]
    gradient = tcrjax.sensitivity(q.model, fit=q.fit, **given).gradient
    for name in numeric:
        ends = [q.evaluate(given | {name: given[name] * (1 + s)}) for s in (-1e-6, 1e-6)]
        change = (ends[1][q.output] - ends[0][q.output]) / (2e-6 * result[q.output])
        slope = gradient.get(name, 0.0) * given[name] / result[q.output]
        assert slope == pytest.approx(change, abs=1e-6), name
        counts = any(ends[0][key] != ends[1][key] for key in result)
        assert counts or name in unused or result.status == 1, name
        assert not (change and name in unused), name
    for name in set(given) - set(numeric):
        softest = ["indium"] if name in METALS else []  # a body may count by being the softer
        others = [q.evaluate(given | {name: other}) for other in (*q.spans[name], *softest)]
        counts = len({other[q.output].item() for other in others}) > 1
        assert counts or name in unused, name
