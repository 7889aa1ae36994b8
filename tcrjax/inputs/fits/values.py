"""Carrying a fit's values into another study."""

from collections.abc import Collection
from os import PathLike

import numpy as np

from tcrjax.aliases import Inputs
from tcrjax.errors import InputError, log, unknown
from tcrjax.formats.fit import FitValues, details, read_fit
from tcrjax.inputs.catalogue import link_names
from tcrjax.inputs.graph import Graph
from tcrjax.quantity import Quantities, Quantity
from tcrjax.runtime.on_device import extremes, is_on_device

FitLike = FitValues | str | PathLike[str]
_SLACK = 1e-4  # the ends of a range, as a warning prints them, are inside it


def as_labels(column: object) -> np.ndarray:
    """A column as text, in which 3 and 3.0 are the same label."""
    column = np.asarray(column)
    return np.char.mod("%.15g", column) if column.dtype.kind in "fiu" else column.astype(str)


def as_fit(fit: FitLike) -> FitValues:
    if not isinstance(fit, FitValues | str | PathLike):
        raise InputError(f"fit must be a Fit or the path of a saved one, not {fit!r:.80}")
    return fit if isinstance(fit, FitValues) else read_fit(fit)


def fitted_values(
    fit: FitValues, graph: Graph, labels: Inputs, taken: Collection[str]
) -> tuple[dict[str, object], dict[str, np.ndarray]]:
    """The fitted inputs, and any `Constant` of the fit's, but for those that are taken.

    With them come the fitted inputs' places among the fit's parameters, for each design.
    """
    model = graph.model
    foreign = [name for name in details(fit).inputs if name not in graph.accepted]
    if foreign:
        raise InputError(
            f"the fit is of {fit.model}, and {model.name} does not take {', '.join(foreign)}"
        )
    if not set(link_names(fit.model)) <= set(link_names(model.name)):
        log.warning(f"the fit was made with {fit.model}, and is used with {model.name}")
    if not fit.converged:
        log.warning("the fit that is used did not converge")
    values = np.array(list(fit.values.values()))
    fitted: dict[str, object] = {}
    places = {}
    for name in details(fit).inputs:
        if name not in taken:
            places[name] = _positions(fit, name, labels)
            fitted[name] = values[places[name]]
    for name, constant in details(fit).constants.items():
        if name in model.inputs and name not in taken:
            if constant is None:
                raise InputError(
                    f"give {name}: a saved fit does not hold it, and this one was made with "
                    f"{fit.fixed.get(name)}"
                )
            fitted[name] = constant
    return fitted, places


def extrapolation_warnings(
    fit: FitValues | None, inputs: Inputs, quantities: Quantities
) -> tuple[str, ...]:
    """One warning on all the inputs that leave the range of a fit's data, if any do.

    It is one because they often have one cause, as a temperature and the conductivities do.
    """
    if not fit:
        return ()
    datums = datum_temperatures(quantities)
    phrases = []
    for name, (low, high, unit) in details(fit).ranges.items():
        given = inputs.get(name)
        values = given if is_on_device(given) else np.asarray(given)
        is_numeric = values.dtype.kind in "fiu"  # an input that is not there is None, and is not
        if not is_numeric or not values.size or name in datums:
            continue
        least, most = extremes(values)
        ends_outside = []
        if least < low - _SLACK * abs(low):
            ends_outside.append(least)
        if most > high + _SLACK * abs(high):
            ends_outside.append(most)
        if ends_outside:
            show = quantities.get(name, Quantity(unit=unit)).read
            seen = f"from {show(low)} to {show(high)}" if low < high else f"at {show(low)} only"
            reached = " and ".join(map(show, ends_outside))
            phrases.append(f"{name} reaches {reached}, and the data have it {seen}")
    if not phrases:
        return ()
    return (f"the fit is used beyond the range of its data: {'; '.join(phrases)}",)


def datum_temperatures(quantities: Quantities) -> set[str]:
    """The inputs that a model's rises are counted from, as they are from a coolant's temperature.

    The model adds its rises to such a temperature, so a fit holds just as well at another.
    """
    return {quantity.counted_from for quantity in quantities.values() if quantity.counted_from}


def _positions(fit: FitValues, name: str, labels: Inputs) -> np.ndarray:
    """Where in `values` the input `name` is, for each of the designs' labels."""
    places = {}
    for place, parameter in enumerate(details(fit).parameters):
        if parameter.input == name:
            places[parameter.label] = place
    if name not in fit.per:  # it has one value, which has no label
        return np.asarray(places[None])
    column, known = fit.per[name], [str(label) for label in places]
    if column not in labels:
        raise InputError(f"{name} was fitted for each {column}: give {column}= one of {known}")
    found, index = np.unique(as_labels(labels[column]), return_inverse=True)
    for label in found.tolist():
        if label not in places:
            raise unknown(column, label, known, "in the fit")
    return np.array([places[label] for label in found.tolist()])[index]
