"""All that `views` may ask of a posterior beyond its public interface.

These are functions, since a member without an underscore would be promised to users for ever.
"""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from csemtk.posterior.base import Posterior
from csemtk.posterior.crust import CrustPosterior
from csemtk.posterior.diagnostics import Diagnostics
from csemtk.posterior.marginals import Marginals
from csemtk.posterior.offers import Offers
from csemtk.posterior.resistivity import ResistivityPosterior
from csemtk.posterior.section import SectionPosterior
from csemtk.posterior.world import WorldPosterior
from csemtk.surveys.survey import Midpoints

Same = TypeVar("Same", bound=Posterior)


def offers(post: Posterior) -> Offers:
    return post._offers()


def store_name(post: Posterior) -> str:
    return post._archive.name


def is_finished(post: Posterior) -> bool:
    return post._archive.run.commit.finished


def is_whole(post: Posterior) -> bool:
    """Whether it is the run's own ensemble, neither selected nor reweighted."""
    return post._ensemble is post._cold


def is_tempered(post: Posterior) -> bool:
    return post._archive.beta.shape[1] > 1


def all_have_data(post: Posterior) -> bool:
    """Whether every survey has data, as a `LogLikelihood` has not."""
    return all(post._archive.rows)


def survey_kinds(post: Posterior) -> list[str]:
    """Their public names, without reading their data."""
    return [record["kind"] for record in post._archive.run.description["surveys"]]


def midpoints(post: Posterior, survey: int) -> Midpoints | None:
    return post.surveys[survey]._midpoints()


def is_on_a_map(post: Posterior, survey: int) -> bool:
    return post.surveys[survey]._ON_A_MAP


def require_samples(post: Posterior) -> None:
    post._ensemble.require_samples()


def some_models(post: Posterior, count: int) -> list[Any]:
    """Spread evenly through the ensemble, by weight."""
    return post._some_models(count)


def findings(post: Posterior) -> list[str]:
    return post._findings()


def spread(post: Posterior, values: xr.DataArray, style: str) -> str:
    """The median and the 90 % interval, in words."""
    return post._spread(values, style)


def verdict_colour(diagnostics: Diagnostics) -> str:
    return diagnostics._colour


def before_data(post: Same) -> Same:
    """Draws from the prior, as a posterior."""
    return post._before_data()


def narrowed(post: Same, keep: np.ndarray) -> Same:
    """Some of the samples, which stand for the whole and are no scenario."""
    return post._with(post._ensemble.narrowed(keep))


def where(post: Same, condition: str, memory: dict[str, Any]) -> Same:
    """``post.where`` without its warning. ``memory`` keeps quantities between calls."""
    return post._where(condition, memory)


def cases(post: Same, named: Mapping[str, Any]) -> dict[str, Same]:
    """The posterior of each scenario."""
    return post._cases(named)


def has_conditions(post: Posterior) -> bool:
    return bool(post._claims)


def estimate(post: Posterior) -> tuple[float, float]:
    """The probability of its conditions and the error of that, without a warning."""
    return post._estimate


def caveat(post: Posterior) -> str:
    """What to say if its samples are too few."""
    return post._caveat


def prior_probability(post: Posterior, condition: str, memory: dict[str, Any]) -> float:
    return post._prior_probability(condition, memory)


def depth_edges(post: Marginals | CrustPosterior, bins: int) -> np.ndarray:
    """Of equal bins over the prior's depths."""
    return post._depth_edges(bins)


def depths(post: Marginals, count: int) -> np.ndarray:
    return post._depths(None, count)


def value_range(post: Marginals) -> tuple[float, float]:
    """The prior's bounds on log10 resistivity."""
    return post._value_range()


def value_edges(post: Marginals, bins: int) -> np.ndarray:
    return post._value_edges(bins)


def check_distance(post: Marginals, distance: float | None) -> None:
    post._distances(distance)


def window_caution(post: ResistivityPosterior, top: float, bottom: float) -> str:
    """What to say of a window that lies wholly outside the depths of the prior."""
    return post._window_caution(top, bottom)


def distances(post: SectionPosterior, count: int) -> np.ndarray:
    return post._distances(None, count)


def seafloor_at(post: SectionPosterior, distance: float | np.ndarray) -> np.ndarray:
    return post._bathymetry.at(distance)


def layer_index(post: WorldPosterior, name: str) -> int:
    return post.prior._layer(name)


def voxel_centres(post: WorldPosterior, axis: str, count: int) -> np.ndarray:
    return post.prior._centres(axis, count)
