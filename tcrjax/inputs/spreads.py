"""A case with an argument for each thing that was assumed, which moves it by its spread."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tcrjax.aliases import Arrays
from tcrjax.errors import InputError
from tcrjax.formats.fit import FitValues, details
from tcrjax.inputs.assumptions import Assumptions
from tcrjax.inputs.binding import refolded, with_values
from tcrjax.inputs.case import Case
from tcrjax.inputs.catalogue import link_names
from tcrjax.inputs.changes import change
from tcrjax.inputs.precedence import Binding
from tcrjax.inputs.resolver import Resolution
from tcrjax.inputs.steps import ModelError, Step, error_of
from tcrjax.models.declaration import Model
from tcrjax.quantity import Quantity

FIT, SCATTER = "the fit", "scatter about the fit"


@dataclass(frozen=True)
class Uncertain:
    """All that is uncertain in a case.

    Attributes:
        case: it has the argument `error_of` each label, at 0, and a fit's values stay arguments.
        bases: by label, what each spread rests on.
        scatter: whether the output is the one that the fit was made to, whose scatter then adds.
        unknown: what has no figure.
        nominal: the case that it was made from, and `found`, the steps with their errors.
    """

    case: Case
    bases: dict[str, str]
    fit: FitValues | None
    scatter: bool
    unknown: tuple[str, ...]
    nominal: Case
    found: Resolution

    @property
    def is_exact(self) -> bool:
        """Whether nothing has a spread."""
        return not (self.bases or self.case.fitted or self.scatter)

    def at(self, values: Arrays) -> Case:
        """The case at these errors, fitted values and values of a study, for its outputs alone.

        What follows from them is worked out in NumPy. The program that remains is then nearly
        always one that is compiled already: the nominal case's, or that of the model alone.
        """
        case = refolded(self.nominal, with_values(self.found, values), flags=False)
        needed, compiled = set(case.program.steps), set(self.nominal.program.steps)
        only_limits = all(isinstance(step, Step) and not step.gives for step in compiled - needed)
        is_studied = any(binding.origin == "study" for binding in case.bindings.values())
        if needed <= compiled and only_limits and not is_studied:
            known = self.nominal.numbers | case.folded
            return replace(self.nominal, numbers={n: known[n] for n in self.nominal.numbers})
        return case


def with_spreads(case: Case, output: str) -> Uncertain:
    """A fit takes the place of its model's error, and of each spread that its data shared."""
    if not (assumed := case.assumptions).is_whole:
        raise InputError("a result that was unpickled has no uncertainty: evaluate it again")
    graph, found, fit = assumed.graph, assumed.found, assumed.fit
    fitted = link_names(fit.model) if fit else []
    scatter = bool(fit and fit.target == output and fit.model == case.base.name)
    used = assumed.by_names.used
    steps: list[Step | Model] = []
    unknown: list[str] = [note for note in found.notes if note.kind == "unknown" and not scatter]
    for step in found.steps:
        if isinstance(step, Step):
            counts = step.derivation.spreads and used.intersection(step.gives)
            steps.append(replace(step, errs=bool(counts) and not _is_calibrated(assumed, step)))
            continue
        errors = step.traits.errors
        if fit and step.name in fitted:
            errors = () if scatter or fit.residuals != "log" else errors[:1]
            errors = [
                replace(e, deviation=details(fit).scatter, label=SCATTER, source="its data")
                for e in errors
            ]
            if not (scatter or errors):
                unknown.append(f"the scatter of {fit.target} about the fit does not reach {output}")
        else:
            unknown += _unmeasured(step, case)
        done = {s.error.input for s in steps if isinstance(s, ModelError)}
        steps += [
            ModelError(e.source, (e.input,), errs=True, error=e)
            for e in errors
            if e.input not in done
        ]
        steps.append(step)

    bases = {
        s.label: s.basis for step in steps if isinstance(step, Step) for s in step.spreads.values()
    }
    zeros = {error_of(label): Binding(np.zeros(()), "error") for label in bases}
    found = replace(found, steps=steps, bindings=found.bindings | zeros)
    from_fit = [name for name, binding in found.bindings.items() if binding.origin == "fitted"]
    traced = [*zeros, *filter(graph.is_number, from_fit)]
    erring = refolded(case, found, traced=traced, run_once=True)
    erring = replace(erring, quantities=case.quantities | dict.fromkeys(zeros, Quantity(unit="")))
    omitted = tuple(dict.fromkeys(map(str, unknown)))
    return Uncertain(erring, bases, fit, scatter, omitted, case, found)


def _is_calibrated(assumed: Assumptions, step: Step) -> bool:
    """Whether all that a step follows from is as it was in the fit's data."""
    graph, fit, bindings = assumed.graph, assumed.fit, assumed.found.bindings
    if not fit:
        return False
    causes = graph.triggers(step.derivation) or graph.shorthands
    given = {n: b for n, b in bindings.items() if n in causes and not b.is_from_fit}
    return not any(change(graph, fit, name, binding, False) for name, binding in given.items())


def _unmeasured(model: Model, case: Case) -> Iterator[str]:
    """A part counts unless the values that are known rule it out."""
    for rule in model.unmeasured:
        known = case.values | case.options if rule.names else {}
        if not set(rule.names) <= set(known) or np.any(rule(known)):
            yield rule.text
