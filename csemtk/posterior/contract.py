"""What the rest of csemtk may ask of a result beyond its public interface.

A member of a posterior without an underscore is promised to users for ever. So all that views,
exports and runs need stands on one internal object, and ``internals(result)`` is the one way to it.
`Internals` is what any result gives. `PosteriorInternals` and `SoundingsInternals` add what one
posterior, or many soundings, give as well.
"""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import xarray as xr

if TYPE_CHECKING:
    from csemtk.posterior.base import Posterior
    from csemtk.posterior.diagnostics.cautions import Cautions
    from csemtk.posterior.domains.base import Domain
    from csemtk.posterior.domains.place import Places
    from csemtk.posterior.offers import Offers
    from csemtk.posterior.resistivity.statistics import ResistivityStatistics

Kind = TypeVar("Kind", bound="Internals", covariant=True)


class HasInternals(Protocol[Kind]):
    @property
    def _internals(self) -> Kind:
        """What other packages may use of a result. Only `internals` reads it."""


def internals(result: HasInternals[Kind]) -> Kind:
    """The internal side of a posterior, or of many soundings."""
    return result._internals


class Internals(ABC):
    @property
    @abstractmethod
    def name(self) -> str:
        """The path or the URL of the store."""

    @property
    @abstractmethod
    def folder(self) -> Path | None:
        """That of the store. None for one at a URL."""

    @property
    @abstractmethod
    def is_finished(self) -> bool:
        """Whether the run has ended, so that there is nothing to follow."""

    @property
    @abstractmethod
    def is_whole(self) -> bool:
        """Whether it is the run's own ensemble, neither selected nor reweighted."""

    @abstractmethod
    def latest(self) -> Any:
        """The whole result as of the store's last commit; the same object if none is new."""

    @property
    @abstractmethod
    def offers(self) -> "Offers":
        """What it declares that it has."""

    @property
    @abstractmethod
    def domain(self) -> "Domain":
        """Its places and depths. It raises `InputError` if its models have no columns."""

    @property
    @abstractmethod
    def resistivity(self) -> "ResistivityStatistics":
        """The arithmetic on its columns. It raises `InputError` if it has no resistivity."""

    @property
    @abstractmethod
    def tables(self) -> list[xr.Dataset]:
        """The electromagnetic data that were inverted."""

    @property
    @abstractmethod
    def cautions(self) -> "Cautions":
        """What must follow it into every plot and file."""

    @property
    @abstractmethod
    def supposition(self) -> str:
        """The condition of ``given``, as Python. Empty if nothing is given."""

    @property
    def restriction(self) -> str:
        """The conditions of ``where``, as Python. Empty if there are none."""
        return ""

    @property
    def is_reweighted_or_hot(self) -> bool:
        """Whether its samples are other than the run's own at T = 1."""
        return False

    @property
    @abstractmethod
    def posteriors(self) -> list["Posterior"]:
        """One for each run that it holds."""

    @abstractmethod
    def answering(self, places: "Places") -> list[tuple["Posterior", "Cautions"]]:
        """For each place, the posterior that answers there, and its cautions."""

    @property
    def without_result(self) -> dict[str, str]:
        """From the name of each sounding that has no sample to the reason."""
        return {}
