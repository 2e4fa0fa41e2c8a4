"""The posterior of a map, under any prior that gives the column at a position x and y."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from csemtk.earth.map import MapPrior
from csemtk.posterior.domains.map import OverMap
from csemtk.posterior.domains.place import Places
from csemtk.posterior.ensemble import Block
from csemtk.posterior.kinds.extended import ExtendedPosterior
from csemtk.posterior.offers import TABLE_EXPORTS, Offers
from csemtk.posterior.resistivity.columns import Columns

MapKind = TypeVar("MapKind", bound=MapPrior)


class MapPosterior(ExtendedPosterior[MapKind]):
    """The posterior of a map. ``x`` and ``y`` default to a grid of about 900 places."""

    _VIEWS = "map.MapPlots"

    def _offers(self) -> Offers:
        return replace(super()._offers(), exports=TABLE_EXPORTS)

    def _domain(self) -> OverMap:
        prior = self.prior
        return OverMap(self._archive, prior.x, prior.y, prior.depth[1], prior._seafloor_at)

    def _columns(self, block: Block, places: Places, direction: int) -> Iterator[Columns]:
        samples = {name: block[name] for name in self._variables}
        columns = self.prior._columns(samples, places.x, places.y, direction)
        for seafloor, (interfaces, values) in zip(places.seafloor, columns, strict=True):
            yield Columns(seafloor, interfaces, values)
