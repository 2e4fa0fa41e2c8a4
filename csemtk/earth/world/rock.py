"""The prior on the properties of one layer, which are the same throughout it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from csemtk import _checks as check
from csemtk.earth.vector.prior import Parameters
from csemtk.errors import InputError

PROPERTIES = {
    "density": "kg/m^3",
    "log10_susceptibility": "log10(SI)",
    "log10_resistivity": "log10(ohm m)",
}
"""With their units, in the order of the kernels."""
DENSITY, SUSCEPTIBILITY, RESISTIVITY = range(3)

NO_BOUND = 40.0
"""In standard deviations. The Gaussian's mass beyond it is below the smallest float."""


class Rock:
    """What a layer of a `World` is made of. Give the properties that your surveys sense.

    A property named in ``sd`` is Gaussian about its value, cut off at its ``bounds`` if it has
    any. One named in ``bounds`` alone is uniform between them. Any other is fixed.

    Parameters
    ----------
    name
        The name of the layer.
    density
        kg/m^3.
    log10_susceptibility
        The logarithm of the SI volume susceptibility.
    log10_resistivity
        The logarithm of the resistivity in ohm-m.
    sd, bounds
        By property, as in ``sd={"density": 50}, bounds={"density": (2400, 2900)}``.
    correlation
        Between Gaussian properties, as in ``[("density", "log10_susceptibility", 0.6)]``.
    """

    _values: dict[str, float]
    """The properties that it states, by name."""

    def __init__(
        self,
        name: str,
        *,
        density: float | None = None,
        log10_susceptibility: float | None = None,
        log10_resistivity: float | None = None,
        sd: Mapping[str, float] | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        correlation: Sequence[tuple[str, str, float]] = (),
    ) -> None:
        check.instance("The name of a rock", name, str, "text")
        self.name = name
        given = zip(PROPERTIES, (density, log10_susceptibility, log10_resistivity), strict=True)
        self._values = {p: check.number(f"{p} of {name}", v) for p, v in given if v is not None}
        self.sd = {
            p: check.number(f"sd of {p} of {name}", value, positive=True)
            for p, value in self._by_property("sd", sd)
        }
        self.bounds = {
            p: check.interval(f"bounds of {p} of {name}", value)
            for p, value in self._by_property("bounds", bounds)
        }
        for p, (low, high) in self.bounds.items():
            if not low <= self._values[p] <= high:
                raise InputError(
                    f"{p} of {name} is {self._values[p]:g}, outside its bounds ({low:g}, {high:g})."
                )
        check.instance("correlation", correlation, (list, tuple), "a list of triples")
        self.correlation = [self._checked_triple(triple) for triple in correlation]
        if len({frozenset(triple[:2]) for triple in self.correlation}) < len(self.correlation):
            raise InputError(f"correlation of {name} gives a pair of properties twice.")
        if self.sd and np.linalg.eigvalsh(self._correlations())[0] < 1e-12:
            raise InputError(
                f"No Gaussian has the correlations {self.correlation} of {name}. Each must be "
                "between -1 and 1, and their matrix positive definite."
            )

    def _by_property(self, argument: str, given: Any) -> list[tuple[str, Any]]:
        given = {} if given is None else given
        check.instance(f"{argument} of {self.name}", given, Mapping, "a dict by property")
        for key in given:
            if check.choice(f"Each key of {argument}", key, PROPERTIES) not in self._values:
                raise InputError(f"{self.name} has {argument} for {key}, but no value: add {key}=.")
        return [(p, given[p]) for p in PROPERTIES if p in given]

    def _checked_triple(self, triple: Any) -> tuple[str, str, float]:
        fits = isinstance(triple, list | tuple) and len(triple) == 3 and triple[0] != triple[1]
        if not fits or any(p not in list(self.sd) for p in triple[:2]):
            raise InputError(
                f"Each correlation of {self.name} must be (property, another, coefficient), and "
                f"both properties need an sd; got {triple!r}."
            )
        return triple[0], triple[1], check.number("A correlation", triple[2])

    def _correlations(self) -> np.ndarray:
        order, matrix = list(self.sd), np.eye(len(self.sd))
        for first, second, coefficient in self.correlation:
            i, j = order.index(first), order.index(second)
            matrix[i, j] = matrix[j, i] = coefficient
        return matrix

    def _blocks(self) -> list[Parameters]:
        """Independent priors, whose parameters are named after the properties."""
        blocks = [Parameters([b], names=[p]) for p, b in self.bounds.items() if p not in self.sd]
        if not self.sd:
            return blocks
        mean, sd = np.array([(self._values[p], s) for p, s in self.sd.items()]).T
        wide = zip(self.sd, mean - NO_BOUND * sd, mean + NO_BOUND * sd, strict=True)
        bounds = [self.bounds.get(p, (low, high)) for p, low, high in wide]
        covariance = self._correlations() * np.outer(sd, sd)
        return [Parameters(bounds, mean=mean, covariance=covariance, names=[*self.sd]), *blocks]

    def _arguments(self) -> dict[str, Any]:
        spread = {"sd": self.sd, "bounds": self.bounds, "correlation": self.correlation}
        return {"name": self.name, **self._values, **spread}

    def __repr__(self) -> str:
        given = (f"{key}={v!r}" for key, v in self._arguments().items() if v not in ({}, []))
        return f"Rock({', '.join(given)})"
