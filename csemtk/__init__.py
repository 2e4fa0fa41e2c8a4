"""Bayesian inversion of marine controlled-source electromagnetic data.

The names listed here are the public interface; everything in the subpackages is internal.
They load on first use, so that a worker or ``csemtk --help`` imports only what it needs.
"""

from importlib import import_module
from typing import Any

from csemtk._version import __version__ as __version__

_HOMES = {
    "Forward": "surveys.custom.survey",
    "LogLikelihood": "surveys.custom.survey",
    "Parameters": "earth.vector.prior",
    "invert": "run.api",
    "invert_receivers": "run.receivers",
    "open": "run.opening",
    "resume": "run.api",
    "CSEM": "surveys.csem.survey",
    "CSEMLine": "surveys.line.survey",
    "CSEM2D": "surveys.section.survey",
    "RandomField": "earth.field.prior",
    "Prospect": "earth.prospects.prospect",
    "Prospects": "earth.prospects.prior",
    "Voronoi": "earth.voronoi.prior",
    "VoronoiModel": "earth.voronoi.model",
    "LayeredModel": "earth.model",
    "Layers": "earth.layers.prior",
    "MT": "surveys.mt.survey",
    "Noise": "surveys.noise.model",
    "Sea": "earth.model",
    "geometry": "surveys.csem.geometry",
    "CsemtkError": "errors",
    "CsemtkWarning": "errors",
    "InputError": "errors",
    "RunError": "errors",
    "StoreError": "errors",
    "bin_offsets": "data.preparation.binning",
    "cut_noisy": "data.preparation.selection",
    "example": "_examples",
    "floor_errors": "data.preparation.floor",
    "feasibility": "planning.feasibility",
    "inspect_data": "data.inspection.overview",
    "read_seismic": "data.formats.segy",
    "read": "data.read",
    "read_model": "data.formats.models.read",
    "plot_draws": "views.kinds.field",
    "save_figure": "views.drawing.export",
    "select_receiver": "data.preparation.selection",
    "write": "data.write",
    "Crust": "earth.crust.prior",
    "CrustModel": "earth.crust.model",
    "ReceiverFunction": "surveys.seismic.receiver_function",
    "ReceiverProfile": "surveys.seismic.receiver_profile",
    "read_receiver_function": "data.formats.receiver_function",
    "Boundary": "earth.world.boundary",
    "Rock": "earth.world.rock",
    "World": "earth.world.prior",
    "Gravity": "surveys.world.potential",
    "Magnetics": "surveys.world.potential",
    "MTStations": "surveys.world.stations",
    "ContactPoints": "surveys.world.contacts",
    "read_obsidian": "_obsidian",
}
__all__ = sorted(_HOMES.keys() - {"open"})  # a star import must not hide the built-in


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'csemtk' has no attribute {name!r}")
    return getattr(import_module(f"csemtk.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
