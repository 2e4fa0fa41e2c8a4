"""Starting and continuing an inversion."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from distributed import Client

from csemtk import _checks as check
from csemtk._limits import MAX_STEPS
from csemtk.earth.prior import Prior
from csemtk.errors import InputError
from csemtk.posterior.base import Posterior
from csemtk.posterior.diagnostics import EFFECTIVE_SIZE, R_HAT
from csemtk.run.execution import Execution
from csemtk.run.handle import Run
from csemtk.run.launch import start_again, start_new
from csemtk.sampling.settings import make_settings
from csemtk.store.location import Location
from csemtk.surveys.joint import Joint
from csemtk.surveys.survey import Survey

TIMEOUT, CHECKPOINT_SECONDS = 600.0, 5.0


def invert(
    survey: Survey | Sequence[Survey],
    prior: Prior,
    store: Any,
    *,
    steps: int | None = None,
    seed: int | None = None,
    burn_in: int | None = None,
    thin: int | None = None,
    ladders: int | None = None,
    temperatures: int | Sequence[float] | None = None,
    hottest: float | None = None,
    swaps: str = "even-odd",
    chains_per_actor: int | None = None,
    target_ess: float | None = None,
    target_r_hat: float | None = None,
    client: Client | None = None,
    workers: int | None = None,
    storage_options: Mapping[str, Any] | None = None,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
    timeout: float = TIMEOUT,
    progress: bool = True,
    background: bool = False,
) -> Posterior | Run:
    """Sample the posterior of a prior, given one survey or a list of them, into a new store.

    The arguments up to ``target_r_hat`` decide the samples; the others never change them.

    Parameters
    ----------
    store
        A path or an fsspec URL that does not exist yet.
    steps
        Of each chain, burn-in included; 200,000 by default. With a target, the most that may be
        taken; then 5,000,000 by default.
    seed
        By default a fresh one, which the store records.
    burn_in
        The first steps, which tune the sampler and are left out. By default a fifth, or half
        for a section.
    thin
        Steps between stored samples. By default about 4,000 are kept from each chain.
    ladders
        Independent ladders of temperatures, 4 by default. Their agreement shows convergence.
    temperatures
        A count, whose spacing adapts during burn-in; or a list, which is kept as it is. Repeat 1
        in it for several cold chains. A count of 1 turns tempering off. By default 6, or 3 for
        `Layers` whose count of interfaces may vary by ten or more.
    hottest
        Fixes the top of an adapting ladder. ``math.inf`` is the prior, which the evidence needs.
    swaps
        ``"even-odd"``, ``"any"`` pair, or a random ``"neighbour"``.
    chains_per_actor
        By default a whole ladder, or half of a lone one. 1 gives the most actors, for slow physics
        on many workers.
    target_ess, target_r_hat
        Give either to stop once the diagnostics meet both (400 and 1.01 unless given).
    client
        A Dask client. By default a local cluster of ``workers`` processes, one for each core.
    storage_options
        For fsspec. They are never stored.
    checkpoint_seconds
        Between commits: the most that a kill can cost.
    timeout
        Seconds to wait for a worker to join, or to answer.
    progress
        Whether to show a progress bar. A run in the background shows none.
    background
        Return a handle at once, with ``progress``, ``done``, ``wait()`` and ``stop()``.

    Returns
    -------
    The posterior, or the handle.
    """
    joint, targets = Joint(survey, prior), make_targets(target_ess, target_r_hat)
    settings = make_settings(
        steps=steps,
        capped=targets is not None,
        burn_in=burn_in,
        thin=thin,
        seed=seed,
        ladders=ladders,
        temperatures=temperatures,
        hottest=hottest,
        swaps=swaps,
        chains_per_actor=chains_per_actor,
        usual=joint.usual,
    )
    execution = Execution(client, workers, timeout, checkpoint_seconds, progress and not background)
    run = start_new(Location(store, storage_options), joint, settings, targets, execution)
    return run if background else run._finish_in_foreground()


def resume(
    store: Any,
    steps: int | None = None,
    *,
    target_ess: float | None = None,
    target_r_hat: float | None = None,
    function: Callable | Sequence[Callable] = (),
    client: Client | None = None,
    workers: int | None = None,
    storage_options: Mapping[str, Any] | None = None,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
    timeout: float = TIMEOUT,
    progress: bool = True,
    background: bool = False,
) -> Posterior | Run:
    """Finish an interrupted run, or extend a finished one, on a cluster of any size.

    With the same installation, the samples are those of a run that was never interrupted. With
    another they differ, but come from the same posterior. Other arguments are as in `invert`.

    Parameters
    ----------
    steps
        The new total. Without it the run goes on to what was last asked for, or with a first
        target to at most 25 times that.
    function
        The function of a `Forward` or `LogLikelihood` survey, or a list of them in order.

    Returns
    -------
    The posterior, or with ``background`` the handle.
    """
    if steps is not None:
        steps = check.whole("steps", steps, 1, MAX_STEPS)
    functions: list[Any] = list(function) if isinstance(function, list | tuple) else [function]
    targets = make_targets(target_ess, target_r_hat)
    execution = Execution(client, workers, timeout, checkpoint_seconds, progress and not background)
    run = start_again(Location(store, storage_options), steps, targets, functions, execution)
    return run if background else run._finish_in_foreground()


def make_targets(ess: float | None, r_hat: float | None) -> dict[str, float] | None:
    if ess is None and r_hat is None:
        return None
    if r_hat is not None and check.number("target_r_hat", r_hat) <= 1:
        raise InputError(f"target_r_hat must be above 1, such as 1.01; got {r_hat!r}.")
    ess = EFFECTIVE_SIZE if ess is None else check.number("target_ess", ess, positive=True)
    return {"r_hat": float(r_hat or R_HAT), "ess": ess}
