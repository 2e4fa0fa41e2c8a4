"""A run in progress. It works on a thread of its own, so an interrupt never cuts a commit short."""

import concurrent.futures.thread  # noqa: F401 (its hook at exit must be older than ours)
import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from csemtk._threads import one_blas_thread
from csemtk.cluster.recording import Recorder
from csemtk.cluster.session import sample_on_cluster
from csemtk.errors import RunError, warn
from csemtk.posterior.base import Posterior
from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.audits import audit_cautions
from csemtk.posterior.opening import open_posterior
from csemtk.run.execution import Execution
from csemtk.run.progress import Bar, Pace, Progress
from csemtk.sampling.settings import Settings
from csemtk.store.location import Location
from csemtk.store.writer import Writer
from csemtk.surveys.joint import Joint

if TYPE_CHECKING:
    from csemtk.run.results import AnyPosterior

PLANNING = threading.RLock()
"""Runs on several threads may share a survey, whose exact physics has one working space."""

_AUDITED_MODELS = 24
"""Spread over the posterior. They are few, since each costs a prediction by the exact physics."""
_GROWTH = 1.4
"""Of the kept steps, from one check of convergence to the next. A run overshoots its target by at
most this factor, and is judged only a few times."""
_FIRST_CHECK_DRAWS = 500
"""Of each chain, before the first check. With far fewer, R-hat is too noisy to judge by."""
_FIRST_CHECK_ROUNDS = 100
"""Or so many rounds, if that is sooner: where a step is a whole round, draws are costly."""


@dataclass
class Job:
    """A run that is ready to sample."""

    location: Location
    joint: Joint
    problem: bytes
    state_size: int
    settings: Settings
    execution: Execution
    writer: Writer
    recorder: Recorder


