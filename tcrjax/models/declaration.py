"""`@model`: turn an annotated function into a model that everything else can read.

The signature is the declaration. A numeric argument or result field is annotated with a
`Quantity`, optionally followed by a string that sharpens its meaning; a string option is a
`Literal`. Validation, help, headers, axis labels and the reference page derive from these.
"""

import functools
import inspect
from collections import namedtuple
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Generic,
    Literal,
    NamedTuple,
    Protocol,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from typing_extensions import TypeVar

from tcrjax.aliases import Inputs, Json, Mask, PyTree
from tcrjax.errors import InputError, unknown
from tcrjax.models.axes import along_axes as along_axes
from tcrjax.models.axes import first_along_axes, over_axes
from tcrjax.models.breakdown import RiseBreakdown
from tcrjax.models.drawings import ModelDrawing
from tcrjax.models.lumped import LumpedState
from tcrjax.models.scope import Phrase, Scope
from tcrjax.models.timing import Timing
from tcrjax.models.verdict import EXTRAPOLATED as EXTRAPOLATED
from tcrjax.models.verdict import NO_SOLUTION as NO_SOLUTION
from tcrjax.models.verdict import OK as OK
from tcrjax.models.verdict import Limits, Verdict, as_verdict
from tcrjax.models.verdict import status as status
from tcrjax.models.verdict import verdict as verdict
from tcrjax.numerics.safe import as_floats, shield
from tcrjax.numerics.settings import standard_settings
from tcrjax.numerics.targets import marked_as_many_loops, stored
from tcrjax.quantity import Domain, Quantities, Quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FINITE_INPUTS = "every input must be a finite number"
_MOST_TESTED = 100  # inputs that each have a limit of their own
REQUIRED = inspect.Parameter.empty
Options = tuple[tuple[str, object], ...]
Recipe = tuple[Callable[..., "Model"], tuple[Any, ...]]  # a function, and its arguments
# A model's inputs or outputs. Only its name tells whether a value is an array, an option or None,
# so no one type fits them.
NamedValues = Mapping[str, PyTree]

# JAX remembers the trace of a loop body or a jitted helper, with any global that it read then.
# Under another value of this, it traces them afresh.
trace_key = jax.make_user_context(None)


class Outputs(Protocol):
    """What a model returns: a NamedTuple of arrays that ends in `status`."""

    @property
    def status(self) -> Array: ...

    def _asdict(self) -> dict[str, Array]: ...


class Explained(Protocol):
    """The same, with the reasons for that status in its place."""

    @property
    def status(self) -> Verdict: ...

    def _asdict(self) -> dict[str, Array]: ...


Returned = TypeVar("Returned", bound=Outputs, default=Outputs, covariant=True)


@dataclass(frozen=True)
class Input:
    """One argument: a number, or a `static` option that is fixed when the model compiles.

    One that `is_auxiliary` passes on what a name implies, such as a material's curve. It is no
    measurement, so no study varies it unasked, and no file keeps it.
    """

    quantity: Quantity
    default: Json = REQUIRED  # a number, the name of an option, or None
    choices: tuple[str, ...] = ()
    static: bool = False
    is_auxiliary: bool = False

    @property
    def declared(self) -> bool:
        """Whether it has a stated meaning, which an argument of a plain function has not."""
        return bool(self.quantity.meaning)


@dataclass(frozen=True)
class Rule:
    """A condition between inputs. `holds` uses only operators, so that NumPy and JAX can run it.

    It takes the inputs that its own arguments name, or else those listed in `arguments`. A model
    with hundreds of like rules checks them itself, all at once, and then none `is_compiled`.
    """

    text: str
    holds: Callable[..., Mask]
    arguments: tuple[str, ...] = ()
    is_compiled: bool = True

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        return self.arguments or tuple(inspect.signature(self.holds).parameters)

    def __call__(self, inputs: Inputs) -> Mask:
        return self.holds(*(inputs[name] for name in self.names))

    def within(self, scope: Scope) -> "Rule":
        """The rule of a part, for the whole."""
        return replace(
            self, text=scope.about(self.text), arguments=(*map(scope.outer, self.names),)
        )


class Caution(Rule):
    """A rule that catches a likely slip. Breaking it gives status 1 and a warning, not an error."""


