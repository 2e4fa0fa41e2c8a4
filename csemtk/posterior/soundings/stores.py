"""Opening the store of each sounding."""

from collections.abc import Mapping
from typing import NamedTuple, cast

from csemtk.errors import StoreError
from csemtk.posterior.contract import internals
from csemtk.posterior.opening import open_posterior
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.store.format import read_soundings
from csemtk.store.location import Location


class Opened(NamedTuple):
    """Both go by the name of the receiver."""

    posteriors: dict[str, ResistivityPosterior]
    failures: dict[str, str]


def open_soundings(
    location: Location, burn_in: int | None, known: Mapping[str, ResistivityPosterior]
) -> Opened:
    """Those that are ``known`` stay the same objects, unless their runs have gone on."""
    opened = Opened({}, {})
    for name, entry in (read_soundings(location) or {}).items():
        store = location.child(entry["folder"])
        if entry["failure"] or store.is_empty():
            opened.failures[name] = entry["failure"] or "Its run has not started."
            continue
        try:
            if name in known:
                opened.posteriors[name] = internals(known[name]).latest()
            else:
                opened.posteriors[name] = cast(ResistivityPosterior, open_posterior(store, burn_in))
        except StoreError as error:
            opened.failures[name] = str(error)
    return opened
