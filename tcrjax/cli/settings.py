"""From a config's study to the arguments of its function, checked before anything runs.

A study's keys are its function's keyword arguments, so the two cannot drift apart.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tcrjax
from tcrjax.aliases import Json
from tcrjax.cli.conversions import READER_KEYS
from tcrjax.cli.parts import assembly_in
from tcrjax.cli.rig import checked, described_rig, rig_arguments
from tcrjax.cli.sources import files_among, locate, with_paths
from tcrjax.derivations import SHORTHANDS
from tcrjax.derivations.declaration import Shorthand
from tcrjax.errors import InputError, log, unknown
from tcrjax.formats.config import Config, Study, expect
from tcrjax.formats.decks.writing import find_format
from tcrjax.inputs.arguments import check_count
from tcrjax.inputs.catalogue import resolve
from tcrjax.inputs.distributions import LogNormal, LogUniform, Normal, Uniform
from tcrjax.inputs.graph import graph_of
from tcrjax.models.declaration import Model
from tcrjax.quantity import Quantity
from tcrjax.tables.reading import read_table
from tcrjax.units.arrays import as_number

_DISTRIBUTIONS = {
    "uniform": Uniform,
    "log_uniform": LogUniform,
    "normal": Normal,
    "log_normal": LogNormal,
}
_SPACINGS = {"linear": np.linspace, "log": np.geomspace}
_WITH_A_BAND = ("evaluate", "sweep")  # the kinds of study that show one without being asked
_TYPES: dict[str, Json] = {
    **dict.fromkeys(("grid", "ranges", "bounds", "limits", "histograms", "per", "columns"), dict),
    **dict.fromkeys(("data", "table", "output", "group", "device", "scheduler", "encoding"), str),
    **dict.fromkeys(("outputs", "wrt", "minimize", "maximize"), (str, list)),
    **dict.fromkeys(("hessian", "keep", "store", "progress", "scale_errors", "assumed"), bool),
    **dict.fromkeys(("quantiles", "pressure", "clearance"), list),
    **dict.fromkeys(("format", "units", "temperature_scale", "band"), str),
    "confidence": float,
    "free": (str, list, dict),
    "fit": (str, bool),
    "sheet": (str, int),
    "skip_rows": (str, int, list),
}


@dataclass(frozen=True)
class Job:
    """`shared` holds the config's inputs that the study may use, `own` the study's own.

    `files` are those that it reads. A table in `arguments` that is text names an earlier study.
    `band` is whether its result shows the band that nobody has asked for.
    """

    kind: str
    name: str
    model: Model | None  # a rig has none
    shared: dict[str, Json]
    own: dict[str, Json]
    arguments: dict[str, Json]
    files: list[Path]
    band: bool = True

    @property
    def function(self) -> Callable[..., Any]:
        function = getattr(tcrjax, self.kind)
        return function if self.model is None else partial(function, self.model)


def prepare(config: Config) -> list[Job]:
    jobs: list[Job] = []
    for study in config.studies:
        try:
            earlier = {job.name: job.kind for job in jobs}
            jobs.append(
                _rig(config, study) if study.kind == "rig" else _job(config, study, earlier)
            )
        except InputError as error:
            raise InputError(f"{config.path}, study {study.name!r}: {error}") from None
    if config.rig and all(job.model for job in jobs):
        log.warning(f"{config.path}: rig is not used, as no study is of the kind 'rig'")
    if config.parts and all(study.model is not None for study in config.studies):
        log.warning(f"{config.path}: assembly is not used, as every study has a model of its own")
    if not config.band and not any(job.kind in _WITH_A_BAND for job in jobs):
        log.warning(f"{config.path}: band is not used, as no study is an evaluate or a sweep")
    used = {name: None for job in jobs if job.model for name in graph_of(job.model).accepted}
    for name in config.inputs:
        if name not in used:
            raise unknown("input", name, used, f"in {config.path}")
    return jobs


def _rig(config: Config, study: Study) -> Job:
    base, own = config.path.parent, dict(study.settings)
    path = locate(expect(own.pop("data", None), str, "data", "rig"), base)
    (described, files), own = described_rig(config.rig, base), checked(own, base)
    arguments = rig_arguments(path, described, own)
    return Job("reduce_rig", study.name, None, {}, {}, arguments, files_among(path, files, own))


def _job(config: Config, study: Study, earlier: Mapping[str, str]) -> Job:
    """`earlier` has the kind of each study before this one."""
    if not _is_study(study.kind):
        raise unknown("kind", study.kind, (*filter(_is_study, dir(tcrjax)), "rig"))
    model, drawings = assembly_in(config) if study.model is None else (resolve(study.model), [])
    arguments = dict(study.settings)
    _check_keys(study.kind, arguments)
    band = arguments.pop("band", config.band) if study.kind in _WITH_A_BAND else True
    varied = [name for key in ("grid", "ranges", "bounds") for name in arguments.get(key, ())]
    graph, base = graph_of(model), config.path.parent
    for name in (*study.inputs, *varied):
        graph.require(name)

    def known(name: str) -> Shorthand:
        quantity = graph.quantities.get(name, Quantity())
        return replace(graph.known.get(name, Shorthand(quantity)), quantity=quantity)

    def inputs(given: Mapping[str, Json]) -> dict[str, Json]:
        values = {n: v for n, v in with_paths(given, base).items() if n in graph.accepted}
        return {n: _value(n, v, known(n)) for n, v in values.items()}

    for key, read in (
        ("grid", _value),
        ("histograms", _value),
        ("target", _value),
        ("ranges", _range),
        ("bounds", _limits),
        ("limits", _limits),
    ):
        if isinstance(arguments.get(key), dict):
            arguments[key] = {
                n: read(n, v, known(n)) for n, v in with_paths(arguments[key], base).items()
            }
    if study.kind == "export":
        find_format(arguments["format"], clearance="clearance" in arguments)
        if "temperature" in arguments:
            kelvin = SHORTHANDS["temperature"]
            arguments["temperature"] = _value("temperature", arguments["temperature"], kelvin)
    reader = {key: arguments.pop(key) for key in READER_KEYS if key in arguments}
    if isinstance(fit := arguments.get("fit"), str) and earlier.get(fit) != "calibrate":
        arguments["fit"] = locate(fit, base)
    named = {key: arguments[key] for key in ("data", "table") if key in arguments}
    tables = {key: locate(n, base) for key, n in named.items() if earlier.get(n) != "reduce_rig"}
    if reader and not tables:
        raise InputError(f"{min(reader)} says how to read a file, but the table is a study's")
    arguments |= {key: read_table(path, **reader) for key, path in tables.items()}
    shared, own = inputs(config.inputs), inputs(study.inputs)
    files = files_among(tables, shared, own, arguments, drawings)
    return Job(study.kind, study.name, model, shared, own, arguments, files, band)


def _is_study(name: str) -> bool:
    """Whether it is a public function whose first argument is a model."""
    function = getattr(tcrjax, name) if name in dir(tcrjax) else None
    if not inspect.isfunction(function):
        return False
    return next(iter(inspect.signature(function).parameters), None) == "model"


def _check_keys(kind: str, arguments: dict[str, Json]) -> None:
    parameters = dict(inspect.signature(getattr(tcrjax, kind)).parameters)
    parameters = {n: p for n, p in parameters.items() if n not in ("model", "fixed", "inputs")}
    keys = ["kind", "name", "model", "inputs", *parameters]
    keys += READER_KEYS if {"data", "table"} & set(arguments) else ()
    keys += ["grid"] if kind in ("evaluate", "sensitivity") else []
    types = _TYPES | {"target": str if kind == "calibrate" else dict}
    if kind in _WITH_A_BAND:  # an export's band is one of its arguments, and names an end
        keys.append("band")
        types["band"] = bool
    for key, value in arguments.items():
        if key not in keys:
            raise unknown("key", key, keys)
        expect(value, types.get(key, object), key, kind)
        if isinstance(value, list) and types.get(key) in (_TYPES["outputs"], _TYPES["free"]):
            for item in value:
                expect(item, str, f"each entry of {key}", kind)
        if key in ("per", "columns"):
            for item in value.values():
                expect(item, str, f"each entry of {key}", kind)
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in arguments:
            raise InputError(f"a study of kind {kind!r} needs the key {name}")


def _form(
    name: str, value: dict[str, Json], forms: Mapping[str, Json], length: int
) -> tuple[Any, Any]:
    """What `{ log = [1, 2, 3] }` selects among `forms`, and its list."""
    key = next(iter(value), "")
    if key not in forms:
        raise unknown("form", key, forms, f"for {name}")
    if len(value) > 1 or not isinstance(value[key], list) or len(value[key]) != length:
        raise InputError(f"{name} must be {{ {key} = [{length} values] }}, not {value}")
    return forms[key], value[key]


def _value(name: str, value: Json, shorthand: Shorthand) -> object:
    """A number, a list, or `{ linear = [first, last, count] }` or `{ log = ... }`, in SI."""
    quantity = shorthand.quantity
    if (shorthand.catalogue or shorthand.read) and not _is_spaced(value):
        return value  # figures of its own, or a scale such as HRC, which the study reads
    if quantity.unit is None and not isinstance(value, dict):
        return value
    if not isinstance(value, dict):
        return as_number(value, name, quantity)
    spacing, (*ends, count) = _form(name, value, _SPACINGS, 3)
    numbers = shorthand.read(ends, name)[0] if shorthand.read else as_number(ends, name, quantity)
    if numbers.ndim > 1 or not np.all(
        (abs(numbers) < 1e300) & ((numbers > 0) | ("log" not in value))
    ):
        raise InputError(f"{name} = {value}: the ends must be finite, and above 0 on a log scale")
    return spacing(*numbers, check_count(f"the number of values of {name}", count, 1, 10**7))


def _is_spaced(value: Json) -> bool:
    return isinstance(value, dict) and bool(set(value) & set(_SPACINGS))


def _range(name: str, value: Json, shorthand: Shorthand) -> object:
    if not isinstance(value, dict):
        return value
    distribution, parameters = _form(name, value, _DISTRIBUTIONS, 2)
    return distribution(*parameters)


def _limits(name: str, value: Json, shorthand: Shorthand) -> object:
    """`[low, high]`, or `{ min = ..., max = ... }` with either left out."""
    if not isinstance(value, dict):
        return value
    for key in value:
        if key not in ("min", "max"):
            raise unknown("key", key, ("min", "max"), f"in the limits of {name}")
    return tuple(_value(name, value[k], shorthand) if k in value else None for k in ("min", "max"))
