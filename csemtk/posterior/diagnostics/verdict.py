"""Whether a run can be trusted, and what to do if not."""

import textwrap
from dataclasses import dataclass

import numpy as np
import xarray as xr

from csemtk._html import BAD, GOOD, HEED
from csemtk.posterior.diagnostics.convergence import convergence
from csemtk.posterior.diagnostics.ladders import stuck_ladders, tempering_of
from csemtk.posterior.diagnostics.run_cautions import divergences_of, run_cautions
from csemtk.posterior.ensemble import Ensemble, in_parallel

# The largest R-hat that counts as converged, as Vehtari et al. (2021) advise.
R_HAT = 1.01
# The fewest effective samples that do, from the same paper: 100 for each of four chains.
EFFECTIVE_SIZE = 400.0
# R-hat above which the chains lie in different regions, so no effective size predicts the steps.
_FAR_APART = 1.2
# Factor on the steps that are advised, since the effective size behind them is itself rough.
_SPARE = 1.3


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
                _slowest(self.quantities, "quantities", count=8),
                *([] if self.cells is None else [_slowest(self.cells, "single cells", count=4)]),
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


def _slowest(table: xr.Dataset, noun: str, *, count: int) -> str:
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
    cells: dict[str, np.ndarray],
    *,
    r_hat: float,
    effective_size: float,
) -> Diagnostics:
    """``monitored`` and ``cells`` hold quantities along the samples of the whole run at T = 1."""
    quantities = _measure(ensemble, monitored)
    tempering = tempering_of(ensemble)
    single = _measure(ensemble, cells) if cells else None
    log_likelihood = monitored["log-likelihood"].reshape(ensemble.shape)
    stuck = stuck_ladders(log_likelihood)
    fault = _fault(ensemble, quantities, log_likelihood, stuck, r_hat, effective_size)
    cautions = run_cautions(ensemble, tempering) + cautions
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
    divergences = divergences_of(ensemble)
    notes = ensemble.archive.run.commit.notes
    return Diagnostics(
        not fault,
        verdict,
        quantities,
        tempering,
        stuck,
        cautions,
        cells=single,
        divergences=divergences[0] if divergences else None,
        mesh_error=notes.get("mesh_error"),
    )


def _least_size(table: xr.Dataset) -> float:
    return float(np.fmin(table.ess_bulk, table.ess_tail).min())


def _fault(
    ensemble: Ensemble,
    quantities: xr.Dataset,
    log_likelihood: np.ndarray,
    stuck: list[int],
    r_hat: float,
    effective_size: float,
) -> str:
    """The first reason not to trust the run, with its remedy; empty if there is none."""
    archive = ensemble.archive
    draws, ladders, cold = ensemble.shape
    step = archive.run.commit.step
    burn_in = ensemble.first * archive.thin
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
    size = float(sizes.min())
    disagreement = float(quantities.r_hat.max())
    names = quantities.quantity.values
    slowest = names[np.nanargmin(sizes)]
    furthest = names[np.nanargmax(quantities.r_hat)]
    shortfall = max(2.0, _SPARE * effective_size / size)
    longer = f"Resume to about {float(f'{burn_in + shortfall * (step - burn_in):.1e}'):,.0f} steps"
    if stuck:
        return (
            f"the ladders {stuck} fit far worse than the others, and are stuck. They are kept, "
            f"since dropping them biases the posterior. {hotter}"
        )
    if disagreement > _FAR_APART:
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
