"""Plots of the posterior of a section of Voronoi cells."""

from typing import Any

import holoviews as hv

from csemtk.earth.voronoi.model import VoronoiModel
from csemtk.views.drawing.style import DEPTH, DISTANCE, styled
from csemtk.views.kinds import section


class VoronoiPlots(section.SectionPlots):
    def _model_marks(self, model: VoronoiModel) -> tuple[list[Any], str]:
        nodes = hv.Scatter((model.distance / 1000, model.depth), DISTANCE, DEPTH)
        marks = [styled(nodes, color="white", line_color="black", size=5)]
        return marks, f"One model, of {len(model.depth)} cells"
