"""From a store to the posterior of its kind of prior."""

from importlib import import_module

from csemtk import _checks as check
from csemtk._records import recorded_class
from csemtk.earth.prior import Prior
from csemtk.errors import InputError, StoreError, warn
from csemtk.posterior.base import Posterior
from csemtk.posterior.ensemble import Ensemble
from csemtk.posterior.stored import Archive
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun


def open_posterior(location: Location, burn_in: int | None = None) -> Posterior:
    archive = Archive(StoredRun(location))
    kind = archive.run.description["prior"]["kind"]
    tuned = archive.settings["burn_in"]
    if not issubclass(prior := recorded_class(kind), Prior):
        raise StoreError(f"{location.name} is damaged: it records a {kind} as its prior.")
    if burn_in is None:
        burn_in = tuned
    elif check.whole("burn_in", burn_in) // archive.thin >= archive.run.commit.draws:
        raise InputError(
            f"burn_in={burn_in:,} leaves nothing of {archive.run.commit.step:,} steps."
        )
    elif burn_in < tuned:
        warn(
            f"The run was heated and tuned until step {tuned:,}. Samples before that are not from "
            "the posterior: use them to look at burn-in only."
        )
    cold_rungs = archive.settings["temperatures"].count(1)
    cold = Ensemble(archive, int(burn_in) // archive.thin, range(cold_rungs))
    module, name = prior._POSTERIOR.split(".")
    return getattr(import_module(f"csemtk.posterior.kinds.{module}"), name)(cold, cold)
