"""From checked arguments to a running `Run`: of a new store, or of one that exists."""

import math
import platform
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from csemtk._records import record
from csemtk._threads import one_blas_thread
from csemtk._version import __version__
from csemtk.cluster.driver import pack
from csemtk.cluster.recording import Recorder, as_recorded, first_contents, settings_of
from csemtk.errors import InputError, collecting
from csemtk.posterior.diagnostics.audits import AUDITS
from csemtk.posterior.stored import Archive
from csemtk.run.execution import Execution
from csemtk.run.handle import PLANNING, Job, Run
from csemtk.run.progress import Progress
from csemtk.sampling.interface import Problem
from csemtk.sampling.settings import CAP, Settings, require_several_ladders
from csemtk.store.creation import refuse_existing
from csemtk.store.location import Location
from csemtk.store.writer import Writer
from csemtk.surveys.custom.survey import PythonSurvey
from csemtk.surveys.joint import Joint

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "xarray", "zarr", "distributed")


def _versions() -> dict[str, str]:
    """What the last digits of a plan, and so the samples, depend on."""
    here = {"python": platform.python_version(), "platform": f"{sys.platform} {platform.machine()}"}
    return {"csemtk": __version__, **{name: version(name) for name in _LIBRARIES}, **here}


def describe(joint: Joint) -> dict[str, Any]:
    return {
        "prior": record(joint.prior),
        "surveys": record(joint.surveys),
        "rows": [survey.data.sizes["datum"] for survey in joint.surveys],
        "seafloor": record(joint.seafloor),
    }


def start_new(
    location: Location,
    joint: Joint,
    settings: Settings,
    targets: dict[str, float] | None,
    execution: Execution,
) -> Run:
    refuse_existing(location)
    with ExitStack() as cleanup:
        with PLANNING, collecting() as cautions:  # kept, for whoever reads the result later
            for survey in joint.surveys:
                survey._warn_of_setup(joint.prior)
            execution = execution.started(settings.actors, cleanup)  # they load while we plan
            problem = _plan(joint, execution)
        packed = pack(problem)
        settings = settings.paced(problem.cost)
        description = {"versions": _versions(), **describe(joint)}
        if joint.prepared:
            description["prepared"] = record(joint.prepared)
        tables = [survey.data for survey in joint.surveys]
        notes = {"targets": targets, "cautions": cautions, "finished": False}
        contents = first_contents(problem, settings, description, tables, notes)
        writer = Writer(location, contents)
        cleanup.callback(writer.close)
        return _start(writer, joint, problem, packed, settings, {}, execution, cleanup)


def start_again(
    location: Location,
    steps: int | None,
    targets: dict[str, float] | None,
    functions: Sequence[Callable],
    execution: Execution,
) -> Run:
    with ExitStack() as cleanup:
        writer = Writer(location)
        cleanup.callback(writer.close)
        archive = Archive(writer.stored)
        commit = writer.last
        notes = dict(commit.notes)
        if targets is not None and steps is None and not notes["targets"]:
            steps = max(notes["steps"] * CAP, commit.step)
        if steps is not None or targets is not None:
            notes |= {"steps": steps or notes["steps"], "targets": targets, "converged": False}
        if notes["steps"] < commit.step:
            raise InputError(
                f"steps={steps:,} is the total, and {location.name} already has {commit.step:,}."
            )
        settings = replace(settings_of(writer.stored), steps=notes["steps"])
        if targets is not None:
            require_several_ladders(settings.ladders)
        if commit.finished and (notes.get("converged") or commit.step == settings.steps):
            return Run(location, Progress(commit.step, settings.steps, math.nan, 0.0))
        notes = {name: note for name, note in notes.items() if name not in AUDITS}
        notes["finished"] = False
        resumed = {"step": commit.step, "versions": _versions()}
        notes["resumes"] = [*notes.get("resumes", ()), resumed]
        writer.stored.require_every_draw()

        written_in_python = [
            survey for survey in archive.surveys if isinstance(survey, PythonSurvey)
        ]
        if len(written_in_python) != len(functions):
            raise InputError(
                f"A store holds no code. The run in {location.name} has {len(written_in_python)} "
                f"functions of your own, and {len(functions)} were given: call "
                "ct.resume(store, function=...)."
            )
        for survey, function in zip(written_in_python, functions, strict=True):
            survey.function = function
        joint = Joint(archive.surveys, archive.prior, as_stored=True)
        execution = execution.started(settings.actors, cleanup)
        problem = as_recorded(_plan(joint, execution, archive.prepared), writer.stored)
        return _start(writer, joint, problem, pack(problem), settings, notes, execution, cleanup)


def _plan(joint: Joint, execution: Execution, prepared: dict[str, Any] | None = None) -> Problem:
    rows = sum(survey.data.sizes["datum"] for survey in joint.surveys)
    if execution.progress and rows:
        print(f"Preparing the forward model for {rows:,} data.", file=sys.stderr, flush=True)
    with PLANNING, one_blas_thread():
        return joint.problem(prepared)


def _start(
    writer: Writer,
    joint: Joint,
    problem: Problem,
    packed: bytes,
    settings: Settings,
    notes: dict[str, Any],
    execution: Execution,
    cleanup: ExitStack,
) -> Run:
    location = writer.stored.location
    recorder = Recorder(writer, problem, settings.thin)
    recorder.require_same_likelihood(problem, settings)
    recorder.notes = notes or recorder.notes
    recorder.commit()  # so that a new total outlives a kill
    run = Run(location, Progress(recorder.step, settings.steps, math.nan, math.nan))
    size = problem.layout.size
    run._start(Job(location, joint, packed, size, settings, execution, writer, recorder), cleanup)
    return run
