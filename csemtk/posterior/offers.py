"""What a posterior declares that it has, so that nothing above it asks for its kind."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


class Count(NamedTuple):
    """The quantity that holds the dimension of a trans-dimensional model."""

    name: str
    most: int


class Export(NamedTuple):
    """A format that ``post.export`` can write."""

    content: Literal["section", "cube", "table"]
    """It decides which arguments of ``export`` apply, and what the writer is given."""
    writer: str
    """A module of `exports` and a function in it. After the `Exported` result and before the
    path, it takes the statistic of a section, the rows of a table, or nothing for a cube."""


SECTION_EXPORTS = {
    ".sgy": Export("section", "segy.write"),
    ".segy": Export("section", "segy.write"),
    ".resistivity": Export("section", "mare2dem.write"),
}
CUBE_EXPORTS = {".nc": Export("cube", "netcdf.write")}
TABLE_EXPORTS = {
    ".csv": Export("table", "tables.write_csv"),
    ".geojson": Export("table", "tables.write_geojson"),
}
LINE_EXPORTS = SECTION_EXPORTS | CUBE_EXPORTS | TABLE_EXPORTS


@dataclass(frozen=True)
class Offers:
    directions: tuple[str, ...] = ()
    """The directions of resistivity that the posterior offers, such as "vertical". Empty if it
    has no resistivity."""
    distance: tuple[float, float] | None = None
    """The range of its section along the line, m. None if it has no section."""
    exports: Mapping[str, Export] = field(default_factory=dict)
    """The formats that it can be written in, by the ending of the file."""
    count: Count | None = None
    interfaces: str = "Interfaces"
    """What plots call the steps in its columns."""
    most_probable: bool = False
    """Whether it has a most probable model, even before its first sample."""
    prospects: tuple[str, ...] = ()
    """The names of its prospects, if it has any."""
    tabs: str = ""
    """The module of `views` whose ``tabs`` the dashboard shows, if it has tabs of its own."""

    @property
    def statistic(self) -> str:
        """That of a section, unless another is asked for. A median would drop a thin prospect."""
        return "expected" if self.prospects else "median"
