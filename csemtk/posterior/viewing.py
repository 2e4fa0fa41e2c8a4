"""All that `views` may ask of a posterior beyond its public interface.

These are functions, since a member without an underscore would be promised to users for ever.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from csemtk.data.geography import MapFrame
from csemtk.data.preparation.selection import receiver_names
from csemtk.earth.model import LayeredModel
from csemtk.posterior.base import Posterior
from csemtk.posterior.diagnostics.cautions import Standing
from csemtk.posterior.diagnostics.verdict import Diagnostics
from csemtk.posterior.exports.source import Source
from csemtk.posterior.kinds.crust import CrustPosterior
from csemtk.posterior.kinds.field import FieldPosterior
from csemtk.posterior.kinds.section import SectionPosterior
from csemtk.posterior.kinds.soundings import Soundings
from csemtk.posterior.kinds.world import WorldPosterior
from csemtk.posterior.offers import Offers
from csemtk.posterior.opening import reopened
from csemtk.posterior.places import Track, electromagnetic_tables
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.posterior.resistivity.marginals import Marginals
from csemtk.posterior.scenarios.conditions import evaluate
from csemtk.posterior.scenarios.scenario import Scenario
from csemtk.surveys.section.earths import earth_of
from csemtk.surveys.survey import Midpoints

Same = TypeVar("Same", bound=Posterior)
Result = Posterior | Soundings


def offers(post: Posterior) -> Offers:
    return post._offers()


def store_name(post: Result) -> str:
    return post._name if isinstance(post, Soundings) else post._archive.name


def store_folder(post: Result) -> Path | None:
    """None for a store at a URL."""
    return (post._location if isinstance(post, Soundings) else post._archive.run.location).folder


def is_finished(post: Result) -> bool:
    if isinstance(post, Soundings):
        waiting = any("not started" in why for why in post.failures.values())
        return (
            bool(len(post) or post.failures)
            and not waiting
            and all(map(is_finished, post.values()))
        )
    return post._archive.run.commit.finished


def is_whole(post: Result) -> bool:
    """Whether it is the run's own ensemble, neither selected nor reweighted."""
    if isinstance(post, Soundings):
        return all(map(is_whole, post.values()))
    return post._ensemble is post._cold


def latest(post: Result) -> Result:
    """As of the last commit; the same object if there is no new one."""
    return post._reopened() if isinstance(post, Soundings) else reopened(post)


def standing(post: Result) -> Standing:
    return post._standing


def standings(many: Soundings) -> dict[str, Standing]:
    return many._standings


def sites(many: Soundings) -> xr.Dataset:
    """The soundings that have samples, along ``distance``."""
    return many._sites


def supposition(post: Result) -> str:
    """The condition that is given; empty if there is none."""
    return post._supposition


def tables(post: Result) -> list[xr.Dataset]:
    """The electromagnetic data that were inverted."""
    if isinstance(post, Soundings):
        return list(post._tables.values())
    return electromagnetic_tables(post._archive)


def versions(post: Posterior) -> dict[str, str]:
    return post._archive.run.description.get("versions", {})


def map_frame(post: Marginals) -> MapFrame:
    return Source.of(post, "vertical", None).frame


def track(post: SectionPosterior | Soundings) -> Track:
    return post._track


def receivers(post: SectionPosterior | Soundings) -> pd.DataFrame:
    """By name: ``distance`` and ``depth``, m."""
    return post._receivers


def misfit_by_receiver(post: SectionPosterior, survey: int, models: int = 30) -> pd.Series:
    squares = pd.Series(post._squared_residuals(models, survey))
    return np.sqrt(squares.groupby(receiver_names(post.surveys[survey].data), sort=False).mean())


def tau_table(
    post: Marginals,
    top: Any,
    bottom: Any,
    direction: str,
    levels: Any = (0.05, 0.5, 0.95),
    distance: Any = None,
) -> xr.DataArray:
    """Quantiles, with ``ladder_low``, ``ladder_high`` and ``ladders_disagree``."""
    return post._tau_table(top, bottom, levels, direction, distance)


def columns_of_file(model: xr.Dataset, distances: np.ndarray) -> list[LayeredModel]:
    """Of a section or of layers from `read_model`, with any air and sea that it has."""
    stacks = earth_of(model.drop_vars("strike_resistivity", errors="ignore"))(distances)
    return [
        LayeredModel(faces[: n - 1], 1 / horizontal[:n], 1 / vertical[:n])
        for faces, horizontal, vertical, _ in zip(*stacks, strict=True)
        for n in [1 + int(np.isfinite(faces).sum())]
    ]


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


def case(post: Same, condition: str | None, given: str | None, memory: dict[str, Any]) -> Same:
    """``post.given(...).where(...)`` without warnings. ``memory`` keeps its quantities."""
    base = post._given(given, None if post._claims else memory) if given else post
    if not condition:
        return base
    subset = base._where(evaluate(condition, post, memory))
    subset._claims = (*base._claims, condition)
    return subset


def cases(post: Same, named: Mapping[str, Any]) -> dict[str, Same]:
    """The posterior of each scenario."""
    return post._cases(named)


def has_conditions(post: Posterior) -> bool:
    return bool(post._claims)


def estimate(post: Posterior) -> tuple[float, float]:
    """The probability of its conditions and the error of that, without a warning."""
    return post._estimate


def given_count(post: Posterior) -> int:
    """The samples of which its probability is a share."""
    return len(post._whole() if post._supposed is None else post._supposed)


def caveat(post: Posterior) -> str:
    """What to say if its samples are too few."""
    return post._caveat


def prior_estimate(
    post: Posterior, scenario: Scenario, memory: dict[str, Any]
) -> tuple[float, float]:
    """Its probability before the data, and the error of that. It is given what ``post`` is."""
    given = [f"({text})" for text in (scenario.given, post._supposition) if text]
    if post._supposed is not None and post._supposed.condition is None:
        return np.nan, np.nan
    return post._prior_estimate(Scenario(scenario.condition, " & ".join(given) or None), memory)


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


def interfaces_title(post: Posterior) -> str:
    """On a grid they can lie only between its rows, and must not be taken for horizons."""
    return "Twofold steps" if isinstance(post, FieldPosterior) else "Interfaces"


def window_caution(post: ResistivityPosterior, top: float, bottom: float) -> str:
    """What to say of a window that lies wholly outside the depths of the prior."""
    return post._window_caution(top, bottom)


def distances(post: SectionPosterior, count: int) -> np.ndarray:
    return post._distances(None, count)


def moved(post: SectionPosterior, direction: str) -> xr.DataArray:
    """Along distance and depth: whether the data have moved the resistivity off the prior."""
    return post._moved(direction)


def distances_of(post: Marginals) -> np.ndarray:
    return post._distances(None)


def seafloor_at(post: SectionPosterior, distance: float | np.ndarray) -> np.ndarray:
    return post._bathymetry.at(distance)


def layer_index(post: WorldPosterior, name: str) -> int:
    return post.prior._layer(name)


def voxel_centres(post: WorldPosterior, axis: str, count: int) -> np.ndarray:
    return post.prior._centres(axis, count)
