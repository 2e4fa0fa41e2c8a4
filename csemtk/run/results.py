"""The types that a run gives, for editors and type checkers. Nothing imports this at run time."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from distributed import Client

from csemtk.posterior.kinds.crust import CrustPosterior
from csemtk.posterior.kinds.field import FieldPosterior
from csemtk.posterior.kinds.layered import LayeredPosterior
from csemtk.posterior.kinds.prospects import ProspectPosterior
from csemtk.posterior.kinds.vector import VectorPosterior
from csemtk.posterior.kinds.voronoi import VoronoiPosterior
from csemtk.posterior.kinds.world import WorldPosterior

AnyPosterior: TypeAlias = (
    LayeredPosterior
    | FieldPosterior
    | ProspectPosterior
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
