"""The steps from given values to a model's results, each of which runs in NumPy or in JAX."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from types import ModuleType
from typing import NamedTuple
from zlib import crc32

import jax
import jax.numpy as jnp
import numpy as np

from tcrjax.aliases import Arrays, PyTree, Values
from tcrjax.derivations.declaration import Choice, Spread
from tcrjax.inputs.scoped import ScopedDerivation
from tcrjax.models.declaration import Model
from tcrjax.models.verdict import Verdict
from tcrjax.numerics.settings import standard_settings
from tcrjax.runtime.on_device import namespace

# A name, such as a material's, travels as an index. These are the items that each index is into.
ItemTables = Mapping[str, tuple[object, ...]]


@dataclass(frozen=True)
class Change:
    """An input that has changed, except where it lies in one of the `same` intervals."""

    name: str
    same: tuple[tuple[float, float], ...] = ()

    def where(self, xp: ModuleType, values: Values) -> Values:
        """For each design, whether its value has changed."""
        differs = xp.ones(xp.shape(values), bool)
        for low, high in self.same:
            differs &= ~((values >= low) & (values <= high))  # an empty cell differs too
        return differs


class SharedError(NamedTuple):
    """One error for two spreads, in the designs that name the same item for both.

    If both bodies are of one alloy, for example, their conductivities are wrong by one factor.
    """

    label: str  # of the later spread
    earlier: str  # the label of the spread whose error it takes
    item: str  # the input that names the earlier one's item


@dataclass(frozen=True)
class Step:
    """A derivation in use.

    Attributes:
        gives: what it provides, which is nothing if it runs only for its limits.
        only_where: if there are any, it replaces earlier values only in the designs that changed.
        checks_where: if there are any, its limits count only in the designs that changed.
        has_error: whether it shifts each value by its spread, times the argument `error_of` that.
        error_where: if there are any, it has that error only in the designs that changed.
        shared_errors: the earlier errors that its own may be. The first that applies counts.
    """

    derivation: ScopedDerivation
    gives: tuple[str, ...]
    only_where: tuple[Change, ...] = ()
    checks_where: tuple[Change, ...] = ()
    has_error: bool = False
    error_where: tuple[Change, ...] = ()
    shared_errors: tuple[SharedError, ...] = ()

    @property
    def reads(self) -> tuple[str, ...]:
        """Every name that must have a value before it runs."""
        names = list(self.derivation.needs)
        for change in (*self.only_where, *self.checks_where, *self.error_where):
            names.append(change.name)
        if self.only_where:  # the designs that did not change keep these earlier values
            names.extend(self.gives)
        for spread in self.spreads.values():
            names.append(error_of(spread.label))
        for shared in self.shared_errors:
            names += [shared.item, error_of(shared.earlier)]
        return tuple(names)

    @property
    def spreads(self) -> dict[str, Spread]:
        """The spreads by which it shifts its values. It has none outside a band."""
        if not self.has_error:
            return {}
        spreads = self.derivation.spreads
        return {name: spread for name, spread in spreads.items() if name in self.gives}

    def __call__(
        self, xp: ModuleType, known: Mapping[str, Values], tables: ItemTables
    ) -> tuple[dict[str, Values], Verdict]:
        """The values that it gives, and which limits each design meets. `xp` is NumPy or JAX."""
        derivation, function = self.derivation, self.derivation.declared.function
        assert function
        needs = with_choices(xp, known, tables, derivation.needs)
        arguments = [needs[name] for name in derivation.needs]
        returned = function(xp, *arguments)
        results = returned if isinstance(returned, tuple) else (returned,)
        # The values come first. Any limits come last, and `zip` leaves them out.
        values = dict(zip(self.gives, results, strict=False))
        *_, last = results
        limits = last if isinstance(last, dict) else {}

        for name, spread in self.spreads.items():
            error = self._error(xp, spread, arguments, known, tables)
            if spread.is_added:
                values[name] = values[name] + xp.where(error >= 0, error, 0.0)
            else:
                values[name] = values[name] * xp.exp(error)

        checked = {derivation.scope.about(text): met for text, met in limits.items()}
        verdict = Verdict({rule.text: rule(needs) for rule in derivation.rules}, checked)
        if self.checks_where:
            counts = _changed(xp, self.checks_where, known)
            verdict = jax.tree.map(lambda met: met | ~counts, verdict)
        if self.only_where:
            changed = _changed(xp, self.only_where, known)
            values = {name: xp.where(changed, value, known[name]) for name, value in values.items()}
        return values, verdict

    def _error(
        self,
        xp: ModuleType,
        spread: Spread,
        arguments: Sequence[object],
        known: Mapping[str, Values],
        tables: ItemTables,
    ) -> Values:
        """Each design's error: in the value's logarithm, or in the value if the spread is added."""
        size = spread.deviation
        deviation = size(xp, *arguments) if callable(size) else size
        error = deviation * self._deviations(xp, known, tables, spread.label)
        if self.error_where:
            error = xp.where(_changed(xp, self.error_where, known), error, 0.0)
        return error

    def _deviations(
        self, xp: ModuleType, known: Mapping[str, Values], tables: ItemTables, label: str
    ) -> Values:
        """By how many standard deviations each design is in error."""

        def identity(name: str) -> Values:
            # Two inputs may have different tables, so their indices cannot be compared.
            return Choice(xp, tables[name], known[name]).figure(_code_of)

        count = known[error_of(label)]
        for shared in reversed(self.shared_errors):  # so that the first has the last word
            if shared.label == label:
                own_item, *_ = self.derivation.needs
                is_same = identity(own_item) == identity(shared.item)
                count = xp.where(is_same, known[error_of(shared.earlier)], count)
        return count


def _changed(xp: ModuleType, changes: Iterable[Change], known: Mapping[str, Values]) -> Values:
    """For each design, whether any of these inputs has changed."""
    return reduce(xp.logical_or, (change.where(xp, known[change.name]) for change in changes))


@lru_cache(maxsize=1024)
def _code_of(item: object) -> int:
    """A whole number that single precision holds exactly, and that every process agrees on."""
    return crc32(repr(item).encode()) % 2**24


def error_of(label: str) -> str:
    """The name of an argument that counts standard deviations of the spreads with this label."""
    return f"error of {label}"


@dataclass(frozen=True)
class Program:
    """What is compiled: the derivations whose values are not constants, among a chain's models.

    It holds only tuples, so that it can be hashed. Equal programs then share one compiled model.

    Attributes:
        arguments: the numbers that it takes, beside the inputs of the model that it does not give.
        tables: for each argument that is an index, the items that it chooses from.
        partial: derived inputs of the model to differentiate by. Such a derivative holds the
            model's other inputs fixed, so it is added where the model is called.
    """

    steps: tuple[Step | Model, ...]
    arguments: tuple[str, ...] = ()
    tables: tuple[tuple[str, tuple[object, ...]], ...] = ()
    partial: tuple[str, ...] = ()

    @property
    def derivations(self) -> list[Step]:
        """The steps that are not models."""
        return [step for step in self.steps if isinstance(step, Step)]

    def on_host(self, numbers: Arrays) -> dict[str, np.ndarray]:
        """`derive`, with any JAX arrays fetched first."""
        return self.derive({name: np.asarray(value, float) for name, value in numbers.items()})

    def derive(self, numbers: Arrays) -> Arrays:
        """`numbers`, and whatever follows from them without running a model."""
        known, tables = dict(numbers), dict(self.tables)
        outputs: set[str] = set()
        for step in self.steps:
            if isinstance(step, Model):
                outputs.update(step.outputs)
            elif all(name in known and name not in outputs for name in step.reads):
                known.update(run_eagerly(step, known, tables).values)
            else:
                # The step would replace these values, so the earlier ones must not stand for them.
                for name in step.gives:
                    known.pop(name, None)
        return known


def with_choices(
    xp: ModuleType, known: Mapping[str, Values], tables: ItemTables, names: Iterable[str]
) -> dict[str, Values | Choice[object]]:
    """Those of the names that are known, each index as a `Choice`."""
    found: dict[str, Values | Choice[object]] = {}
    for name in names:
        if name in known:
            found[name] = Choice(xp, tables[name], known[name]) if name in tables else known[name]
    return found


class StepResult(NamedTuple):
    values: PyTree  # arrays by name, on the host or on a device
    verdict: Verdict


def run_eagerly(step: Step, known: Arrays, tables: ItemTables) -> StepResult:
    """Carry out a step without compiling it: in NumPy, unless it reads an array on a device."""
    if namespace(known[name] for name in step.reads) is np:
        # An impossible design is reported by its status or by a check, and not by NumPy.
        with np.errstate(all="ignore"):
            values, verdict = step(np, known, tables)
        arrays = {name: np.asarray(value, float) for name, value in values.items()}
        return StepResult(arrays, verdict)
    with standard_settings(), jax.enable_x64(True):
        on_device = {name: jnp.asarray(known[name], float) for name in step.reads}
        return StepResult(*step(jnp, on_device, tables))
