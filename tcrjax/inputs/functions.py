"""A user's own JAX function, given the face of a model."""

import inspect
import math
from collections import OrderedDict
from collections.abc import Callable, Mapping
from functools import lru_cache, wraps
from numbers import Real

import jax
import jax.numpy as jnp
import numpy as np

from tcrjax.aliases import Inputs
from tcrjax.errors import InputError
from tcrjax.inputs.mixing import refuse_sums_over_designs
from tcrjax.inputs.versions import Trace, Version, inner_traces, option_choices, trace_hash
from tcrjax.models.declaration import REQUIRED, Input, Model, Options, Outputs, Traits, result_type
from tcrjax.models.verdict import Verdict, as_verdict
from tcrjax.quantity import Quantity

BARE_OUTPUT = "value"  # the name of the output of a function that returns a bare array
_PROBE = 4096  # designs in the trace that measures a function's appetite for memory
_ELEMENTS = 2**21  # the largest intermediate array that one chunk may need


def arguments(function: Callable[..., object], given: Inputs) -> dict[str, Input]:
    """The inputs of a function. Text, booleans and arguments annotated `int` are static."""
    inputs: dict[str, Input] = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:  # it takes whatever it is given
            extra = {key: Input(Quantity(), static=_is_option(given[key])) for key in given}
            return extra | inputs
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            continue
        # An argument with any other default, such as an array, is no input, and keeps that default.
        default = parameter.default
        if default is REQUIRED or default is None or isinstance(default, Real | str):
            # An annotation is text under `from __future__ import annotations`.
            is_annotated = parameter.annotation in (int, "int", str, "str")
            is_static = is_annotated or _is_option(default) or _is_option(given.get(name))
            inputs[name] = Input(Quantity(), default, static=is_static)
    return inputs


def wrap(
    function: Callable[..., object],
    given: Inputs,
    inputs: Mapping[str, Input] | None = None,
) -> Model:
    """The model of a function of one design. `given` shows which inputs are options."""
    inputs = inputs or arguments(function, given)
    options = _first_options(inputs, given)
    version = Version(function, trace_hash(function, inputs, given))
    return _wrap(version, tuple(inputs.items()), options)


def _first_options(inputs: Mapping[str, Input], given: Inputs) -> Options:
    """One value for each option, with which the function can be traced."""
    choices = option_choices(inputs, given)
    return tuple((name, values[0]) for name, values in choices.items() if values)


def current(model: Model, given: Inputs) -> Model:
    """A model as it computes now. It is the same object as before if nothing has changed."""
    if model.is_built_in:
        return model
    if not isinstance(model.recipe, str):  # it was made here, so go back to the user's own code
        make, (version, *_) = model.recipe
        if make is _wrap:
            return wrap(version.code, given, model.inputs)
        model = version.code
    refuse_sums_over_designs(model, dict(_first_options(model.inputs, given)))
    return _renewed(Version(model, trace_hash(model.function, model.inputs, given)))


@lru_cache(maxsize=64)
def _renewed(version: Version[Model]) -> Model:
    """A user's declared model, with nothing compiled yet."""
    original = version.code

    @wraps(original.function)
    def function(**given: object) -> Outputs:
        with version.tracing():
            return original.function(**given)

    model = Model(function, original.inputs, original.outputs, original.rules, original.traits)
    model.recipe = (_renewed, (version,))
    return model