@dataclass(frozen=True)
class Unused:
    """Inputs that have no effect while a condition holds. Its text completes "not used, as …"."""

    names: tuple[str, ...]
    when: Rule

    def applies(self, known: Inputs) -> bool:
        """Whether the condition is known to hold for every design."""
        return all(name in known for name in self.when.names) and bool(np.all(self.when(known)))

    def within(self, scope: Scope) -> "Unused":
        when = replace(self.when.within(scope), text=scope.reworded(self.when.text))
        return Unused(tuple(map(scope.outer, self.names)), when)


@dataclass(frozen=True)
class Scatter:
    """A load that differs from joint to joint by this share either way, however carefully it is
    applied. It is proportional to each of `inputs`."""

    load: str
    inputs: tuple[str, ...]
    share: float


@dataclass(frozen=True)
class MeasuredError:
    """A model's scatter about measurements, as the standard deviation of a logarithm.

    It is that of an `input` which multiplies the part of the model that was measured. `subject` is
    what a user would have to measure, to be rid of it.
    """

    input: str
    deviation: float
    source: str
    label: str = "model"
    subject: str = "the joint"


@dataclass(frozen=True)
class InnerModel:
    """A model within one that is made of parts. `outputs` are those of its own that count."""

    scope: Scope
    model: "Model"
    outputs: tuple[str, ...]


# Outputs that err by one factor, each with its power: a conductance, its shares and its inverse.
CONDUCTANCES = {
    **dict.fromkeys(("conductance", "spot_conductance", "gap_conductance"), 1),
    "radiation_conductance": 1,
    **dict.fromkeys(("area_resistance", "resistance"), -1),
}


@dataclass(frozen=True)
class Traits:
    """What a model states about itself, so that nothing has to be guessed from its arguments.

    Attributes:
        title: its name for a reader, if its own name is long.
        chunk: the most designs in one call, for a model that needs much memory or time for each.
        costly: whether each design is a large solve, so that studies should ask for few.
        is_slow_to_compile: whether its program has hundreds of small loops. A few designs are then
            computed one by one, its limits and outputs are packed, and a fit compiles no descent.
        revision: goes up when a new method changes the results, so that stored ones are known.
        caveats: lines that are shown with every result.
        timing: for a model that has a response in time.
        derivations: the topics of the optional derivations and checks that it wants. By default a
            `force` may come from a bolt's torque.
        unused: the inputs that count only under some condition.
        exclusive: inputs that mean something else in other models, with what they mean here.
        scatter: a load whose scatter a summary should show.
        errors: how far it is from measurements.
        unmeasured: what of it was never compared with any, each with when that part counts. By
            default, all of it.
        proportional: outputs that err together, each with its power. The scatter of a fit to one of
            them reaches the others.
        laws: equations for the report of a fit. Each is a `Phrase` whose fields are the inputs to
            show as numbers.
        scopes: for a model that is made of parts, how it names the inputs of each.
        inner: for such a model, the models of its parts.
        rivals: groups of inputs that each say the same thing in another way.
        yields_to: for an input that is written in a part, the names that replace it if given later.
        minor: outputs that a summary or a figure of many designs leaves out.
        breakdown: for an assembly, what the summary of one design lists, from its inputs and
            outputs by name.
        drawing: what the figures of an evaluation show, from its inputs and outputs by name, and
            from whether the model ran alone and not in a chain.
        figures: for a user's model that draws with matplotlib itself. It takes the same arguments
            as `drawing`, and returns figures by name.
        lumped: for a network, the state of one design, from its inputs and outputs by name.
        advice: for a name that it does not take but that a user may well give, why not.
    """

    chunk: int | None = None
    costly: bool = False
    is_slow_to_compile: bool = False
    revision: int = 0
    caveats: Sequence[str] = ()
    timing: Timing | None = None
    derivations: Sequence[str] = ("preload",)
    unused: Sequence[Unused] = ()
    exclusive: Mapping[str, str] = field(default_factory=dict)
    scatter: Scatter | None = None
    errors: Sequence[MeasuredError] = ()
    unmeasured: Sequence[Rule] | None = None
    proportional: Mapping[str, int] = field(default_factory=CONDUCTANCES.copy)
    laws: Sequence[Phrase] = ()
    scopes: Sequence[Scope] = ()
    inner: Sequence[InnerModel] = ()
    rivals: Sequence[tuple[str, ...]] = ()
    yields_to: Mapping[str, Sequence[str]] = field(default_factory=dict)
    minor: Collection[str] = ()
    breakdown: Callable[[NamedValues], RiseBreakdown | None] | None = None
    drawing: Callable[[NamedValues, bool], ModelDrawing | None] | None = None
    figures: Callable[[NamedValues, bool], dict[str, "Figure"]] | None = None
    lumped: Callable[[NamedValues], LumpedState | None] | None = None
    advice: Mapping[str, str] = field(default_factory=dict)
    title: str = ""


