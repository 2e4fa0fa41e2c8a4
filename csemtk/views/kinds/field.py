"""Plots of a random field: its posterior, and draws from it before a run."""

from typing import Any

import holoviews as hv
import numpy as np

from csemtk import _checks as check
from csemtk.earth.field.prior import RandomField
from csemtk.earth.profile import as_profile
from csemtk.posterior.axes import centres
from csemtk.posterior.kinds.field import FieldPosterior
from csemtk.views.drawing import overlays as over
from csemtk.views.drawing import style
from csemtk.views.drawing.cautions import cautioned
from csemtk.views.kinds import section
from csemtk.views.kinds.along_line import model_values, section_panel


class FieldPlots(section.SectionPlots):
    _posterior: FieldPosterior

    def _overview(self, truth: Any = None) -> dict[str, Any]:
        return super()._overview(truth) | {"What the data resolve": self.narrowing(truth)}

    @cautioned
    def most_probable(self, truth: Any = None, *, direction: str = "vertical") -> hv.Overlay:
        """Draw the most probable section, which is there from the start of a run.

        Parameters
        ----------
        truth : optional
            A model whose boundaries are drawn on top.
        direction : {"vertical", "horizontal"}
            Which of the two resistivities to use.

        Returns
        -------
        holoviews.Overlay
        """
        model = self._posterior.most_probable_model()
        others = over.named(truth, None)
        return self._one_model(model, direction, "The most probable section", others)


def plot_draws(
    prior: RandomField,
    count: int = 4,
    *,
    seed: int = 0,
    bathymetry: Any = None,
    direction: str = "vertical",
) -> hv.Layout:
    """Draw some sections from a prior, to see before a run what it expects.

    Parameters
    ----------
    prior : RandomField
        The prior to draw from.
    count : int
        The number of sections.
    seed : int
        The seed of the first section. The others take the seeds that follow.
    bathymetry : optional
        The water depth in m, as for `RandomField.draw`.
    direction : {"vertical", "horizontal"}
        Which of the two resistivities to use.

    Returns
    -------
    holoviews.Layout
    """
    check.instance("prior", prior, RandomField, "a ct.RandomField(...)")
    style.prepare()
    x = centres(np.linspace(*prior.distance, 301))
    floor = as_profile("bathymetry", prior.depth[0] if bathymetry is None else bathymetry)
    depth = centres(np.linspace(floor.at(x).min(), prior.depth[1], 301))
    bounds = float(np.min(prior.log10_resistivity)), float(np.max(prior.log10_resistivity))
    frames = []
    first = check.whole("seed", seed)
    for number in range(first, first + check.whole("count", count, 1, 50)):
        values = model_values(
            prior.draw(number, bathymetry=floor), x, depth, floor.at(x), direction
        )
        title = f"Draw {number} from the prior"
        frames.append(
            section_panel(values, style.RESISTIVITY, title, [], cmap="viridis", clim=bounds)
        )
    return style.panels(frames, 1)
