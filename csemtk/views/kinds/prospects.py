"""Plots of the posterior of prospects."""

from csemtk.views.kinds.field import FieldPlots


class ProspectPlots(FieldPlots):
    """The plots of a run with `Prospects`."""
