"""What the posteriors of a section and of a map share: diagnostics at a spread of places."""

from itertools import pairwise

import numpy as np

from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.bounds import piled_caution, piled_on_bound
from csemtk.posterior.domains.place import Places
from csemtk.posterior.resistivity.base import ResistivityKind, ResistivityPosterior
from csemtk.posterior.resistivity.columns import Columns

# Count of places whose convergence is checked. Each costs an R-hat for every depth.
_MONITORED_PLACES = 10
# Count of depths checked at each of them: enough to catch a slow overburden, target or basement.
_MONITORED_DEPTHS = 5


class ExtendedPosterior(ResistivityPosterior[ResistivityKind]):
    """The posterior of an earth that changes sideways, whichever way its places are named."""

    def _prior_interfaces(self, edges: np.ndarray, places: Places) -> np.ndarray:
        draws = internals(self._internals.before_data())
        return draws.resistivity.interface_probability(places, edges)

    def _monitored_places(self, depths: int = _MONITORED_DEPTHS) -> tuple[Places, np.ndarray]:
        domain = self._internals.domain
        return domain.spread(_MONITORED_PLACES), domain.depths(bins=depths)

    def _tau_at(self, places: Places, top: float, bottom: float) -> np.ndarray:
        """(place, sample)"""
        resistivity = self._internals.resistivity
        return resistivity.in_window((top, bottom), places, "vertical", Columns.integral).T

    def _monitored(self) -> dict[str, np.ndarray]:
        monitored = {}
        places, depths = self._monitored_places()
        for top, bottom in pairwise(self._internals.domain.depth_edges(2)):
            for i, tau in enumerate(self._tau_at(places, top, bottom)):
                monitored[f"tau {top:.0f} to {bottom:.0f} m at {places.in_words(i)}"] = tau
        return monitored | self._at_places(places, depths)

    def _at_places(self, places: Places, depths: np.ndarray) -> dict[str, np.ndarray]:
        monitored = {}
        for direction in self._directions():
            values = self._internals.resistivity.at_depths(places, direction, depths)
            kind = f"{direction} " if self.prior.anisotropic else ""
            for i, j in np.argwhere(depths >= places.seafloor[:, None]):
                name = f"{kind}resistivity at {places.in_words(i)}, {depths[j]:.0f} m deep"
                monitored[name] = values[:, i, j]
        return monitored

    def _piled_on_bounds(self) -> list[str]:
        resistivity = self._internals.resistivity
        places, depths = self._monitored_places()
        low, high = resistivity.value_range
        cautions = []
        for direction in self._directions():
            values = resistivity.at_depths(places, direction, depths)
            for side, gap in {"lower": values - low, "upper": high - values}.items():
                piled = np.argwhere(piled_on_bound(gap, high - low))
                for i, j in piled[:1]:
                    where = f"at {len(piled)} of the places checked, such as {places.in_words(i)}"
                    cautions.append(piled_caution(side, f"{where}, {depths[j]:.0f} m deep"))
        return cautions

    def _findings(self) -> list[str]:
        inner = self._internals
        top, bottom = inner.domain.depth_range()
        places, _ = self._monitored_places()
        by = " and ".join(inner.domain.coordinates)
        lines = [f"Tau from the seafloor to {bottom:.0f} m, ohm-m^2, by {by}"]
        for i, values in enumerate(self._tau_at(places, top, bottom)):
            tau = self._ensemble.label(values, "tau", "ohm m^2")
            lines.append(f"  {places.in_words(i):>8}  {inner.spread(tau, ',.0f')}")
        return lines