class Constant:
    """The base of an input that is no number, such as a scan. It must be hashable, by content."""

    def for_items(self, items: Iterable[object]) -> "Constant":
        """The value to use with these materials, gases and so on. Few have to know of them."""
        return self


class Model(Generic[Returned]):
    """A JAX function of keyword SI arguments that broadcast, with its declaration attached.

    A design that is outside a domain, breaks a rule or has no solution gets status 2, NaN
    outputs and zero derivatives, and leaves the rest of the batch alone.

    `recipe` is how another process makes the model: its name in its module, or a function and
    its arguments. It is also the model's identity, so it must determine all that is computed.
    `links` are the models that a chain joins, or else this one alone. `written` has the inputs
    that were written in the description of an assembly, and `bare` is the model without them.
    """

    def __init__(
        self,
        function: Callable[..., Returned],
        inputs: Mapping[str, Input],
        outputs: Quantities,
        rules: Sequence[Rule] = (),
        traits: Traits | None = None,
        links: Sequence["Model"] = (),
    ) -> None:
        functools.update_wrapper(self, function)
        self.name = function.__name__
        self.inputs = dict(inputs)
        self.outputs = dict(outputs)
        self.rules = tuple(rules)
        self.traits = traits or Traits()
        self.chunk = self.traits.chunk
        self.links = tuple(links) or (self,)
        self.recipe: str | Recipe = self.name
        self.function = function
        self.written: Inputs = {}
        self.bare: Model = self
        self._jitted = jax.jit(self._guarded, static_argnums=(1, 2))

    def __call__(self, **given: object) -> Returned:
        return self._call(given, False)

    def explained(self, **given: object) -> Explained:
        """The same result with a `Verdict` as its status, for a model that builds on this one."""
        return self._call(given, True)

    def around(self, bare: "Model", written: Inputs) -> "Model":
        """Another model that is like this one in having inputs written in it, or in having none."""
        return bare

    @property
    def title(self) -> str:
        return self.traits.title or self.name

    @property
    def short_name(self) -> str:
        """The name without the list of parts that a stack's name goes on to give."""
        short_name, _, _ = self.name.partition("(")
        return short_name

    @property
    def is_built_in(self) -> bool:
        """Whether it is one of this package's models, whose code reads nothing that can change."""
        return self.function.__module__.startswith("tcrjax.models.")

    @property
    def unmeasured(self) -> Sequence[Rule]:
        whole = Rule(f"{self.name} was never compared with measurements here", lambda: True)
        return [whole] if self.traits.unmeasured is None else self.traits.unmeasured

    def proportional_to(self, output: str) -> dict[str, int]:
        """The outputs that err together with this one, itself among them, and their powers."""
        family = self.traits.proportional if output in self.traits.proportional else {output: 1}
        return {name: power for name, power in family.items() if name in self.outputs}

    @functools.cached_property
    def axes(self) -> dict[str, tuple[str, ...]]:
        """The inputs and outputs that have trailing axes, with the names of those."""
        quantities = self.outputs | {name: spec.quantity for name, spec in self.inputs.items()}
        return {name: quantity.axes for name, quantity in quantities.items() if quantity.axes}

    def time_among(self, numbers: Collection[str]) -> str | None:
        """The name of its time, if that is one of these numbers."""
        timing = self.traits.timing
        return timing.input if timing and timing.input in numbers else None

    def by_design(self, numbers: Mapping[str, PyTree]) -> Mapping[str, PyTree]:
        """The inputs with only the first value along any trailing axes, so that they broadcast."""
        return first_along_axes(numbers, self.axes) if self.axes else numbers

    def _call(self, given: Inputs, explained: bool) -> PyTree:
        with standard_settings(), trace_key(None if self.is_built_in else trace_key.value):
            return self._jitted(*self._split(given), explained)

    def _split(self, given: Inputs) -> tuple[dict[str, Array], Options]:
        inputs = self.complete(given)
        static = {n: v for n, v in inputs.items() if v is None or self.inputs[n].static}
        numbers = as_floats({n: v for n, v in inputs.items() if n not in static})
        return numbers, tuple(static.items())

    def __repr__(self) -> str:
        return f"<tcrjax model {self.name}>"

    def __reduce__(self) -> str | Recipe:
        return self.recipe

    def complete(self, given: Inputs) -> dict[str, object]:
        """Every input, with defaults filled in. Checks names and options, not numbers."""
        for name in given:
            if name not in self.inputs:
                raise unknown("input", name, self.inputs, f"of {self.title}")
        inputs = {name: given.get(name, spec.default) for name, spec in self.inputs.items()}
        missing = [
            spec.quantity.label(name)
            for name, spec in self.inputs.items()
            if inputs[name] is REQUIRED or (inputs[name] is None and spec.default is not None)
        ]
        if missing:
            raise InputError(f"{self.title} needs a value for {', '.join(missing)}")
        for name, spec in self.inputs.items():
            value = inputs[name]
            if spec.choices and not (isinstance(value, str) and value in spec.choices):
                raise unknown(name, value, spec.choices, f"for {self.title}")
        return inputs

    def _admission(self, numbers: dict[str, Array], static: dict[str, object]) -> Verdict:
        self.by_design(numbers)  # refuses axes that are missing, or whose lengths differ
        tested = [_Tested(n, v, self.inputs[n].quantity) for n, v in numbers.items()]
        if len(tested) > _MOST_TESTED and self.axes.keys().isdisjoint(numbers):
            tested = _by_domain(tested)
        # One test of the sum costs far less than one of each value for NaN and infinity.
        sizes = (over_axes(jnp.sum, abs(each.value), each.quantity.axes) for each in tested)
        size = jnp.asarray(sum(sizes, 0.0))
        solved: Limits = {FINITE_INPUTS: size <= jnp.finfo(size.dtype).max}
        checked: Limits = {}
        for name, value, quantity in tested:
            is_inside = over_axes(jnp.all, quantity.domain.admits(value), quantity.axes)
            solved[f"{name} must be {quantity.domain}"] = is_inside
        for rule in (rule for rule in self.rules if rule.is_compiled):
            (checked if isinstance(rule, Caution) else solved)[rule.text] = rule(numbers | static)
        return Verdict(solved, checked)

    def _guarded(self, numbers: dict[str, Array], static: Options, explained: bool) -> PyTree:
        admission = self._admission(numbers, dict(static))
        possible = functools.reduce(jnp.logical_and, admission.solved.values())
        kept = dict.fromkeys(numbers, possible)
        if time := self.time_among(numbers):
            # The other inputs keep their shape, so that all the times of a design share its work.
            others = [name for name in numbers if name != time]
            shape = jnp.broadcast_shapes(*(numbers[name].shape for name in others))
            kept |= dict.fromkeys(others, _any_within(possible, shape))
        shielded = {
            name: shield(along_axes(kept[name], self.inputs[name].quantity.axes), value)
            for name, value in numbers.items()
        }
        result: PyTree = self.function(**shielded, **dict(static))
        found = as_verdict(result.status, self.name)
        if self.traits.is_slow_to_compile:  # or all its limits would be compiled into each output
            admission, found = admission.stored(), found.stored()
        state = (admission & found).status()
        outputs = self._where_solved(result, state, jnp.result_type(*numbers.values()))
        return result._replace(**outputs, status=admission.then(found) if explained else state)

    def _where_solved(self, result: Outputs, state: Array, dtype: jnp.dtype) -> dict[str, Array]:
        """The outputs, which are NaN for a design without a solution."""

        def masked(value: Array, axes: tuple[str, ...]) -> Array:
            return jnp.where(along_axes(state < NO_SOLUTION, axes), value, jnp.nan).astype(dtype)

        values = {name: getattr(result, name) for name in self.outputs}
        if self.axes or not self.traits.is_slow_to_compile:
            return {name: masked(values[name], self.outputs[name].axes) for name in values}
        # There may be a thousand of them, and XLA would compile a loop for each.
        together = jnp.stack(jnp.broadcast_arrays(*values.values()), axis=-1)
        together = marked_as_many_loops(masked(together, ("output",)))
        return {name: together[..., place] for place, name in enumerate(values)}


