"""Whether a run can be trusted, and what to do if not."""

import math
import textwrap
from dataclasses import dataclass

import numpy as np
import xarray as xr

from csemtk._html import BAD, GOOD, HEED
from csemtk.posterior.convergence import convergence
from csemtk.posterior.ensemble import Ensemble, in_parallel

R_HAT, EFFECTIVE_SIZE = 1.01, 400.0
PILE, MARGIN = 0.25, 0.02
"""Mass is piled on a bound if this share of it lies within this share of the prior's range."""
_POOR_SWAPS, _POOR_FIT = 0.05, 1.5
_FORWARD_ERROR = 0.1


@dataclass(frozen=True, repr=False, eq=False)
class Diagnostics:
    """The evidence on the convergence of a run. Print it for a report that ends in a verdict."""

    converged: bool
    verdict: str
    """In plain words, with what to do next."""
    quantities: xr.Dataset
    """``r_hat``, ``ess_bulk``, ``ess_tail`` and ``autocorrelation_time``, along ``quantity``."""
    tempering: xr.Dataset
    """``temperature``, ``acceptance`` of each move, ``swap_acceptance`` and ``round_trips``."""
    stuck_ladders: list[int]
    """Ladders that fit far worse than the best. Their samples are kept."""
    cautions: list[str]
    """What more steps will not cure, such as posterior mass piled on a bound of the prior."""

    @property
    def _colour(self) -> str:
        return BAD if not self.converged else HEED if self.cautions else GOOD

    def __repr__(self) -> str:
        worst = self.quantities.to_dataframe().sort_values("ess_bulk").head(8)
        rungs = self.tempering.acceptance.to_pandas()
        rungs.insert(0, "T", self.tempering.temperature.median("ladder").values)
        rungs["swap up"] = [*np.diag(self.tempering.swap_acceptance.values, 1), np.nan]
        formats = {"r_hat": "{:.3f}".format} | dict.fromkeys(worst.columns[1:], "{:,.0f}".format)
        return "\n\n".join(
            [
                f"The slowest of {self.quantities.sizes['quantity']} quantities:\n"
                + worst.to_string(formatters=formats, index_names=False),
                "Acceptance by rung:\n"
                + rungs.to_string(float_format="{:.2f}".format, na_rep="-", index_names=False),
                f"Round trips by ladder: {self.tempering.round_trips.values.tolist()}",
                *(textwrap.fill(text, 100) for text in [*self.cautions, self.verdict]),
            ]
        )


def diagnose(
    ensemble: Ensemble,
    monitored: dict[str, np.ndarray],
    cautions: list[str],
    r_hat: float,
    effective_size: float,
) -> Diagnostics:
    """``monitored`` holds quantities along the samples of the whole ensemble at T = 1."""
    draws, ladders, _ = ensemble.shape
    series = [values.reshape(ensemble.shape) for values in monitored.values()]
    r_hats, bulk, tail = np.array(in_parallel(convergence, series)).T
    steps = draws * ensemble.archive.thin * ladders * len(ensemble.rungs)
    quantities = xr.Dataset(
        {
            "r_hat": ("quantity", r_hats),
            "ess_bulk": ("quantity", bulk),
            "ess_tail": ("quantity", tail),
            "autocorrelation_time": ("quantity", steps / bulk, {"units": "steps"}),
        },
        {"quantity": list(monitored)},
    )
    tempering = _tempering(ensemble)
    log_likelihood = monitored["log-likelihood"].reshape(ensemble.shape)
    stuck = _stuck_ladders(log_likelihood)
    fault = _fault(ensemble, quantities, log_likelihood, stuck, r_hat, effective_size)
    cautions = _cautions(ensemble, tempering) + cautions
    if fault:
        verdict = f"NOT CONVERGED: {fault}"
    else:
        verdict = (
            f"Converged: {ladders} independent ladders agree (R-hat at most "
            f"{np.nanmax(r_hats):.3f}), with at least {np.nanmin([bulk, tail]):,.0f} effective "
            "samples of every quantity."
        )
        verdict += " That does not make the model right: heed the cautions." if cautions else ""
    return Diagnostics(not fault, verdict, quantities, tempering, stuck, cautions)


def _tempering(ensemble: Ensemble) -> xr.Dataset:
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


def _stuck_ladders(log_likelihood: np.ndarray) -> list[int]:
    """Those whose usual fit is worse than nearly anything that the best ladder visits."""
    if not len(log_likelihood):
        return []
    low, median = np.quantile(log_likelihood, [0.01, 0.5], axis=(0, 2), method="lower")
    return np.flatnonzero(median < low[median.argmax()]).tolist()


