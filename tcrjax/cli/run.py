"""Running a config: each study in turn, with fitted values carried forward."""

import shlex
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from tcrjax.cli.outputs import beside_table, logged_warnings, replaced_by, say
from tcrjax.cli.settings import Job, prepare
from tcrjax.cli.sources import locate
from tcrjax.errors import InputError, log, printable
from tcrjax.formats.config import Config, read_config
from tcrjax.formats.decks.writing import find_format
from tcrjax.inputs.graph import graph_of
from tcrjax.inputs.precedence import shared_inputs
from tcrjax.inputs.recorded import call_of
from tcrjax.report.files import save, save_figures
from tcrjax.report.page import Section, section, write_page
from tcrjax.report.summaries import findings, summary
from tcrjax.studies.calibrate.fit import Fit, load_fit
from tcrjax.tables.writing import protecting, write_atomically, write_table

_MOST_KEPT = 2**22  # rows of a sweep that are held in memory for its figures
_OF_THE_RUN = ("summary.txt", "config-as-run.toml", "report.html")


def run_config(path: Path, out: Path | None = None, band: bool = True) -> dict[str, Any]:
    """Print each study's summary as it ends, write its files, and return the results by name.

    Without `band`, no study shows one, whatever the config says.
    """
    config = read_config(path)
    jobs, out = prepare(config), out or Path("results") / path.stem
    jobs = [replace(job, band=band and job.band) for job in jobs]
    saved = [locate(config.fit, path.parent)] if config.fit else []
    inputs = [path, *saved, *(file for job in jobs for file in job.files)]
    outputs = [out / name for name in _OF_THE_RUN]
    for job in jobs:
        is_deck = job.kind == "export"
        outputs += [_deck(job, out)] if is_deck else replaced_by(job.kind, out / job.name)
    with protecting(inputs, outputs):
        return _run(config, jobs, load_fit(*saved) if saved else None, out)


def _run(config: Config, jobs: list[Job], latest: Fit | None, out: Path) -> dict[str, Any]:
    results: dict[str, Any] = {}
    report, told = [printable(config.title)], set[str]()
    sections: list[Section] = []
    say(report[0])
    for job, study in zip(jobs, config.studies, strict=True):
        try:
            fit, job = _fit(job, latest, results), _with_tables(job, results)
            with logged_warnings() as logged:
                result = results[job.name] = job.function(**_arguments(job, fit, out))
            if job.kind == "export":
                shown, kept, part = _write_deck(job, result, out, logged)
            else:
                if not job.band:
                    result._hide_band()
                if call := call_of(result):
                    call.note_units(config.inputs | study.inputs | study.settings)
                shown, kept, part = _write(job, result, out, told)
            sections.append(part)
        except InputError as error:
            raise InputError(f"{config.path}, study {job.name!r}: {error}") from None
        latest = result if isinstance(result, Fit) else latest
        told.update(getattr(result, "assumed", ()))
        report.append(f"\n[{job.name}] {kept}")
        say(f"\n[{job.name}] {shown}")
        for warning in getattr(result, "warnings", ()):
            log.warning(warning)
    write_atomically(out / "summary.txt", ("\n".join(report) + "\n").encode())
    write_atomically(out / "config-as-run.toml", config.text.encode())
    command = shlex.join(["tcrjax", "run", config.path.name])
    write_page(out / "report.html", sections, config.title, command, config.text)
    say(f"\nResults, figures and report.html are in {out}")
    return results


def _fit(job: Job, latest: Fit | None, results: dict[str, Any]) -> Fit | None:
    """The fit that a study uses: the latest, unless its `fit` key names another or is false."""
    choice = job.arguments.get("fit", True)
    if isinstance(choice, bool):
        return latest if choice else None
    return load_fit(choice) if isinstance(choice, Path) else results[choice]


def _with_tables(job: Job, results: dict[str, Any]) -> Job:
    """The job with the points of an earlier rig in place of its name."""
    named = {
        k: v for k, v in job.arguments.items() if k in ("data", "table") and isinstance(v, str)
    }
    return replace(job, arguments=job.arguments | {k: results[v] for k, v in named.items()})


def _arguments(job: Job, fit: Fit | None, out: Path) -> dict[str, Any]:
    if job.model is None:
        return job.arguments
    arguments: dict[str, Any] = job.arguments | {"fit": fit}
    # The bounds of a calibration give no value: a shared one is then where the fit starts.
    keys = ("data",) if job.kind == "calibrate" else ("table", "grid", "ranges", "bounds")
    own = {*job.own}.union(*(arguments.get(key) or () for key in keys))
    inputs = {**shared_inputs(graph_of(job.model), job.shared, own, fit), **job.own}
    if job.kind in ("evaluate", "sensitivity"):
        grid = arguments.pop("grid", {})
        if prod(map(np.size, grid.values())) > _MOST_KEPT:
            raise InputError(f"a grid of more than {_MOST_KEPT:,} designs needs a sweep")
        axes = np.meshgrid(*grid.values(), indexing="ij", sparse=True)
        return arguments | inputs | dict(zip(grid, axes, strict=True))
    if job.kind == "sweep":
        reduces = bool({"minimize", "maximize", "histograms"} & set(arguments))
        arguments["store"] = out / job.name if arguments.get("store", not reduces) else None
        sizes = [*map(np.size, arguments.get("grid", {}).values()), arguments.get("samples", 1)]
        few = all(isinstance(size, int | float) for size in sizes) and prod(sizes) <= _MOST_KEPT
        arguments.setdefault("keep", few)
    return arguments | {"fixed": inputs}


def _deck(job: Job, out: Path) -> Path:
    return out / f"{job.name}{find_format(job.arguments['format']).suffix}"


def _write_deck(job: Job, text: str, out: Path, warnings: list[str]) -> tuple[str, str, Section]:
    write_atomically(_deck(job, out), text.encode())
    line = f"Conductance table written to {_deck(job, out)}"
    kept = "\n".join([line, *(f"Warning: {warning}" for warning in warnings)])
    return line, kept, replace(section(text, job.name), warnings=tuple(warnings))


def _write(job: Job, result: Any, out: Path, told: set[str]) -> tuple[str, str, Section]:
    """Write a study's files. Returns its summary for the terminal, in full, and for the report."""
    if job.kind == "evaluate":
        columns = beside_table(result, job.arguments.get("table"), job.own, constants=True)
        write_table(out / f"{job.name}.csv", *columns)
        images = save_figures(result, out / job.name)
    else:
        images = save(result, out / job.name)
    return findings(result, told), summary(result), section(result, job.name, images)
