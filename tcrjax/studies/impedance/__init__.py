"""`impedance`: the step responses of a model, a measured curve or a data sheet."""

from os import PathLike
from typing import cast

import numpy as np

from tcrjax.aliases import Inputs, TableLike
from tcrjax.errors import InputError, log
from tcrjax.formats.testers import is_tester_record
from tcrjax.inputs.binding import bind
from tcrjax.inputs.catalogue import ModelLike, is_data, resolve
from tcrjax.inputs.fits.values import FitLike
from tcrjax.inputs.recorded import recorded
from tcrjax.lab.curves import read_transient
from tcrjax.lab.curves.result import Transient
from tcrjax.models.declaration import NO_SOLUTION, Model
from tcrjax.notes import Note
from tcrjax.runtime.hardware import Hardware
from tcrjax.studies.compute import compute, reasons
from tcrjax.studies.impedance.data_sheet import terms_in
from tcrjax.studies.impedance.result import EARLIEST, Impedance
from tcrjax.studies.impedance.spectrum import spectrum_of
from tcrjax.studies.impedance.terms import BinnedCurve, FosterTerms
from tcrjax.tables.binning import LogBins, step_response_in
from tcrjax.tables.reading import as_table

_SOURCE = "source"  # the name of a curve's one source
_MOST_MISFIT = 0.02  # of a curve's Foster terms, as a share of its final value


@recorded
def impedance(
    model: ModelLike | TableLike,
    *,
    fit: FitLike | None = None,
    device: str | None = None,
    **inputs: object,
) -> Impedance:
    """The thermal impedance of one design of a stack or an assembly, or of a measured curve.

    That of a model is linear, about the steady temperatures that its powers would cause. Each solid
    needs a `heat_capacity` for unit volume, or a material. Joints and the cooling store no heat.

    Args:
        model: a stack or an assembly; a curve from `read_transient`, or a file that it reads; or a
            data sheet's table of Foster terms, with the columns `resistance` and `time_constant`.
        fit, device, inputs: for a model, as in `evaluate`. Each input is one value.

    >>> sheet = impedance({"resistance [K/W]": [0.1, 0.4], "time_constant [ms]": [1, 50]})
    >>> print(f"{sheet.at('10 ms').item():.3f} K/W, {sheet.periodic('10 ms', 0.5).item():.3f} K/W")
    0.173 K/W, 0.320 K/W
    """
    if not is_data(model):
        return _of_model(resolve(cast(ModelLike, model), inputs), fit, device, inputs)
    others = {"fit": fit, "device": device, **inputs}
    if given := [name for name, value in others.items() if value is not None]:
        raise InputError(
            f"{given[0]} is for the impedance of a model. A curve gets its power and its "
            "sensitivity from read_transient"
        )
    return of_data(cast(TableLike, model))


def _of_model(model: Model, fit: FitLike | None, device: str | None, inputs: Inputs) -> Impedance:
    timing = model.traits.timing
    if not timing or len(model.links) > 1:
        raise InputError(f"{model.title} has no impedance: only a stack or an assembly has one")
    if inputs.get(timing.input) is not None:
        raise InputError(f"an impedance holds every {timing.input}: give it to the result's `at`")
    # A companion model with the same inputs gives the Foster terms themselves, not the rises.
    make, arguments = timing.terms
    of_terms = model.around(cast(Model, make(*arguments)), model.written)
    case = bind(of_terms, {**inputs, timing.input: EARLIEST}, fit=fit, takes_axes=True)
    case.require_scalars("impedance")
    hardware = Hardware(device=device)
    case = case.on(hardware)
    found = compute(case, tuple(of_terms.outputs), hardware=hardware)
    status = found["status",]
    limits = reasons(case, status)
    if status == NO_SOLUTION:
        raise InputError(f"{model.title} has {'; '.join(limits)}")
    for line in limits:
        log.warning(line)
    return Impedance(
        sources=tuple(timing.sources),
        status=int(status),
        assumed=(*case.assumed, *(Note("remark", line) for line in timing.caveats)),
        warnings=(*case.warnings, *limits),
        _of=model.title,
        _terms=FosterTerms(found["time_constants",][:, None], found["resistances",]),
    )


def of_data(data: TableLike) -> Impedance:
    """The impedance of a curve or of a table of Foster terms, whichever the data holds."""
    if isinstance(data, Transient):
        return _of_curve(data)
    if isinstance(data, str | PathLike) and is_tester_record(data):
        return _of_curve(read_transient(data))
    table = as_table(data)
    if found := terms_in(table):
        sources, terms = found
        return Impedance(sources=sources, _of=table.source, _terms=terms, _are_real_terms=True)
    return _of_curve(read_transient(table))


def _of_curve(curve: Transient) -> Impedance:
    times, values, _ = step_response_in(curve)
    terms, misfit = spectrum_of(times, values, curve.is_settled)
    if not terms.resistances.size:
        raise InputError(f"{curve.source} does not rise, so it is no step response")
    warnings = []
    noise = np.median(abs(np.diff(values)))  # a miss that noise explains deserves no warning
    if misfit > _MOST_MISFIT * curve.final + 3 * noise:
        warnings.append(
            f"{curve.source}: no positive Foster terms follow the curve more closely than "
            f"{100 * misfit / curve.final:.2g} % of its final value. Is the sensor at the source?"
        )
        log.warning(warnings[0])
    bins = LogBins.of(times)
    text = f"before the first reading, at {times[0]:.3g} s, the terms only continue the curve"
    return Impedance(
        sources=(_SOURCE,),
        status=int(bool(warnings) or not curve.is_settled),
        assumed=(*curve.assumed, Note("remark", text)),
        warnings=(*curve.warnings, *warnings),
        _of=curve.source,
        _terms=terms,
        _readings=BinnedCurve(bins.time(times), bins.mean(values)),
        _are_real_terms=True,
    )
