"""Opening what a run has stored."""

from collections.abc import Mapping
from typing import Any

from csemtk.posterior.base import Posterior
from csemtk.posterior.opening import open_posterior
from csemtk.posterior.soundings import Soundings
from csemtk.store.format import read_soundings
from csemtk.store.location import Location


def open(
    store: Any, *, burn_in: int | None = None, storage_options: Mapping[str, Any] | None = None
) -> Posterior | Soundings:
    """The posterior in a store, as of its last commit. The run may still be going.

    For the store of `invert_receivers`, a mapping from receivers to their posteriors.

    Parameters
    ----------
    burn_in
        Leave out this many steps, in place of the run's own burn-in.
    storage_options
        For fsspec.

    Returns
    -------
    The posterior, or the mapping.
    """
    location = Location(store, storage_options)
    if read_soundings(location) is not None:
        return Soundings(location, burn_in)
    return open_posterior(location, burn_in)
