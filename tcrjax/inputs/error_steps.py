"""The steps that a band adds to a program: a model's own error, and the scatter about a fit."""

from dataclasses import dataclass
from types import ModuleType

from tcrjax.aliases import Values
from tcrjax.derivations.declaration import Derivation, Spread
from tcrjax.inputs.steps import error_of
from tcrjax.inputs.ways import Way
from tcrjax.models.declaration import MeasuredError

SCATTER = "scatter about the fit"
SCATTER_SIZE = "size of the scatter"  # an argument, so that one program serves every fit


@dataclass(frozen=True, kw_only=True)
class ModelError(Way):
    """Moves the input of a model that stands for its error against measurements."""

    error: MeasuredError

    @property
    def derivation(self) -> Derivation:
        error = self.error
        return Derivation(
            name=self.title,
            gives=(error.input,),
            needs=(error.input,),
            function=lambda xp, value: value,
            spreads={error.input: Spread(error.label, error.deviation, error.source)},
        )


@dataclass(frozen=True, kw_only=True)
class FitScatter(Way):
    """Moves a fit's target as a new measurement would lie, and the other outputs in proportion.

    Attributes:
        outputs: the target first. Each has its power, and the input that it is counted from or "".
        is_relative: whether the fit's residuals were logarithms.
    """

    outputs: tuple[tuple[str, int, str], ...]
    is_relative: bool

    @property
    def derivation(self) -> Derivation:
        gives = tuple(name for name, _, _ in self.outputs)
        zeros = tuple(zero for _, _, zero in self.outputs if zero)
        needs = (*gives, *zeros, error_of(SCATTER), SCATTER_SIZE)

        def function(xp: ModuleType, *values: Values) -> tuple[Values, ...]:
            return self._moved(xp, dict(zip(needs, values, strict=True)))

        return Derivation(name=self.title, gives=gives, needs=needs, function=function)

    def _moved(self, xp: ModuleType, known: dict[str, Values]) -> tuple[Values, ...]:
        (target, target_power, target_zero), *others = self.outputs
        residual, value = known[SCATTER_SIZE] * known[error_of(SCATTER)], known[target]
        shift = value * (xp.exp(residual) - 1) if self.is_relative else residual
        size = value - known.get(target_zero, 0.0)
        ratio = 1 + xp.where(size == 0, 0.0, shift / xp.where(size == 0, 1.0, size))
        moved = [value + shift]
        for name, power, zero in others:
            start = known.get(zero, 0.0)
            moved.append(start + (known[name] - start) * ratio ** (power * target_power))
        return tuple(moved)
