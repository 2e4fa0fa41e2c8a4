"""How the ladders behave: their moves, swaps and round trips, and whether any is stuck."""

import numpy as np
import xarray as xr

from csemtk.posterior.ensemble import Ensemble

# Share of swaps accepted between neighbouring rungs, below which chains hardly pass that gap.
_POOR_SWAPS = 0.05


def tempering_of(ensemble: Ensemble) -> xr.Dataset:
    run = ensemble.archive.run
    moves, swaps = (run.checkpoint[name].sum(axis=0) for name in ("move_tally", "swap_tally"))
    used = np.array(list(run.description["moves"].values())) > 0
    swaps = swaps + swaps.transpose(1, 0, 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        return xr.Dataset(
            {
                "temperature": (("ladder", "rung"), 1 / ensemble.archive.beta),
                "acceptance": (("rung", "move"), (moves[..., 1] / moves[..., 0])[:, used]),
                "swap_acceptance": (("rung", "other_rung"), swaps[..., 1] / swaps[..., 0]),
                "round_trips": ("ladder", run.checkpoint["round_trips"].sum(axis=1)),
            },
            {"move": np.array(list(run.description["moves"]))[used], "rung": range(len(moves))},
        )


def stuck_ladders(log_likelihood: np.ndarray) -> list[int]:
    """Those whose usual fit is worse than nearly anything that the best ladder visits."""
    if not len(log_likelihood):
        return []
    low, median = np.quantile(log_likelihood, [0.01, 0.5], axis=(0, 2), method="lower")
    return np.flatnonzero(median < low[median.argmax()]).tolist()


def ladder_gap(tempering: xr.Dataset) -> str:
    """The neighbours that hardly ever swap, in words; empty if there are none."""
    neighbours = np.diag(tempering.swap_acceptance.values, 1)
    if not (neighbours < _POOR_SWAPS).any():
        return ""
    rung = int(np.nanargmin(neighbours))
    return f"Rungs {rung} and {rung + 1} swap only {neighbours[rung]:.1%} of the time"
