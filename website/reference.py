"""The reference pages, which mkdocstrings fills from the docstrings."""

from pathlib import Path

import csemtk as ct

CALLS = {
    "Data": "read write read_model read_seismic select_receiver bin_offsets cut_noisy floor_errors "
    "inspect_data",
    "Surveys": "CSEM CSEM2D CSEMLine MT Sea Noise geometry example feasibility",
    "Priors": "Layers LayeredModel RandomField plot_draws Voronoi VoronoiModel",
    "Runs": "invert resume invert_receivers open save_figure CsemtkError InputError StoreError "
    "RunError CsemtkWarning",
    "Other physics": "Forward LogLikelihood Parameters read_receiver_function ReceiverFunction "
    "ReceiverProfile Crust CrustModel World Rock Boundary Gravity Magnetics MTStations "
    "ContactPoints read_obsidian",
}
RESULTS = {
    "A sounding": {
        "post": "posterior.layered.LayeredPosterior",
        "post.plot": "views.layered.Plots",
    },
    "A section": {"post": "posterior.field.FieldPosterior", "post.plot": "views.field.Plots"},
    "Voronoi cells": {
        "post": "posterior.voronoi.VoronoiPosterior",
        "post.plot": "views.voronoi.Plots",
    },
    "Many receivers": {
        "soundings": "posterior.soundings.Soundings",
        "soundings.plot": "views.soundings.Plots",
    },
    "Other results": {
        "A run in the background": "run.handle.Run",
        "Diagnostics": "posterior.diagnostics.Diagnostics",
        "A look at the data": "data.inspection.overview.Inspection",
        "Its plots": "views.inspection.Plots",
        "A feasibility study": "planning.feasibility.Feasibility",
        "A reality check": "posterior.reality_check.RealityCheck",
        "A vector's posterior": "posterior.vector.VectorPosterior",
        "A crust's posterior": "posterior.crust.CrustPosterior",
        "A crust's plots": "views.crust.Plots",
        "A world's posterior": "posterior.world.WorldPosterior",
        "A world's plots": "views.world.Plots",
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