def _fault(
    ensemble: Ensemble,
    quantities: xr.Dataset,
    log_likelihood: np.ndarray,
    stuck: list[int],
    r_hat: float,
    effective_size: float,
) -> str:
    """The first reason not to trust the run, with its remedy; empty if there is none."""
    archive, (draws, ladders, cold) = ensemble.archive, ensemble.shape
    step, burn_in = archive.run.commit.step, ensemble.first * archive.thin
    hotter = "Run again with a longer burn_in and more temperatures (or a higher hottest=)."
    if not draws:
        return f"the run is at step {step:,}, and has no sample after burn-in. Wait, or resume it."
    if not np.isfinite(log_likelihood).all():
        return f"some samples have a likelihood of zero. Check the prior's bounds. {hotter}"
    sizes = np.fmin(quantities.ess_bulk, quantities.ess_tail)
    if sizes.isnull().all():
        return "there are too few samples to judge, or the chains never moved. Resume the run."
    size, disagreement = float(sizes.min()), float(quantities.r_hat.max())
    names = quantities.quantity.values
    slowest, furthest = names[np.nanargmin(sizes)], names[np.nanargmax(quantities.r_hat)]
    shortfall = max(2.0, 1.3 * effective_size / size)
    longer = f"Resume to about {float(f'{burn_in + shortfall * (step - burn_in):.1e}'):,.0f} steps"
    if stuck:
        return (
            f"the ladders {stuck} fit far worse than the others, and are stuck. They are kept, "
            f"since dropping them biases the posterior. {hotter}"
        )
    if disagreement > 1.2:
        return (
            f"the chains disagree on {furthest} (R-hat {disagreement:.2f}). The run is far too "
            f"short, or ladders are stuck in different modes. Resume to {5 * step:,} steps or "
            f"more; if that does not help: {hotter[0].lower()}{hotter[1:]}"
        )
    if size < effective_size:
        return f"{slowest} has {size:,.0f} effective samples, of {effective_size:,.0f}. {longer}."
    if disagreement > r_hat:
        return f"R-hat of {furthest} is {disagreement:.3f}, above {r_hat:g}. {longer}."
    if ladders == 1:
        return "one ladder cannot show that it found every mode. Run again with ladders=4."
    if archive.beta.shape[1] > cold and not archive.run.checkpoint["round_trips"].any():
        return f"no chain has travelled from the hottest rung to T = 1. {hotter}"
    return ""


def _cautions(ensemble: Ensemble, tempering: xr.Dataset) -> list[str]:
    archive = ensemble.archive
    cautions = list(archive.run.commit.notes.get("cautions", ()))
    if gap := ladder_gap(tempering):
        cautions.append(f"{gap}, so the hotter ones help little. Use more temperatures.")
    idle = np.flatnonzero(tempering.round_trips.values == 0).tolist()
    if 0 < len(idle) < len(archive.beta):
        cautions.append(
            f"In the ladders {idle} no chain has travelled from the hottest rung to T = 1, so they "
            "may have missed a mode. Run for longer, or raise chains_per_actor."
        )
    for index, (kind, noise) in archive.noises.items():
        if ensemble.shape[0] and (noise.distribution, noise.scale) == ("gaussian", "known"):
            squares = np.median(ensemble.stored(f"chi_squared_{index}"))
            if (rms := math.sqrt(squares / archive.rows[index])) > _POOR_FIT:
                cautions.append(
                    f"The {kind} data are fitted to an RMS of {rms:.2f} only, so the posterior is "
                    "overconfident. Check the data and the prior, or let the error scale be "
                    "unknown: ct.Noise(scale='integrated')."
                )
    if text := forward_error_caution(archive.run.commit.notes.get("forward_error", 0.0)):
        cautions.append(text)
    return cautions


def ladder_gap(tempering: xr.Dataset) -> str:
    """The neighbours that hardly ever swap, in words; empty if there are none."""
    neighbours = np.diag(tempering.swap_acceptance.values, 1)
    if not (neighbours < _POOR_SWAPS).any():
        return ""
    rung = int(np.nanargmin(neighbours))
    return f"Rungs {rung} and {rung + 1} swap only {neighbours[rung]:.1%} of the time"


def forward_error_caution(error: float) -> str:
    if error <= _FORWARD_ERROR:
        return ""
    return (
        f"On the posterior's own models the fast forward model is off by up to {error:.2g} data "
        "errors, which may bias the result. Narrow the prior and run again, and please report it."
    )
