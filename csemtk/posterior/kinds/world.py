"""The posterior of a 3-D world of layers."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from csemtk import _checks as check
from csemtk.earth.world.model import without_single
from csemtk.earth.world.prior import World
from csemtk.earth.world.rock import PROPERTIES
from csemtk.earth.world.surfaces import Surfaces, depths_of
from csemtk.errors import InputError
from csemtk.posterior.ensemble import Block
from csemtk.posterior.kinds.vector import VectorPosterior
from csemtk.posterior.offers import Offers
from csemtk.posterior.scenarios.conditions import quantity
from csemtk.surveys.world.survey import WorldSurvey

if TYPE_CHECKING:
    from csemtk.views.kinds.world import WorldPlots

# Default count of voxels along each axis: 96,000 in all, under 1 MB for each layer.
_VOXELS = {"x": 40, "y": 40, "depth": 60}
# Most numbers in one result: 1.6 GB. A larger request is refused before it fills the memory.
_MOST_NUMBERS = 200_000_000
# Most numbers that a thread works on at once: 8 MB.
_BATCH_NUMBERS = 1_000_000


def _batches(block: Block, numbers_each: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The states and weights of a block, in parts whose results stay small."""
    size = max(1, _BATCH_NUMBERS // numbers_each)
    for start in range(0, len(block["weight"]), size):
        yield block["parameters"][start : start + size], block["weight"][start : start + size]


class WorldPosterior(VectorPosterior[World]):
    """The posterior under a `World` prior.

    ``x``, ``y`` and ``depth`` are the axes of a grid, in m. One number makes a slice; an axis
    left out has the centres of even voxels, 40 across and 60 down.
    """

    _VIEWS = "world.WorldPlots"
    plot: "WorldPlots"

    def _offers(self) -> Offers:
        return Offers(tabs="dashboard.world")

    @quantity
    def rock(self, name: str) -> xr.DataArray:
        """A property of the rocks, such as ``"density"``, along ``sample`` and ``layer``.

        Parameters
        ----------
        name : str
            The name of the property.

        Returns
        -------
        xarray.DataArray
            Along ``sample`` and ``layer``.
        """
        world = self.prior
        row = [*PROPERTIES].index(check.choice("name", name, PROPERTIES))
        values = self._ensemble.gather(
            self._variables,
            lambda block: world._split(world._values(block["parameters"]))[0][:, row],
        )
        return self._ensemble.label(values, name, PROPERTIES[name], layer=world.layers)

    @quantity
    def top(self, x: ArrayLike, y: ArrayLike) -> xr.DataArray:
        """The depth of each layer's top in m, along ``sample``, ``layer``, ``y`` and ``x``.

        Parameters
        ----------
        x : float or array
            East, m.
        y : float or array
            North, m.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, ``layer``, ``y`` and ``x``, in m.
        """
        east, north, surfaces = self.prior._grid(x, y)
        self._refuse_large(len(self) * surfaces.mean.size)
        tops = self._ensemble.gather(
            self._variables, lambda b: self._tops(surfaces, b["parameters"])
        )
        tops = tops.reshape(*tops.shape[:2], len(north), len(east))
        labelled = self._ensemble.label(tops, "top", "m", layer=self.prior.layers, y=north, x=east)
        return without_single(labelled, x=x, y=y)

    def _tops(self, surfaces: Surfaces, states: np.ndarray) -> np.ndarray:
        return depths_of(surfaces, self.prior._split(self.prior._values(states))[1])

    def _refuse_large(self, numbers: int) -> None:
        if numbers > _MOST_NUMBERS:
            raise InputError(f"The result would hold {numbers:,} numbers. Ask for fewer places.")

    def _axis(self, name: str, given: ArrayLike | None) -> np.ndarray:
        if given is not None:
            return self.prior._axis(name, given)
        return self.prior._centres(name, _VOXELS[name])

    def layer_probability(
        self,
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        depth: ArrayLike | None = None,
    ) -> xr.DataArray:
        """That a point lies in each layer: along ``layer``, ``depth``, ``y`` and ``x``.

        Parameters
        ----------
        x : float or array
            East, m.
        y : float or array
            North, m.
        depth : float or array, optional
            In m below the top of the world. An axis that is left out has even voxels.

        Returns
        -------
        xarray.DataArray
        """
        east, north, surfaces = self.prior._grid(self._axis("x", x), self._axis("y", y))
        depths = self._axis("depth", depth)
        levels, order = np.unique(depths, return_inverse=True)
        layers, places = surfaces.mean.shape
        bins = len(levels) + 1
        self._refuse_large(layers * places * bins)
        offsets = bins * np.arange(layers * places).reshape(layers, places)

        def histogram(block: Block) -> np.ndarray:
            """Of each top, by the first level that is not above it."""
            total = np.zeros(offsets.size * bins)
            for states, weights in _batches(block, offsets.size):
                found = offsets + np.searchsorted(levels, self._tops(surfaces, states))
                total += np.bincount(found.ravel(), np.repeat(weights, offsets.size), len(total))
            return total

        counts = self._ensemble.add_up(self._variables, histogram)
        reached = counts.reshape(layers, len(north), len(east), bins).cumsum(axis=-1)[..., order]
        reached[0] = 1.0
        probability = np.clip(-np.diff(reached, axis=0, append=0.0), 0, 1).transpose(0, 3, 1, 2)
        axes = {"layer": self.prior.layers, "depth": depths, "y": north, "x": east}
        array = xr.DataArray(probability, axes, tuple(axes), "probability", {"units": "1"})
        return without_single(array, x=x, y=y, depth=depth)

    def entropy(
        self,
        layer: str | None = None,
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        depth: ArrayLike | None = None,
    ) -> xr.DataArray:
        """Information entropy in bits, -sum p log2 p (Wellmann and Regenauer-Lieb 2012).

        It is of which layer a point lies in; or, for one ``layer``, of whether it lies in that.

        Parameters
        ----------
        layer : str, optional
            The name of one layer. By default all.
        x : float or array
            East, m.
        y : float or array
            North, m.
        depth : float or array, optional
            In m below the top of the world. An axis that is left out has even voxels.

        Returns
        -------
        xarray.DataArray
            In bits.
        """
        index = None if layer is None else self.prior._layer(layer)
        probability = self.layer_probability(x=x, y=y, depth=depth)
        cases = probability.values
        if index is not None:
            cases = np.array([cases[index], 1 - cases[index]])
        bits = special.entr(cases).sum(axis=0) / np.log(2)
        entropy = probability.isel(layer=0, drop=True).copy(data=bits)
        return entropy.rename("entropy").assign_attrs(units="bit")

    def residuals(self, survey: int = 0) -> xr.Dataset:
        """A survey's data, with the posterior's mean ``prediction`` and the ``residual``.

        That is the value less the prediction, in the data's units.

        Parameters
        ----------
        survey : int
            Its position in the list of surveys, from 0.

        Returns
        -------
        xarray.Dataset
            Along ``datum``.
        """
        chosen = self.surveys[check.whole("survey", survey, 0, len(self.surveys) - 1)]
        if not isinstance(chosen, WorldSurvey):
            raise InputError(
                f"Survey {survey} is a function of your own, which no store holds. Call it on "
                "post.model(i)."
            )
        data = chosen.data.copy(deep=True)
        chosen._physics(self.prior)  # plans once, before the threads start

        def weighted_sum(block: Block) -> np.ndarray:
            parts = _batches(block, data.sizes["datum"])
            sums = (weights @ chosen._predict_states(self.prior, each) for each, weights in parts)
            return sum(sums, np.zeros(data.sizes["datum"]))

        mean = self._ensemble.add_up(self._variables, weighted_sum)
        residual = data.value.copy(data=data.value.values - mean)
        return data.assign(prediction=data.value.copy(data=mean), residual=residual)

    def _findings(self) -> list[str]:
        world = self.prior
        lines = []
        for name, units in PROPERTIES.items():
            free = [layer for layer in world.layers if f"{layer} {name}" in world.names]
            if free:
                values = self.rock(name)
                width = max(map(len, free))
                lines.append(f"{name}, {units}")
                lines += [
                    f"  {n:<{width}} {self._internals.spread(values.sel(layer=n), '.4g')}"
                    for n in free
                ]
        return lines