class Run:
    """The handle of a run in the background, from ``invert(..., background=True)``.

    `open` on its store gives the ensemble so far.
    """

    _error: BaseException | None
    """What ended the run's thread, if it failed."""

    def __init__(self, location: Location, progress: Progress) -> None:
        self._location, self._progress = location, progress
        self._stop, self._done = threading.Event(), threading.Event()
        self._error = None
        self._done.set()

    @property
    def progress(self) -> Progress:
        """``step``, ``steps``, ``rms`` and ``seconds_left``."""
        return self._progress

    @property
    def done(self) -> bool:
        """Whether it has ended: finished, stopped or failed."""
        return self._done.is_set()

    def wait(self, timeout: float | None = None) -> "AnyPosterior":
        """Wait for the run to end. If it failed, its error is raised here.

        Parameters
        ----------
        timeout : float, optional
            After this many seconds, raise ``TimeoutError``. The run goes on.

        Returns
        -------
        posterior
        """
        if not self._done.wait(timeout):
            raise TimeoutError(f"The run is at step {self._progress.step:,} and goes on.")
        if self._error is not None:
            raise self._error
        return cast("AnyPosterior", open_posterior(self._location))

    def stop(self) -> "AnyPosterior":
        """Commit what is finished and end the run. `resume` continues it.

        Returns
        -------
        posterior
            The samples so far.
        """
        self._stop.set()
        return self.wait()

    def __repr__(self) -> str:
        step, steps, rms, left = self._progress
        state = "failed" if self._error else "ended" if self.done else "running"
        known = "" if math.isnan(rms) else f", RMS {rms:.2f}"
        if left > 0 and not self.done:
            known += f", {left:.0f} s left"
        return f"<Run {self._location.name}: {state}, step {step:,} of {steps:,}{known}>"

    def _start(self, job: Job, cleanup: ExitStack) -> None:
        """Take over ``cleanup``, which releases the store and any local cluster."""
        self._done.clear()
        _RUNNING.add(self)
        arguments = job, cleanup.pop_all()
        threading.Thread(target=self._main, args=arguments, name="csemtk run", daemon=True).start()

    def _halt(self) -> None:
        """Stop at the next commit, and wait until the run's thread has ended."""
        self._stop.set()
        self._done.wait()

    def _finish_in_foreground(self) -> "AnyPosterior":
        """Wait for the result. An interrupt stops the run, which can then be resumed."""
        try:
            return self.wait()
        except KeyboardInterrupt as interrupt:
            self._halt()
            interrupt.add_note(str(self._error or self._whereabouts(self._progress.step)))
            raise

    def _whereabouts(self, step: int) -> str:
        return f"{self._location.name} holds the run up to step {step:,}; resume continues it."

    def _main(self, job: Job, cleanup: ExitStack) -> None:
        try:
            with cleanup:
                self._sample(job, cleanup)
        except BaseException as error:
            if isinstance(error, RunError):
                error.args = (f"{error}\n{self._whereabouts(job.writer.last.step)}",)
            self._error = error
        finally:
            _RUNNING.discard(self)
            self._done.set()

    def _sample(self, job: Job, cleanup: ExitStack) -> None:
        settings, execution, recorder = job.settings, job.execution, job.recorder
        assert execution.client is not None
        bar = Bar(settings.steps, recorder.step, "steps", execution.progress)
        pace = Pace(recorder.step)
        cleanup.callback(bar.close)
        rows = sum(survey.data.sizes["datum"] for survey in job.joint.surveys)

        targets = recorder.notes.get("targets")

        def on_poll() -> None:
            cold = recorder.cold_states()
            squares = sum(v for name, v in cold.items() if name.startswith("chi_squared"))
            rms = math.sqrt(np.median(squares) / rows) if rows else math.nan
            left = pace.seconds_left(recorder.step, settings.steps)
            self._progress = Progress(recorder.step, settings.steps, rms, left)
            bar.show_run(self._progress, settings.burn_in, capped=bool(targets))
            if execution.local is not None:
                execution.local.tend()

        for steps in _checks_of_convergence(settings) if targets else [settings.steps]:
            if steps < recorder.step:
                continue
            job.writer.reserve(steps // settings.thin)
            if steps > recorder.step:
                sample_on_cluster(
                    execution.client,
                    job.problem,
                    replace(settings, steps=steps),
                    recorder,
                    stop=self._stop,
                    on_poll=on_poll,
                    checkpoint_seconds=execution.checkpoint_seconds,
                    timeout=execution.timeout,
                    first_worker=execution.first_worker,
                )
            self._progress = self._progress._replace(step=recorder.step)
            if self._stop.is_set():
                job.writer.reserve(0)
                return
            if targets and open_posterior(job.location).diagnostics().converged:
                recorder.notes["converged"] = True
                break
        _audit(job)


_RUNNING: set[Run] = set()


def _halt_all() -> None:
    for run in list(_RUNNING):
        run._halt()


# By the time of the public atexit, the thread pools through which Zarr writes have shut down.
threading._register_atexit(_halt_all)  # type: ignore[attr-defined]  # noqa: SLF001


def _checks_of_convergence(settings: Settings) -> Iterator[int]:
    """The steps at which a run with a target is judged. They depend on its settings alone."""
    first = min(_FIRST_CHECK_DRAWS * settings.thin, _FIRST_CHECK_ROUNDS * settings.round_steps)
    kept = max(2.0 * settings.burn_in, first)
    while settings.burn_in + kept < settings.steps:
        yield settings.burn_in + int(kept)
        kept *= _GROWTH
    yield settings.steps


def _audit(job: Job) -> None:
    """A plan is verified on draws from the prior; hold it to where the chains really went."""
    posterior = open_posterior(job.location)
    ensemble = internals(posterior).ensemble
    earths = ensemble.members(ensemble.archive.model_variables, ensemble.spread(_AUDITED_MODELS))
    states = np.pad(earths, ((0, 0), (0, job.state_size - earths.shape[1])), constant_values=np.nan)
    with PLANNING, one_blas_thread():
        gaps = job.joint.audit(states)
    job.recorder.notes |= {name: gap / _least_scale(posterior) for name, gap in gaps.items()}
    job.recorder.notes["finished"] = True
    job.recorder.commit()
    for caution in audit_cautions(job.recorder.notes):
        warn(caution)


def _least_scale(posterior: Posterior) -> float:
    """Where the errors turn out smaller than stated, a gap in the prediction matters the more."""
    noises = internals(posterior).archive.noises
    unknown = (i for i, (_, noise) in noises.items() if noise.scale != "known")
    return min([1.0, *(float(posterior.noise_scale(i).median("sample").min()) for i in unknown)])
