"""Starting and continuing an inversion."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

from distributed import Client

from csemtk import _checks as check
from csemtk._limits import MAX_STEPS
from csemtk.earth.prior import Prior
from csemtk.errors import InputError
from csemtk.posterior.diagnostics.verdict import EFFECTIVE_SIZE, R_HAT
from csemtk.run.execution import Execution
from csemtk.run.handle import Run
from csemtk.run.launch import start_again, start_new
from csemtk.sampling.settings import make_settings
from csemtk.store.location import Location
from csemtk.surveys.joint import Joint
from csemtk.surveys.survey import Survey

if TYPE_CHECKING:
    from csemtk.earth.crust.prior import Crust
    from csemtk.earth.field.prior import RandomField
    from csemtk.earth.layers.prior import Layers
    from csemtk.earth.prospects.prior import Prospects
    from csemtk.earth.vector.prior import Parameters
    from csemtk.earth.voronoi.prior import Voronoi
    from csemtk.earth.world.prior import World
    from csemtk.run import results

TIMEOUT = 600.0  # s; a gateway may need minutes to start a worker
CHECKPOINT_SECONDS = 5.0  # s; little is lost to a kill, and commits take little of the run
Surveys = Survey | Sequence[Survey]


@overload
def invert(
    survey: Surveys, prior: Layers, store: Any, **options: Unpack[results.InForeground]
) -> results.LayeredPosterior: ...
@overload
def invert(
    survey: Surveys, prior: RandomField, store: Any, **options: Unpack[results.InForeground]
) -> results.FieldPosterior: ...
@overload
def invert(
    survey: Surveys, prior: Prospects, store: Any, **options: Unpack[results.InForeground]
) -> results.ProspectPosterior: ...
@overload
def invert(
    survey: Surveys, prior: Voronoi, store: Any, **options: Unpack[results.InForeground]
) -> results.VoronoiPosterior: ...
@overload
def invert(
    survey: Surveys, prior: Crust, store: Any, **options: Unpack[results.InForeground]
) -> results.CrustPosterior: ...
@overload
def invert(
    survey: Surveys, prior: World, store: Any, **options: Unpack[results.InForeground]
) -> results.WorldPosterior: ...
@overload
def invert(
    survey: Surveys, prior: Parameters, store: Any, **options: Unpack[results.InForeground]
) -> results.VectorPosterior: ...
@overload
def invert(
    survey: Surveys,
    prior: Prior,
    store: Any,
    *,
    background: Literal[True],
    **options: Unpack[results.Options],
) -> Run: ...
@overload
def invert(
    survey: Surveys,
    prior: Prior,
    store: Any,
    *,
    background: bool = False,
    **options: Unpack[results.Options],
) -> results.AnyPosterior | Run: ...
def invert(
    survey: Surveys,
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
) -> results.AnyPosterior | Run:
    """Sample the posterior, and keep the samples in a new store.

    A run has several independent *ladders*. Each is a set of Markov chains at rising temperatures,
    its *rungs*. The chains at a temperature of 1 give the posterior, and the hotter ones help them
    to move between families of models. The arguments up to ``target_r_hat`` decide the samples;
    the others never change them.

    Parameters
    ----------
    survey : survey or list of surveys
        The data with their physics and their noise model: `CSEM` or `MT` for a sounding, and
        `CSEM2D` or `CSEMLine` for a line. The surveys of a list are inverted jointly.
    prior : prior
        What the earth may be like before the data are seen: `Layers` for a sounding, `RandomField`
        for `CSEM2D`, and `RandomField` or `Voronoi` for `CSEMLine`. `Crust`, `World` and
        `Parameters` go with the other surveys.
    store : str or path
        A path or an fsspec URL that does not exist yet.
    steps : int, optional
        The steps of each chain, burn-in included. By default 200,000, or 240 under a
        `RandomField`, where a step is a whole trajectory. With a target it is the most that may be
        taken, and the default is 25 times as large.
    seed : int, optional
        By default a fresh one, which the store records.
    burn_in : int, optional
        The first steps, which tune the sampler and are left out. By default a fifth of the run;
        half of it under `Voronoi`, and an eighth under `RandomField`.
    thin : int, optional
        Steps between stored samples. By default about 4,000 are kept from each chain.
    ladders : int, optional
        The number of ladders, 4 by default. Their agreement shows convergence.
    temperatures : int or list of float, optional
        A count, whose spacing adapts during burn-in; or a list, which is kept as it is. Repeat 1
        in it for several cold chains. A count of 1 turns tempering off. By default 6; 3 for
        `Layers` whose count of interfaces may vary by ten or more; and 1 for `RandomField`.
    hottest : float, optional
        Fixes the top of an adapting ladder. ``math.inf`` is the prior, which the evidence needs.
    swaps : {"even-odd", "any", "neighbour"}
        Which chains try to swap: alternate neighbours, any pair, or one pair of neighbours.
    chains_per_actor : int, optional
        By default a whole ladder, or half of a lone one. 1 gives the most Dask actors, for slow
        physics on many workers.
    target_ess, target_r_hat : float, optional
        Give either to stop once the diagnostics meet both: the effective sample size (400 unless
        given) and R-hat (1.01 unless given).
    client : distributed.Client, optional
        The cluster to run on. By default a local one is started.
    workers : int, optional
        The processes of that local cluster. By default there is one for each core.
    storage_options : dict, optional
        For fsspec, such as credentials. They are never stored.
    checkpoint_seconds : float
        The time between commits to the store, in s: the most that a kill can cost.
    timeout : float
        How long to wait for a worker to join or to answer, in s.
    progress : bool
        Whether to show a progress bar. A run in the background shows none.
    background : bool
        Whether to return at once, while the run goes on.

    Returns
    -------
    posterior or Run
        The posterior, of the kind that the prior gives. With ``background``, a handle with
        ``progress``, ``done``, ``wait()`` and ``stop()``.

    Examples
    --------
    >>> survey, prior, truth = ct.example("five_layer")
    >>> post = ct.invert(survey, prior, "short.zarr", steps=2000, seed=1, progress=False)
    >>> post.steps
    2000
    """
    joint = Joint(survey, prior)
    targets = make_targets(target_ess, target_r_hat)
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
) -> results.AnyPosterior | Run:
    """Finish an interrupted run, or extend a finished one, on a cluster of any size.

    With the same installation, the samples are those of a run that was never interrupted. With
    another they differ, but come from the same posterior.

    Parameters
    ----------
    store : str or path
        The store of the run: a path or an fsspec URL.
    steps : int, optional
        The new total for each chain. Without it the run goes on to what was last asked for, or
        with a first target to at most 25 times that.
    target_ess, target_r_hat : float, optional
        Give either to stop once the diagnostics meet both, as in `invert`.
    function : callable or list of callable, optional
        The function of a `Forward` or `LogLikelihood` survey, or a list of them in order. A store
        holds no code.
    client, workers, storage_options, checkpoint_seconds, timeout, progress, background
        As in `invert`. They never change the samples.

    Returns
    -------
    posterior or Run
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
