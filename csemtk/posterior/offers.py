"""What a posterior declares that it has, so that nothing above it asks for its kind."""

from dataclasses import dataclass
from typing import NamedTuple


class Count(NamedTuple):
    """The quantity that holds the dimension of a trans-dimensional model."""

    name: str
    most: int


@dataclass(frozen=True)
class Offers:
    directions: tuple[str, ...] = ()
    """Those of its resistivity. With any, it has all that a `ResistivityPosterior` has."""
    distance: tuple[float, float] | None = None
    """The range of its section, m. With one, it has all that a `SectionPosterior` has."""
    count: Count | None = None
    most_probable: bool = False
    """Whether it has a most probable model, even before its first sample."""
    tabs: str = ""
    """The module of `views` whose ``tabs`` the dashboard shows, if it has tabs of its own."""
