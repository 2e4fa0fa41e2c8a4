"""The reference pages, which mkdocstrings fills from the docstrings."""

from pathlib import Path

import csemtk as ct

CALLS = {
    "Data": "read write read_model read_seismic select_receiver bin_offsets cut_noisy floor_errors "
    "inspect_data",
    "Surveys": "CSEM CSEM2D CSEMLine MT Sea Noise geometry example feasibility",
    "Priors": "Layers LayeredModel Prospect Prospects RandomField plot_draws Voronoi VoronoiModel",
    "Runs": "invert resume invert_receivers open save_figure CsemtkError InputError StoreError "
    "RunError CsemtkWarning",
    "Other physics": "Forward LogLikelihood Parameters read_receiver_function ReceiverFunction "
    "ReceiverProfile Crust CrustModel World Rock Boundary Gravity Magnetics MTStations "
    "ContactPoints read_obsidian",
}
RESULTS = {
    "A sounding": {
        "post": "posterior.kinds.layered.LayeredPosterior",
        "post.plot": "views.kinds.layered.ColumnPlots",
    },
    "A section": {
        "post": "posterior.kinds.field.FieldPosterior",
        "post.plot": "views.kinds.field.FieldPlots",
    },
    "Prospects under a line": {
        "post": "posterior.kinds.prospects.ProspectPosterior",
        "post.plot": "views.kinds.prospects.ProspectPlots",
    },
    "Voronoi cells": {
        "post": "posterior.kinds.voronoi.VoronoiPosterior",
        "post.plot": "views.kinds.voronoi.VoronoiPlots",
    },
    "Many receivers": {
        "soundings": "posterior.kinds.soundings.Soundings",
        "soundings.plot": "views.kinds.soundings.SoundingsPlots",
    },
    "Other results": {
        "A run in the background": "run.handle.Run",
        "Diagnostics": "posterior.diagnostics.verdict.Diagnostics",
        "A look at the data": "data.inspection.overview.Inspection",
        "Its plots": "views.kinds.inspection.InspectionPlots",
        "A feasibility study": "planning.feasibility.Feasibility",
        "A reality check": "posterior.diagnostics.reality_check.RealityCheck",
        "A vector's posterior": "posterior.kinds.vector.VectorPosterior",
        "A crust's posterior": "posterior.kinds.crust.CrustPosterior",
        "A crust's plots": "views.kinds.crust.CrustPlots",
        "A world's posterior": "posterior.kinds.world.WorldPosterior",
        "A world's plots": "views.kinds.world.WorldPlots",
    },
}


def write(folder: Path) -> None:
    pages = {
        title: {f"ct.{name}": f"{ct._HOMES[name]}.{name}" for name in names.split()}
        for title, names in CALLS.items()
    }
    folder.mkdir()
    for title, entries in (pages | RESULTS).items():
        parts = (f"## {heading}\n\n::: csemtk.{path}\n" for heading, path in entries.items())
        name = title.lower().replace(" ", "-")
        (folder / f"{name}.md").write_text("\n".join([f"# {title}\n", *parts]), "utf-8")
