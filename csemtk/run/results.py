"""The types that a run gives, for editors and type checkers. Nothing imports this at run time."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from distributed import Client

from csemtk.posterior.crust import CrustPosterior
from csemtk.posterior.field import FieldPosterior
from csemtk.posterior.layered import LayeredPosterior
from csemtk.posterior.vector import VectorPosterior
from csemtk.posterior.voronoi import VoronoiPosterior
from csemtk.posterior.world import WorldPosterior

AnyPosterior: TypeAlias = (
    LayeredPosterior
    | FieldPosterior
    | VoronoiPosterior
    | CrustPosterior
    | WorldPosterior
    | VectorPosterior
)


class Options(TypedDict, total=False):
    """Those of `invert`, but for ``background``."""

    steps: int | None
    seed: int | None
    burn_in: int | None
    thin: int | None
    ladders: int | None
    temperatures: int | Sequence[float] | None
    hottest: float | None
    swaps: str
    chains_per_actor: int | None
    target_ess: float | None
    target_r_hat: float | None
    client: Client | None
    workers: int | None
    storage_options: Mapping[str, Any] | None
    checkpoint_seconds: float
    timeout: float
    progress: bool


class InForeground(Options, total=False):
    background: Literal[False]