def _is_option(value: object) -> bool:
    """A boolean, or text that does not start like a number. Of many values, the first decides."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO":
        value = value.ravel()[:1].tolist()
    if isinstance(value, list | tuple):
        return bool(value) and _is_option(value[0])
    if isinstance(value, str):  # "2 MPa" is a number, and "circle" is an option
        return not value.strip().lstrip("+-.")[:1].isdigit()
    return isinstance(value, bool)


@lru_cache(maxsize=64)
def _wrap(
    version: Version[Callable[..., object]],
    inputs: tuple[tuple[str, Input], ...],
    options: Options,
) -> Model:
    """The model of one version of a function. It is cached, so that it compiles only once."""
    function = version.code
    title = getattr(function, "__name__", None) or type(function).__name__
    specs = dict(inputs)

    def one(numbers: dict[str, jax.Array], static: Inputs) -> dict[str, jax.Array]:
        with version.tracing():
            return _named(function(**numbers, **static))

    def many(numbers: dict[str, jax.Array], static: Inputs) -> dict[str, jax.Array]:
        shape = next(iter(numbers.values())).shape  # a model's numbers all have one shape
        flat = {name: value.ravel() for name, value in numbers.items()}
        results = jax.vmap(lambda design: one(design, static))(flat)
        for name, value in results.items():
            if value.ndim != 1:
                raise InputError(f"{title} must return one number per design, but {name} is not")
        return OrderedDict((name, value.reshape(shape)) for name, value in results.items())

    names = [name for name in specs if name not in dict(options)]
    if not names:
        raise InputError(f"{title} has no numeric keyword arguments")
    outputs, chunk = _probe(lambda numbers: many(numbers, dict(options)), names, title)
    result = result_type("Result", outputs)

    def declared(**given: jax.Array) -> Outputs:
        numbers, static = {}, {}
        for name, value in given.items():
            if value is None or specs[name].static:
                static[name] = value
            else:
                numbers[name] = value
        values = many(numbers, static)
        verdict = as_verdict(values.pop("status"), title) if "status" in values else Verdict()
        verdict &= _are_finite(values, title)
        return result(**values, status=verdict)

    declared.__name__ = title
    model = Model(declared, specs, dict.fromkeys(outputs, Quantity()), (), Traits(chunk))
    model.recipe = (_wrap, (version, inputs, options))
    return model


def _probe(
    many: Callable[[dict[str, jax.Array]], dict[str, jax.Array]], names: list[str], title: str
) -> tuple[list[str], int]:
    """The outputs of a function of many designs, and the most designs that one call should take.

    Both come from a trace, so nothing is compiled or run.
    """
    try:
        with jax.enable_x64(True):
            designs = {name: jax.ShapeDtypeStruct((_PROBE,), float) for name in names}
            trace, shapes = jax.make_jaxpr(many, return_shape=True)(designs)
    except jax.errors.JAXTypeError as error:
        raise InputError(
            f"{title} cannot be compiled: write it with jax.numpy, and jnp.where in place of if. "
            f"JAX says: {str(error).splitlines()[0]}"
        ) from error
    outputs = [name for name in shapes if name != "status"]
    elements_per_design = math.ceil(_largest(trace.jaxpr) / _PROBE)
    most_designs = max(_ELEMENTS // elements_per_design, 1)
    chunk = 2 ** (most_designs.bit_length() - 1)  # rounded down to a power of two
    return outputs, chunk


def _are_finite(values: Mapping[str, jax.Array], title: str) -> Verdict:
    """A plain function need not give a status. So NaN gives status 2, and infinity status 1."""
    solved, checked = {}, {}
    for name, value in values.items():
        solved[f"{title} must not return NaN for {name}"] = ~jnp.isnan(value)
    for name, value in values.items():
        checked[f"{title} should return a finite {name}"] = ~jnp.isinf(value)
    return Verdict(solved, checked)


def _named(result: object) -> dict[str, jax.Array]:
    """A result as named arrays, in the order in which the function gave them."""
    if hasattr(result, "_asdict"):
        result = result._asdict()
    if isinstance(result, tuple | list) or result is None:
        raise InputError("a function must return an array, a dict of arrays or a NamedTuple")
    named = result if isinstance(result, Mapping) else {BARE_OUTPUT: result}
    # JAX sorts the keys of a plain dict, and the first output has to stay the first.
    return OrderedDict((name, jnp.asarray(value)) for name, value in named.items())


def _largest(trace: Trace) -> int:
    """The number of elements in the largest array that a traced function makes."""
    largest = 1
    for equation in trace.eqns:
        for variable in equation.outvars:
            largest = max(largest, getattr(variable.aval, "size", 1))
        for inner in inner_traces(equation):
            largest = max(largest, _largest(inner))
    return largest
