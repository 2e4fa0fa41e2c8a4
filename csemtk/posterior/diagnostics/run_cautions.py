"""Cautions on the run itself: gaps in its ladders, a poor fit, divergences and audits."""

import math

import numpy as np
import xarray as xr

from csemtk.posterior.diagnostics.audits import audit_cautions
from csemtk.posterior.diagnostics.ladders import ladder_gap
from csemtk.posterior.ensemble import Ensemble

# RMS in stated errors. Above it, the residuals have over twice the stated variance.
POOR_RMS = 1.5
# Share of trajectories that may diverge. A few do in any run, and leave no region out.
_DIVERGENT_SHARE = 0.02


def run_cautions(ensemble: Ensemble, tempering: xr.Dataset) -> list[str]:
    archive = ensemble.archive
    cautions = list(archive.run.commit.notes.get("cautions", ()))
    if gap := ladder_gap(tempering):
        cautions.append(f"{gap}, so the hotter ones help little. Use more temperatures.")
    idle = np.flatnonzero(tempering.round_trips.values == 0).tolist()
    if 0 < len(idle) < len(archive.beta):
        cautions.append(
            f"In the ladders {idle} no chain has travelled from the hottest rung to T = 1, so they "
            "may have missed a mode. Run for longer."
        )
    for index, (kind, noise) in archive.noises.items():
        if ensemble.shape[0] and (noise.distribution, noise.scale) == ("gaussian", "known"):
            squares = np.median(ensemble.stored(f"chi_squared_{index}"))
            if (rms := math.sqrt(squares / archive.rows[index])) > POOR_RMS:
                cautions.append(
                    f"The {kind} data are fitted to an RMS of {rms:.2f} only, so the posterior is "
                    "overconfident. Check the data and the prior, or let the error scale be "
                    "unknown: ct.Noise(scale='integrated')."
                )
    divergences = divergences_of(ensemble)
    if divergences and divergences[0] > _DIVERGENT_SHARE * divergences[1]:
        cautions.append(
            f"{divergences[0]} of {divergences[1]:,} trajectories diverged, so the chains may "
            "avoid a sharply curved part of the posterior. Run again with a longer burn_in."
        )
    return cautions + audit_cautions(archive.run.commit.notes)


def divergences_of(ensemble: Ensemble) -> tuple[int, int] | None:
    """At T = 1 after burn-in: how many trajectories diverged, and how many there were."""
    run = ensemble.archive.run
    cold = ensemble.archive.beta == 1
    counters = run.description.get("counters", {})
    places = [place for name, place in counters.items() if name.startswith("divergences")]
    if not places:
        return None
    moves, entries = np.transpose(places)
    diverged = run.checkpoint["tuning"][cold][:, entries]
    return int(diverged.sum()), int(run.checkpoint["move_tally"][cold][:, moves, 0].sum())