def _any_within(mask: Mask, shape: tuple[int, ...]) -> Array:
    """Undo the broadcasting of a mask from this shape: true where any of the copies is."""
    padded = (1,) * (jnp.ndim(mask) - len(shape)) + shape
    return jnp.any(mask, [axis for axis, size in enumerate(padded) if size == 1]).reshape(shape)


class _Tested(NamedTuple):
    name: str
    value: Array
    quantity: Quantity


def _by_domain(inputs: list[_Tested]) -> list[_Tested]:
    """The inputs of each domain along one trailing axis, since hundreds of tests compile slowly."""
    groups: dict[Domain, list[_Tested]] = {}
    for each in inputs:
        groups.setdefault(each.quantity.domain, []).append(each)
    together = []
    for domain, group in groups.items():
        name = group[0].name
        if len(group) > 1:
            name = f"each of {len(group)} inputs such as {name}"
        value = stored(jnp.stack(jnp.broadcast_arrays(*(each.value for each in group)), axis=-1))
        together.append(_Tested(name, value, Quantity(domain=domain, axes=("input",))))
    return together


def model(
    *rules: Rule,
    chunk: int | None = None,
    block: int | None = None,
    caveats: Sequence[str] = (),
    **traits: object,
) -> Callable[[Callable[..., Returned]], Model[Returned]]:
    """Declare a model.

    The function receives float arrays of one shape and precision, and returns a NamedTuple
    that ends in `status`, a `verdict`. It may be handed impossible designs, NaN included: what it
    makes of them is discarded, but its loops must end. The keyword arguments are its `Traits`.

    Each element of those arrays is one design, so the function must not sum over them. A vector
    that belongs to one design is declared with `Quantity(..., axes=("source",))`, and has that
    axis last. Rules and limits still give one value for each design.

    `block` is accepted for the programs that pass it, and has no effect.
    """

    def declare(function: Callable[..., Returned]) -> Model[Returned]:
        hints = get_type_hints(function, include_extras=True)
        fields = get_type_hints(hints["return"], include_extras=True)
        inputs = {
            name: read_input(name, hints[name], parameter.default)
            for name, parameter in inspect.signature(function).parameters.items()
        }
        outputs = {n: read_input(n, hint).quantity for n, hint in fields.items() if n != "status"}
        stated = Traits(chunk, caveats=caveats, **cast(dict[str, Any], traits))
        return Model(function, inputs, outputs, rules, stated)

    return declare


