"""Opening what a run has stored."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

from csemtk.posterior.kinds.soundings import Soundings
from csemtk.posterior.opening import open_posterior
from csemtk.store.format import read_soundings
from csemtk.store.location import Location

if TYPE_CHECKING:
    from csemtk.run.results import AnyPosterior


def open(
    store: Any, *, burn_in: int | None = None, storage_options: Mapping[str, Any] | None = None
) -> "AnyPosterior | Soundings":
    """Return the posterior in a store, as of its last commit. The run may still be going.

    Parameters
    ----------
    store : str or path
        A path or an fsspec URL that `invert` or `invert_receivers` wrote.
    burn_in : int, optional
        Leave out this many steps, in place of the run's own burn-in.
    storage_options : dict, optional
        For fsspec, such as credentials.

    Returns
    -------
    posterior or Soundings
        The posterior. For the store of `invert_receivers`, a mapping from the receivers' names to
        their posteriors.

    Examples
    --------
    >>> post = ct.open("site.zarr")
    >>> post.tau(1500, 2500).dims
    ('sample',)
    """
    location = Location(store, storage_options)
    if read_soundings(location) is not None:
        return Soundings(location, burn_in)
    return cast("AnyPosterior", open_posterior(location, burn_in))
