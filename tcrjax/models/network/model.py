"""The model of a network, put together from the names and kinds of its parts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import jax
import jax.numpy as jnp
from jax import Array

from tcrjax.errors import InputError
from tcrjax.models.assembly import limits
from tcrjax.models.assembly.curves import CurveTable
from tcrjax.models.assembly.submodels import BatchNumbers
from tcrjax.models.conductivity import ROOM
from tcrjax.models.declaration import (
    Input,
    Model,
    NamedValues,
    Outputs,
    Traits,
    result_type,
    signature_of,
)
from tcrjax.models.lumped import LumpedLink, LumpedNode, LumpedState
from tcrjax.models.network.balance import Balance, Carried, Loads, Wiring
from tcrjax.models.network.elements import ELEMENTS, WHOLE_CONDUCTANCE
from tcrjax.models.network.links import LikeLinks, Link
from tcrjax.models.network.parts import FIXED, NODE, NetworkPart, check_network, nearest_fixed
from tcrjax.models.one_design import is_one_whole_design, only_number
from tcrjax.models.scope import Key
from tcrjax.models.verdict import Verdict
from tcrjax.numerics.targets import stored
from tcrjax.quantity import POSITIVE, Quantity

_DOC = """Nodes, each at one temperature, and the links that carry heat between them.

    At each free node, its power balances the heat that its links carry away. The answer is steady.
    A bar carries (area/length) ∫k dT, and radiation σ emissivity area view_factor (T1⁴ − T2⁴). A
    joint or a stack has the properties of the mean of its two ends.

    The status is that of the worst link. It is 2 where the heat cannot be balanced.
    """
# An auxiliary input, which stands in for a fixed node where a link conducts to none.
_ROOM = "room_temperature"
_MOST_LISTED = 4  # temperatures that a summary or a figure of many designs shows
_MOST_ENTRIES = 2**17  # of the matrices of a chunk of designs, which then stay in the cache
_IS_FREE = "that node is free. To fix it, write its temperature in the node, in place of its power"
_IS_FIXED = "that node's temperature is fixed, so it takes whatever heat reaches it"
_BALANCES = (
    "the heat must balance at every node: is more taken from one than its links can bring, or do "
    "its links not conduct?"
)


class _Network:
    """The nodes, with the free ones first, and the links."""

    def __init__(self, parts: Sequence[NetworkPart]) -> None:
        self.free = [part.name for part in parts if part.kind == NODE]
        self.fixed = [part.name for part in parts if part.kind == FIXED]
        self.nodes = [*self.free, *self.fixed]
        self.ends = {part.name: part.between for part in parts if part.is_joint}
        radiation = ELEMENTS["radiation"]
        # Radiation to deep space carries almost nothing at that temperature, so it is a poor start.
        self.coldest_start = ROOM if any(part.kind is radiation for part in parts) else 0.0

        # A material's k is less well known in the cold. A link is taken to be about as cold as the
        # nearest fixed node that it conducts to.
        conducting = [part for part in parts if part.is_joint and part.kind is not radiation]
        nearest = nearest_fixed(parts, conducting)
        self.links = []
        for part in parts:
            if isinstance(part.kind, Model):
                likely_temperature = Key("", _ROOM)
                if candidates := [nearest[end] for end in part.between if end in nearest]:
                    fixed = min(candidates, key=lambda candidate: candidate.distance)
                    likely_temperature = Key(fixed.name, "temperature")
                self.links.append(Link(part.name, part.kind, likely_temperature))

    def inputs(self, table: CurveTable) -> dict[str, Input]:
        inputs = {}
        for name in self.free:
            inputs[f"{name}_power"] = Input(Quantity(f"heat that arises in {name}", "W"), 0.0)
        for name in self.fixed:
            inputs[f"{name}_temperature"] = Input(_temperature(name))
        for link in self.links:
            _add(inputs, link.inputs, link.name)
        curves = Quantity("the curves that the parts' codes stand for")
        inputs["curves"] = Input(curves, table, static=True, is_auxiliary=True)
        room = Input(Quantity("20 °C", "K", POSITIVE), ROOM, is_auxiliary=True)
        _add(inputs, {_ROOM: room}, "room")
        return inputs

    def outputs(self) -> dict[str, Quantity]:
        outputs = {f"{name}_temperature": _temperature(name) for name in self.free}
        for name, (first, second) in self.ends.items():
            outputs[f"{name}_heat_flow"] = Quantity(f"from {first} to {second}", "W")
        for name in self.fixed:
            outputs[f"{name}_temperature"] = _temperature(name)
            outputs[f"{name}_heat_load"] = Quantity(f"net heat that reaches {name}", "W")
        for name in self.ends:
            meaning = f"heat flow through {name}, over its fall in temperature"
            outputs[f"{name}_effective_conductance"] = replace(WHOLE_CONDUCTANCE, meaning=meaning)
        return outputs

    def solve(self, arguments: NamedValues) -> dict[str, Array | Verdict]:
        fixed = jnp.stack([arguments[f"{name}_temperature"] for name in self.fixed])
        shape = fixed.shape[1:]
        # There may be no free node, and nothing cannot be stacked. So a row is added and cut off.
        of_free = [arguments[f"{name}_power"] for name in self.free]
        powers = jnp.stack([*of_free, fixed[0]])[:-1]
        groups, numbers = LikeLinks.grouped(dict(enumerate(self.links)), arguments)
        # Double precision is used wherever JAX allows it, since small falls carry much heat.
        loads = jax.tree.map(
            lambda x: x.reshape(len(x), fixed[0].size).astype(float), Loads(powers, fixed, numbers)
        )

        # From here on the links are in the order of their batches, and not in the user's.
        links = []
        for group in groups:
            links += [link.name for link in group.parts]
        wiring = self._wiring(links)
        law = partial(_carried, groups, arguments["curves"])
        balanced, notes = Balance(wiring, law, self.coldest_start).solve(loads)

        state = Verdict()
        for group, of_group in zip(groups, notes.verdicts, strict=True):
            state &= group.named(of_group)
        is_possible = (balanced.temperatures <= limits.HOTTEST).all(axis=0)
        of_nodes = Verdict(
            solved={_BALANCES: notes.is_reached},
            checked={f"every node: {limits.TOO_HOT}": is_possible},
        )
        state = state.then(of_nodes)

        # The outputs are cut from one array, so that XLA does not compile a loop for each.
        temperatures = jnp.concatenate([balanced.temperatures, loads.fixed])
        flows, conductances = balanced.carried
        heat_loads = wiring.arriving(flows)[len(self.free) :]
        together = stored(jnp.concatenate([temperatures, flows, conductances, heat_loads]))
        names = [f"{name}_temperature" for name in self.nodes]
        names += [f"{name}_heat_flow" for name in links]
        names += [f"{name}_effective_conductance" for name in links]
        names += [f"{name}_heat_load" for name in self.fixed]
        outputs = dict(zip(names, together, strict=True))
        return jax.tree.map(lambda x: x.reshape(shape), {**outputs, "status": state})

    def _wiring(self, links: list[str]) -> Wiring:
        places = {name: place for place, name in enumerate(self.nodes)}
        ends = []
        for name in links:
            first, second = self.ends[name]
            ends.append((places[first], places[second]))
        return Wiring(ends, len(self.free), len(self.nodes))

    def lumped(self, values: NamedValues) -> LumpedState | None:
        """One design, if it has a solution and all its outputs were kept."""
        if not is_one_whole_design(values, self.outputs()):
            return None
        nodes = []
        for name in self.nodes:
            is_fixed = name in self.fixed
            if is_fixed:  # the heat that reaches it leaves the network
                heat = -only_number(values, f"{name}_heat_load")
            else:
                heat = only_number(values, f"{name}_power")
            temperature = only_number(values, f"{name}_temperature")
            nodes.append(LumpedNode(name, temperature, heat, is_fixed))
        links = []
        for link in self.links:
            flow = only_number(values, f"{link.name}_heat_flow")
            conductance = only_number(values, f"{link.name}_effective_conductance")
            kind = link.model.short_name
            first, second = self.ends[link.name]
            links.append(LumpedLink(link.name, kind, first, second, flow, conductance))
        return LumpedState(nodes, links)


def _temperature(node: str) -> Quantity:
    return Quantity(f"temperature of {node}", "K", POSITIVE)


def _add(inputs: dict[str, Input], added: Mapping[str, Input], part: str) -> None:
    if taken := inputs.keys() & added.keys():
        raise InputError(f"the part {part} needs another name: {min(taken)} is taken")
    inputs |= added


def _carried(
    groups: Sequence[LikeLinks],
    table: CurveTable,
    numbers: list[BatchNumbers],
    first: Array,
    second: Array,
) -> tuple[list[Carried], list[Verdict]]:
    """`first` and `second` have a row for each link, batch after batch."""
    carried, verdicts = [], []
    start = 0
    for group, of_group in zip(groups, numbers, strict=True):
        stop = start + len(group.parts)
        by_group, state = group.carried(of_group, first[start:stop], second[start:stop], table)
        carried.append(by_group)
        verdicts.append(state)
        start = stop
    return carried, verdicts


@lru_cache(maxsize=32)
def network_of(parts: tuple[NetworkPart, ...], table: CurveTable) -> Model:
    """Equal parts give the very same model, so that its compiled programs are used again."""
    check_network(parts)
    network = _Network(parts)
    inputs, outputs = network.inputs(table), network.outputs()
    result = result_type("Network", outputs)

    def function(**arguments: object) -> Outputs:
        return result(**network.solve(arguments))

    function.__name__ = f"network({', '.join(part.description for part in parts)})"
    function.__doc__ = _DOC
    vars(function)["__signature__"] = signature_of(inputs)
    rules = []
    for link in network.links:
        rules += link.rules
    model = Model(function, inputs, outputs, rules, _traits(network, list(outputs)))
    model.recipe = (network_of, (parts, table))
    return model


def _traits(network: _Network, outputs: list[str]) -> Traits:
    """The whole has the traits of all its links."""
    caveats, unused, errors, unmeasured = [], [], [], []
    laws, scopes, rivals = [], [], []
    yields_to: dict[str, list[str]] = {}
    for link in network.links:
        caveats += [link.scope.about(line) for line in link.model.traits.caveats]
        unused += link.unused
        errors += link.errors
        unmeasured += link.unmeasured
        laws += link.laws
        scopes += link.scopes
        rivals += link.rivals
        yields_to |= link.yields_to
    advice = {f"{name}_temperature": _IS_FREE for name in network.free}
    advice |= {f"{name}_power": _IS_FIXED for name in network.fixed}
    # The outputs begin with the free nodes' temperatures, or with the heat flows if there are none.
    listed = min(len(network.free) or len(network.links), _MOST_LISTED)
    return Traits(
        title="the network",
        chunk=_chunk(network),
        is_slow_to_compile=True,
        costly=any(link.model.traits.costly for link in network.links),
        caveats=caveats,
        derivations=(),
        unused=unused,
        errors=errors,
        unmeasured=unmeasured,
        proportional={},
        laws=laws,
        scopes=scopes,
        rivals=rivals,
        yields_to=yields_to,
        minor=frozenset(outputs[listed:]),
        lumped=network.lumped,
        advice=advice,
    )


def _chunk(network: _Network) -> int:
    """The most designs in one call: a power of 4 near the number that fits into the cache."""
    link_count = len(network.links)
    entries = (len(network.free) + 1) ** 2 + 4 * link_count
    fitting = max(_MOST_ENTRIES // entries, 1)
    chunk = 4 ** (fitting.bit_length() // 2)
    for link in network.links:
        # A link's model gets all the links of its kind at once, which may be all that there are.
        if link.model.traits.chunk:
            chunk = min(chunk, max(link.model.traits.chunk // link_count, 1))
    return chunk