def result_type(title: str, outputs: Iterable[str]) -> Callable[..., Outputs]:
    """A NamedTuple of these outputs and `status`."""
    try:
        return cast(Callable[..., Outputs], namedtuple(title, [*outputs, "status"]))
    except ValueError as error:
        raise InputError(f"outputs must be named like Python variables: {error}") from None


def signature_of(inputs: Mapping[str, Input]) -> inspect.Signature:
    """What `help` should show of a model that was put together from others."""
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Signature(
        [inspect.Parameter(name, kind, default=spec.default) for name, spec in inputs.items()]
    )


def read_input(name: str, hint: object, default: object = REQUIRED) -> Input:
    """What an annotation declares. `X | None` declares the same as `X`."""
    if type(None) in get_args(hint):
        hint, *_ = get_args(hint)
    kind, *notes = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    quantity = Quantity()
    for note in notes:
        quantity = note if isinstance(note, Quantity) else replace(quantity, meaning=str(note))
    if "{n}" in quantity.meaning:
        template = quantity.meaning.replace("$", "$$").replace("body {n}", "${body {n}}")
        quantity = replace(quantity, meaning=Phrase(template.replace("{n}", name[-1])))
    choices = get_args(kind) if get_origin(kind) is Literal else ()
    constant = isinstance(kind, type) and issubclass(kind, Constant)
    return Input(quantity, default, choices, static=bool(choices) or constant)
