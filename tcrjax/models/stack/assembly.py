"""The model of a stack, put together from the names and kinds of its parts."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache, partial, reduce
from itertools import pairwise, permutations
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from tcrjax.aliases import Mask, PyTree, Values
from tcrjax.errors import InputError
from tcrjax.models.conductivity import ROOM
from tcrjax.models.declaration import (
    Input,
    Model,
    Outputs,
    Rule,
    Traits,
    Unused,
    result_type,
    signature_of,
    verdict,
)
from tcrjax.models.scope import Scope
from tcrjax.models.stack.conduction import Solid, conduct
from tcrjax.models.stack.figure import draw_stack
from tcrjax.models.stack.joints import OF_A_SOLID, SHARED, StackedJoint, names_of_body
from tcrjax.models.verdict import Verdict
from tcrjax.numerics.targets import by_target
from tcrjax.quantity import NON_NEGATIVE, POSITIVE, Quantity

Parts = tuple[tuple[str, Model | None], ...]  # from the top; a solid has no model
MOST_PARTS = 15
# Cosines along each side of a joint, and wavenumbers along each side of a solid.
RESOLUTIONS = {"standard": (8, 79), "fine": (20, 191)}
# With at most this share of the resistance in the last quarter of the cosines, 500 random stacks
# were within 1 % of their solutions with 24. See experiments/accuracy/stack.py.
UNRESOLVED = 0.004
_RESERVED = ("source", "cooling", "coolant", "peak", "temperature")
_UNMEASURED = Rule("the solids were compared with computed cases only", lambda: True)

_DOC = """Solids and joints, one on another, between a source of heat and a coolant.

    The solids are rectangular and centred. A uniform flux heats a rectangle on the first, the back
    of the last is cooled, and all other faces are adiabatic. A joint covers the overlap of its two
    solids. The flux over each joint is the sum of cosines that minimises the dissipation, so the
    solids spread the heat together. With β the wavenumber of one of its own cosines, a solid gives:

        coth(β t)/(k β) on the same face      1/(k β sinh β t) on the other

    Each part's share of `resistance` is its share of that dissipation. Properties are those of one
    `temperature`, and do not follow the rise. The status is 1 where the flux over a joint needs
    more cosines than it got, and where the source's edge is hotter than its centre. The conduction
    is checked against finite volumes and finite elements, and not against measurements.
    """
_SOLID = {
    "k": Input(Quantity("thermal conductivity through {}", "W/m/K", POSITIVE)),
    "k_in_plane": Input(Quantity("conductivity along {}, if it differs", "W/m/K", POSITIVE), None),
    **{n: Input(Quantity(f"{n} of {{}}", "m", POSITIVE)) for n in ("thickness", "length", "width")},
}
_WHOLE = {
    "power": Input(Quantity("heat flow from the source", "W", NON_NEGATIVE), 1.0),
    **{
        f"source_{n}": Input(
            Quantity(f"{n} of the source, if less than its solid's", "m", POSITIVE), None
        )
        for n in ("length", "width")
    },
    "cooling_conductance": Input(
        Quantity(
            "conductance from the back to the coolant; isothermal if left out", "W/m^2/K", POSITIVE
        ),
        None,
    ),
    "coolant_temperature": Input(Quantity("temperature of the coolant", "K", POSITIVE), ROOM),
    "resolution": Input(Quantity("fine is 30 times slower"), "standard", (*RESOLUTIONS,), True),
}
_OUTPUTS = {
    "temperature_rise": Quantity(
        "rise of the source's centre above the coolant", "K", NON_NEGATIVE
    ),
    "resistance": Quantity("mean rise of the source for 1 W", "K/W", POSITIVE),
    "peak_temperature": Quantity(
        "of the source, with the coolant at 20 °C or coolant_temperature",
        "K",
        POSITIVE,
        counted_from="coolant_temperature",
    ),
}


@lru_cache(maxsize=32)
def assembled(parts: Parts) -> Model:
    _check(parts)
    solids = [name for name, model in parts if model is None]
    joints = {
        parts[i - 1][0]: StackedJoint(name, model, parts[i - 1][0], parts[i + 1][0])
        for i, (name, model) in enumerate(parts)
        if model
    }
    inputs = dict(_WHOLE)
    for name in solids:
        for key, spec in _SOLID.items():
            quantity = replace(spec.quantity, meaning=spec.quantity.meaning.format(name))
            inputs[f"{name}_{key}"] = replace(spec, quantity=quantity)
        inputs |= joints[name].inputs if name in joints else {}
    shares = [*(name for name, _ in parts), "cooling"]
    outputs = _OUTPUTS | {
        f"{name}_resistance": Quantity(f"share of the resistance in {name}", "K/W", NON_NEGATIVE)
        for name in shares
    }
    result = result_type("Stack", outputs)

    def function(**known: object) -> Outputs:
        return result(**_solve(solids, joints, known))

    kinds = (f"{name}={model.name if model else 'solid'}" for name, model in parts)
    function.__name__, function.__doc__ = f"stack({', '.join(kinds)})", _DOC
    vars(function)["__signature__"] = signature_of(inputs)
    rules = [_fits(side, solids[0]) for side in ("length", "width")]
    rules += [rule for joint in joints.values() for rule in joint.rules]
    model = Model(function, inputs, outputs, rules, _traits(parts, solids, joints))
    model.recipe = (assembled, (parts,))
    return model


def _check(parts: Parts) -> None:
    if not 0 < len(parts) <= MOST_PARTS:
        raise InputError(f"a stack has from 1 to {MOST_PARTS} parts, not {len(parts)}")
    for name, _ in parts:
        if not (name.isidentifier() and name[0] != "_") or name in _RESERVED:
            raise InputError(
                f"a part cannot be called {name!r:.60}: use letters and digits, and none of "
                f"{', '.join(_RESERVED)}"
            )
    for (name, _), (other, _) in permutations(parts, 2):
        if f"{other}_".startswith(f"{name}_"):
            raise InputError(f"the inputs of the parts {name} and {other} could not be told apart")
    for (name, model), (other, second) in pairwise(parts):
        if model and second:
            raise InputError(
                f"the parts {name} and {other} are both joints: put a solid between them"
            )
    for name, model in (parts[0], parts[-1]):
        if model:
            raise InputError(
                f"the part {name} is a joint, but a stack begins and ends with a solid"
            )


def _fits(side: str, solid: str) -> Rule:
    def holds(source: Values | None, own: Values) -> Mask:
        return source is None or source <= own * (1 + 1e-6)

    text = f"the source must lie on {solid}: source_{side} must not exceed {solid}_{side}"
    return Rule(text, holds, (f"source_{side}", f"{solid}_{side}"))


def _traits(parts: Parts, solids: list[str], joints: Mapping[str, StackedJoint]) -> Traits:
    own = tuple(f"{key}1" for key in OF_A_SOLID)
    scopes = [Scope(name, (*names_of_body("1", name), *SHARED), owns=own) for name in solids]
    scopes += [joint.scope for joint in joints.values()]
    each = [joint.model.traits for joint in joints.values()]
    unused = [unused for joint in joints.values() for unused in joint.unused]
    # The joints share a temperature, so it is unused only if none of them has a use for it.
    idle = [each.when for each in unused if each.names == ("temperature",)]
    unused = [each for each in unused if each.names != ("temperature",)]
    if idle and len(idle) == sum("temperature" in joint.inputs for joint in joints.values()):
        unused.append(Unused(("temperature",), _all_of(idle)))
    return Traits(
        chunk=min([64, *(traits.chunk for traits in each if traits.chunk)]),
        costly=any(traits.costly for traits in each),
        caveats=[j.scope.about(line) for j in joints.values() for line in j.model.traits.caveats],
        derivations=(),
        unused=unused,
        errors=[error for joint in joints.values() for error in joint.errors],
        unmeasured=[_UNMEASURED, *(rule for joint in joints.values() for rule in joint.unmeasured)],
        proportional=dict.fromkeys(_OUTPUTS, 1),
        laws=[law for joint in joints.values() for law in joint.laws],
        scopes=scopes,
        inner=[joint.inner for joint in joints.values()],
        figures=partial(draw_stack, {name: model is None for name, model in parts}),
    )


def _all_of(rules: list[Rule]) -> Rule:
    names = tuple(name for rule in rules for name in rule.names)

    def holds(*values: object) -> Mask:
        known = dict(zip(names, values, strict=True))
        return reduce(operator.and_, (rule(known) for rule in rules))

    return Rule(rules[0].text, holds, names)


def _solve(
    names: list[str], joints: Mapping[str, StackedJoint], known: dict[str, Any]
) -> dict[str, Any]:
    def number(name: str, otherwise: Array) -> Array:
        return otherwise if known[name] is None else known[name]

    solids = [Solid(*(number(f"{n}_{key}", known[f"{n}_k"]) for key in _SOLID)) for n in names]
    source = number("source_length", solids[0].length), number("source_width", solids[0].width)
    zero, state, resistances = jnp.zeros_like(known["power"]), Verdict(), []
    for name, (above, below) in zip(names, pairwise(solids), strict=False):
        resistance, own = joints[name](known, above, below) if name in joints else (zero, Verdict())
        resistances.append(resistance)
        state &= own
    cooling = zero if known["cooling_conductance"] is None else 1 / known["cooling_conductance"]
    terms, nodes = RESOLUTIONS[known["resolution"]]
    one = partial(conduct, terms=terms, nodes=nodes)
    found = _each(lambda x: one(*x), (source, solids, resistances, cooling))

    shares = dict(zip(names, found.solids, strict=True)) | {"cooling": found.cooling}
    shares |= {joints[n].name: r for n, r in zip(names, found.joints, strict=False) if n in joints}
    total, hottest = sum(shares.values()), jnp.maximum(found.centre, found.rim)
    advice = ': try resolution="fine"' if known["resolution"] == "standard" else ""
    checked = {
        "the flux over each joint should be smooth enough for its cosines, but a thin solid leaves "
        f"it too narrow, and the resistance errs high{advice}": found.finest <= UNRESOLVED * total,
        "the source should be hottest at its centre, but it overhangs a smaller solid, and its "
        "edge is hotter than temperature_rise: see peak_temperature": hottest
        <= 1.01 * found.centre,
    }
    solved = {"the conduction must have a finite solution": (total > 0) & (hottest < jnp.inf)}
    return {
        "temperature_rise": known["power"] * found.centre,
        "resistance": total,
        "peak_temperature": known["coolant_temperature"] + known["power"] * hottest,
        **{f"{name}_resistance": share for name, share in shares.items()},
        "status": state.then(verdict(solved=solved, checked=checked)),
    }


def _each(function: Callable[[PyTree], PyTree], designs: PyTree) -> PyTree:
    """A function of one design, for a tree of arrays, in little memory."""
    shape = jax.tree.leaves(designs)[0].shape
    if not shape:  # a loop would be compiled twice over in a gradient
        return function(designs)
    run = partial(lax.map, jax.checkpoint(function), jax.tree.map(jnp.ravel, designs))
    found = by_target(run, partial(run, batch_size=max(min(256, math.prod(shape)), 1)))
    return jax.tree.map(lambda x: x.reshape(shape), found)
