"""Whether a run can be trusted, and what to do if not."""

import math
import textwrap
from dataclasses import dataclass

import numpy as np
import xarray as xr

from csemtk._html import BAD, GOOD, HEED
from csemtk.posterior.diagnostics.audits import audit_cautions
from csemtk.posterior.diagnostics.convergence import convergence
from csemtk.posterior.ensemble import Ensemble, in_parallel

R_HAT, EFFECTIVE_SIZE = 1.01, 400.0
_POOR_SWAPS, _POOR_FIT = 0.05, 1.5
_DIVERGENT_SHARE = 0.02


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
    cells: xr.Dataset | None = None
    """For a `RandomField`: the same as ``quantities``, for single cells. The data do not resolve
    those, so they mix more slowly and do not decide the verdict."""
    divergences: int | None = None
    """Hamiltonian trajectories at T = 1 that were given up after burn-in."""
    mesh_error: float | None = None
    """For `CSEM2D`, once the run has ended: the RMS gap between the sampler's mesh and the fine
    one on models of the posterior, in data errors."""

    def __repr__(self) -> str:
        rungs = self.tempering.acceptance.to_pandas()
        rungs.insert(0, "T", self.tempering.temperature.median("ladder").values)
        rungs["swap up"] = [*np.diag(self.tempering.swap_acceptance.values, 1), np.nan]
        return "\n\n".join(
            [
                _slowest(self.quantities, 8, "quantities"),
                *([] if self.cells is None else [_slowest(self.cells, 4, "single cells")]),
                "Acceptance by rung:\n"
                + rungs.to_string(float_format="{:.2f}".format, na_rep="-", index_names=False),
                f"Round trips by ladder: {self.tempering.round_trips.values.tolist()}",
                *([] if self.divergences is None else [f"Divergences: {self.divergences}"]),
                *(
                    []
                    if self.mesh_error is None
                    else [f"Mesh error: {self.mesh_error:.2f} (RMS, in data errors)"]
                ),
                *(textwrap.fill(text, 100) for text in [*self.cautions, self.verdict]),
            ]
        )


def colour_of(diagnostics: Diagnostics) -> str:
    """That of the banner around its verdict."""
    return BAD if not diagnostics.converged else HEED if diagnostics.cautions else GOOD


def _slowest(table: xr.Dataset, count: int, noun: str) -> str:
    worst = table.to_dataframe().sort_values("ess_bulk").head(count)
    formats = {"r_hat": "{:.3f}".format} | dict.fromkeys(worst.columns[1:], "{:,.0f}".format)
    text = worst.to_string(formatters=formats, index_names=False)
    return f"The slowest of {table.sizes['quantity']} {noun}:\n{text}"


def _measure(ensemble: Ensemble, monitored: dict[str, np.ndarray]) -> xr.Dataset:
    draws, ladders, _ = ensemble.shape
    series = [values.reshape(ensemble.shape) for values in monitored.values()]
    r_hats, bulk, tail = np.array(in_parallel(convergence, series)).T
    steps = draws * ensemble.archive.thin * ladders * len(ensemble.rungs)
    return xr.Dataset(
        {
            "r_hat": ("quantity", r_hats),
            "ess_bulk": ("quantity", bulk),
            "ess_tail": ("quantity", tail),
            "autocorrelation_time": ("quantity", steps / bulk, {"units": "steps"}),
        },
        {"quantity": list(monitored)},
    )


def diagnose(
    ensemble: Ensemble,
    monitored: dict[str, np.ndarray],
    cautions: list[str],
    r_hat: float,
    effective_size: float,
    cells: dict[str, np.ndarray],
) -> Diagnostics:
    """``monitored`` and ``cells`` hold quantities along the samples of the whole run at T = 1."""
    quantities, tempering = _measure(ensemble, monitored), _tempering(ensemble)
    single = _measure(ensemble, cells) if cells else None
    log_likelihood = monitored["log-likelihood"].reshape(ensemble.shape)
    stuck = _stuck_ladders(log_likelihood)
    fault = _fault(ensemble, quantities, log_likelihood, stuck, r_hat, effective_size)
    cautions = _cautions(ensemble, tempering) + cautions
    if fault:
        verdict = f"NOT CONVERGED: {fault}"
    else:
        verdict = (
            f"Converged: {ensemble.shape[1]} independent ladders agree (R-hat at most "
            f"{quantities.r_hat.max():.3f}), with at least {_least_size(quantities):,.0f} "
            f"effective samples of every {'quantity' if single is None else 'window'}."
        )
        if single is not None:
            verdict += (
                f" Single cells have an R-hat of up to {single.r_hat.max():.2f}, and at least "
                f"{_least_size(single):,.0f} effective samples."
            )
        verdict += " That does not make the model right: heed the cautions." if cautions else ""
    divergences, notes = _divergences(ensemble), ensemble.archive.run.commit.notes
    further = single, divergences[0] if divergences else None, notes.get("mesh_error")
    return Diagnostics(not fault, verdict, quantities, tempering, stuck, cautions, *further)


def _least_size(table: xr.Dataset) -> float:
    return float(np.fmin(table.ess_bulk, table.ess_tail).min())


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
    if archive.beta.shape[1] == 1:
        hotter = "Run again with a longer burn_in, or with tempering (temperatures=3)."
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
            "may have missed a mode. Run for longer."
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
    divergences = _divergences(ensemble)
    if divergences and divergences[0] > _DIVERGENT_SHARE * divergences[1]:
        cautions.append(
            f"{divergences[0]} of {divergences[1]:,} trajectories diverged, so the chains may "
            "avoid a sharply curved part of the posterior. Run again with a longer burn_in."
        )
    return cautions + audit_cautions(archive.run.commit.notes)


def _divergences(ensemble: Ensemble) -> tuple[int, int] | None:
    """At T = 1 after burn-in: how many trajectories diverged, and how many there were."""
    run, cold = ensemble.archive.run, ensemble.archive.beta == 1
    counters = run.description.get("counters", {})
    places = [place for name, place in counters.items() if name.startswith("divergences")]
    if not places:
        return None
    moves, entries = np.transpose(places)
    diverged = run.checkpoint["tuning"][cold][:, entries]
    return int(diverged.sum()), int(run.checkpoint["move_tally"][cold][:, moves, 0].sum())


def ladder_gap(tempering: xr.Dataset) -> str:
    """The neighbours that hardly ever swap, in words; empty if there are none."""
    neighbours = np.diag(tempering.swap_acceptance.values, 1)
    if not (neighbours < _POOR_SWAPS).any():
        return ""
    rung = int(np.nanargmin(neighbours))
    return f"Rungs {rung} and {rung + 1} swap only {neighbours[rung]:.1%} of the time"
