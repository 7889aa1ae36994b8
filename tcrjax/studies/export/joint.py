"""A model seen as a solver sees it: a conductance at each pressure and temperature."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tcrjax.aliases import Arrays, Inputs
from tcrjax.errors import InputError, log, unknown
from tcrjax.inputs.case import Case
from tcrjax.inputs.catalogue import ModelLike, resolve
from tcrjax.inputs.fits.values import FitLike, as_fit, extrapolation_warnings
from tcrjax.inputs.functions import BARE_OUTPUT
from tcrjax.inputs.graph import graph_of
from tcrjax.inputs.names import is_many
from tcrjax.inputs.spreads import Uncertain, with_spreads
from tcrjax.models.declaration import EXTRAPOLATED
from tcrjax.notes import UNSOLVED
from tcrjax.runtime.chunks import run
from tcrjax.runtime.kernel import HostResults, Kernel
from tcrjax.studies.bands import Linearised, deviations
from tcrjax.studies.compute import reasons, reasons_at
from tcrjax.studies.sampled import vary

_SHARES = ("spot_conductance", "gap_conductance")
_BATCH = 2**14  # every call is padded to this, so that one compilation serves them all


class _Statuses(NamedTuple):
    """The status at some pressures, with a row for each temperature."""

    pressure: np.ndarray
    status: np.ndarray


class ExportedJoint:
    """A model bound to its fixed inputs. Results have a row for each temperature."""

    def __init__(
        self,
        model: ModelLike,
        fixed: Inputs,
        fit: FitLike | None,
        temperature: np.ndarray | None,
        band: str | None = None,
    ) -> None:
        self.temperature, self._fit = temperature, None if fit is None else as_fit(fit)
        model = resolve(model, fixed)
        self._load = "force" if {"force", "specimen_radius"} <= set(model.inputs) else "pressure"
        usable = ("conductance", "area_resistance", BARE_OUTPUT)  # in order of preference
        outputs = [name for name in usable if name in model.outputs]
        if not outputs or self._load not in model.inputs:
            raise InputError(f"{model.name} does not give a conductance from a pressure")
        if temperature is not None and "temperature" not in graph_of(model).accepted:
            raise InputError(f"{model.name} does not depend on temperature; leave it out")
        has_stray_clearance = "clearance" in fixed and "clearance" not in model.inputs
        if is_many(fixed.get("temperature"), True) or has_stray_clearance:
            raise InputError(
                "several temperatures, or a clearance, are no input of the model: give them to "
                "the export itself, as --temperature or --clearance, or under those names"
            )
        axes = [self._load] if temperature is None else [self._load, "temperature"]
        self._bind = partial(vary, model, {}, fixed, self._fit, "an export")
        self.case, self._axes = self._bind(also=axes).case, axes
        self.unused = [
            f"{name}: not used, as the table varies it" for name in axes if name in fixed
        ]
        self.costly = model.traits.costly
        self._output = outputs[0]
        self._others = [name for name in (*_SHARES, "k_gap") if name in model.outputs]
        radius = self.case.inputs["specimen_radius"] if self._load == "force" else None
        # A pressure times this is the model's load, whether that is a pressure or a force.
        self._area = 1.0 if radius is None else np.pi * radius**2
        self._statuses: list[_Statuses] = []
        self._band: tuple[Uncertain, int] | None = None
        self.about_band: list[str] = []
        if band is not None:
            self._take_band(band)

    def _take_band(self, band: str) -> None:
        if band not in ("low", "high"):
            raise unknown("band", band, ("low", "high"))
        if (uncertain := with_spreads(self.case, self._output)).is_exact:
            raise InputError(
                f"there is no {band} table: every input is a number, and the model has no "
                "measured error"
            )
        side = 1 if band == "high" else -1
        if self._output == "area_resistance":  # a high conductance is a low resistance
            side = -side
        self._band = uncertain, side
        self.about_band = [f"This is the {band} end of the conductance's 95 % band."]
        self.about_band += [f"Not in the band: {line}." for line in uncertain.unknown]

    def _run(self, varied: Arrays) -> HostResults:
        outputs = (self._output, *self._others)
        if not self._band:
            return run(Kernel(self.case.call, outputs), self.case.numbers | varied)
        uncertain, side = self._band
        count = deviations("level", 0.95, two_sided=True)
        linear = Linearised(uncertain, self._output, count, varied)
        return linear.outputs_at(linear.shifted_inputs(side), outputs)

    def __call__(self, pressure: np.ndarray) -> np.ndarray:
        """The conductance, which must be positive. Its statuses are kept for `warnings`."""
        found = self.require(pressure, self.temperature)
        is_loaded = pressure > 0
        self._statuses.append(_Statuses(pressure[is_loaded], found["status"][:, is_loaded]))
        return found["conductance"]

    def require(self, pressure: np.ndarray, temperature: np.ndarray | None) -> Arrays:
        """`solve`, but refusing a design that no table could hold."""
        found = self.solve(pressure, temperature)
        values = found["conductance"]
        bad = np.argwhere(~(np.isfinite(values) & (values > 0)))
        if bad.size:
            line, row = bad[0]
            design = {self._load: pressure[row] * self._area}
            place = f"{pressure[row]:g} Pa"
            if temperature is not None:
                design["temperature"] = temperature[line]
                place += f" and {temperature[line]:g} K"
            self.case.check(**design)
            limits = reasons_at(self.case, **design)
            why = "".join(f" ({limit})" for limit in limits if limit.startswith(UNSOLVED))
            raise InputError(
                f"the conductance is {values[line, row]:g} at {place}{why}, and a table needs it "
                "positive and finite; narrow the range of pressure"
            )
        return found

    def solve(self, pressure: np.ndarray, temperature: np.ndarray | None) -> Arrays:
        """The conductance, the status, and what the model tells of its gap."""
        shape = (1 if temperature is None else len(temperature), len(pressure))
        varied = self._designs(pressure, temperature)
        varied = {name: np.broadcast_to(value, shape).ravel() for name, value in varied.items()}
        count = shape[0] * shape[1]
        size = count if self.costly else _BATCH  # padding would cost such a model whole solves
        parts = []
        for start in range(0, count, size):
            # `resize` cuts a batch that is too long, and repeats one that is too short.
            batch = {name: np.resize(column[start:], size) for name, column in varied.items()}
            parts.append(self._run(batch))
        found = {}
        for (name,) in parts[0]:
            padded = np.concatenate([part[name,] for part in parts])
            found[name] = padded[:count].reshape(shape)
        values = found.pop(self._output)
        with np.errstate(divide="ignore"):
            found["conductance"] = 1 / values if self._output == "area_resistance" else values
        return found

    def gas_conductivity(self, found: Arrays) -> np.ndarray | None:
        """k_gap at each temperature, from a result of `solve`. None if no gas can fill the gap."""
        if "k_gap" in found:
            return found["k_gap"][:, 0]
        # Only a gap that is empty by default can open.
        spec = self.case.base.inputs.get("k_gap")
        if spec is None or spec.default != 0:
            return None
        return np.broadcast_to(self._unloaded["k_gap"], found["status"].shape)[:, 0]

    def apart(self, clearance: np.ndarray) -> np.ndarray:
        """The conductance at no load, where a clearance acts as more `jump_distance` does."""
        case = self._bind(also=[*self._axes, "jump_distance"]).case
        designs = self._designs(np.zeros(1), self.temperature)
        designs["jump_distance"] = self._unloaded["jump_distance"] + clearance[None]
        return run(Kernel(case.call, (self._output,)), case.numbers | designs)[self._output,]

    @property
    def _unloaded(self) -> dict[str, np.ndarray]:
        return self._at(np.zeros(1), self.temperature).inputs

    def inputs(self) -> str:
        """The values that hold throughout the table, in a line."""
        case = self.case
        values = {name: value.item() for name, value in case.inputs.items()} | case.constants
        terms = []
        for name, value in values.items():
            shown = case.quantities[name].show(value) if isinstance(value, float) else value
            terms.append(f"{name} = {shown}")
        return ", ".join(terms)

    def warnings(self, span: np.ndarray) -> list[str]:
        """Where the table leaves the data of a fit, or the model's checked range."""
        designs = self._designs(span, self.temperature)
        lines = list(extrapolation_warnings(self._fit, designs, self.case.quantities))
        pressure = np.hstack([seen.pressure for seen in self._statuses])
        status = np.hstack([seen.status for seen in self._statuses])
        outside = status == EXTRAPOLATED
        if outside.any():
            # No status is kept at zero, so the lowest pressure seen stands for the table's start.
            places = np.where(pressure == pressure.min(), span[0], pressure)
            lines.append(f"The model is within its checked range {self._inside(places, outside)}.")
            lines += reasons(self._at(pressure, self.temperature), status)
        for line in lines:
            log.warning(line)
        return [*self.case.warnings, *lines]

    def _inside(self, pressure: np.ndarray, outside: np.ndarray) -> str:
        """Words for the part of the table that is within the model's checked range."""
        never = outside.all(axis=1)  # the temperatures at which no pressure is within it
        if never.all():
            return "nowhere in this table"
        good, limits = ~outside[~never].any(axis=0), []
        if not good.any():
            limits.append("only in part")
        elif not good.all():
            limits.append(f"only from {pressure[good].min():.3g} to {pressure[good].max():.3g} Pa")
        if self.temperature is not None and never.any():
            limits.append(f"only at {', '.join(f'{t:g}' for t in self.temperature[~never])} K")
        return f"{' and '.join(limits)} in this table"

    def _designs(self, pressure: np.ndarray, temperature: np.ndarray | None) -> Arrays:
        load = {self._load: pressure[None] * self._area}
        return load if temperature is None else load | {"temperature": temperature[:, None]}

    def _at(self, pressure: np.ndarray, temperature: np.ndarray | None) -> Case:
        return replace(self.case, numbers=self.case.numbers | self._designs(pressure, temperature))
