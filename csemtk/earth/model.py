"""One layered seabed, and the sea above it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk._limits import MAX_INTERFACES
from csemtk.earth import limits
from csemtk.earth.profile import Profile
from csemtk.errors import InputError


class Sea:
    """Seawater under air; or, as ``Sea(0)``, land.

    Parameters
    ----------
    depth : float or list of float, optional
        Depth of the seafloor below sea level, m. For a stratified sea, the depth of the base of
        each water layer from the top down; the last is the seafloor. 0 says that there is no
        sea: instruments then lie on the ground, and all depths count from it. Leave it out, as in
        ``Sea(resistivity=0.3)``, where a bathymetry or the data give the water depth.
    resistivity : float or list of float
        Resistivity of the water, or of each layer, ohm-m. Land needs none.
    """

    def __init__(
        self, depth: ArrayLike | None = None, resistivity: ArrayLike | None = None
    ) -> None:
        if depth is not None and check.vector("The sea's depth", depth).tolist() == [0]:
            self._bottoms, self._resistivities = np.zeros(1), np.zeros(0)
            return
        if resistivity is None:
            raise InputError("A sea needs its resistivity in ohm-m, as in ct.Sea(1000, 0.3).")
        self._resistivities = check.vector("The sea's resistivity", resistivity, positive=True)
        layers = len(self._resistivities)
        limits.at_most("water layers", layers, limits.MAX_WATER_LAYERS, "Average them.")
        if depth is None and len(self._resistivities) == 1:
            self._bottoms = np.zeros(0)
            return
        bottoms = () if depth is None else depth
        self._bottoms = check.increasing("The sea's depth", bottoms, positive=True)
        limits.within("The sea's depth", self._bottoms, limits.MAX_DEPTH)
        if len(self._bottoms) != len(self._resistivities) or not len(self._bottoms):
            raise InputError(
                f"A sea needs one resistivity for each depth (the base of a water layer); got "
                f"{len(self._bottoms)} depths and {len(self._resistivities)} resistivities."
            )

    @property
    def depth(self) -> float | list[float]:
        """Depth of the base of each water layer below sea level, m; an empty list if left out."""
        return self._bottoms.squeeze().tolist()

    @property
    def resistivity(self) -> float | list[float]:
        """Resistivity of each water layer, ohm-m. On land it is an empty list."""
        return self._resistivities.squeeze().tolist()

    @property
    def seafloor(self) -> float:
        """Depth of the seafloor, m. The ``sea`` of a survey always has one."""
        if not has_depth(self):
            raise InputError(f"{self!r} has no depth. A survey finds one: use survey.sea.")
        return float(self._bottoms[-1])

    def _arguments(self) -> dict[str, Any]:
        if not has_depth(self):
            return {"resistivity": self.resistivity}
        if not self.seafloor:
            return {"depth": 0.0}
        return {"depth": self.depth, "resistivity": self.resistivity}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sea) and self._arguments() == other._arguments()

    def __repr__(self) -> str:
        return f"Sea({', '.join(f'{name}={value}' for name, value in self._arguments().items())})"


def has_depth(sea: Sea) -> bool:
    return sea.depth != []


def sea_over(sea: Sea, bathymetry: Profile) -> Sea:
    """The sea as it should be shown beside a bathymetry: without a depth that is not used."""
    if set(bathymetry.depth) == {sea.seafloor}:
        return sea
    bases = [z for z in np.atleast_1d(sea.depth)[:-1].tolist() if z < max(bathymetry.depth)]
    resistivity = np.atleast_1d(sea.resistivity)[: len(bases) + 1]
    return Sea([*bases, max(bathymetry.depth)] if bases else None, resistivity)


class LayeredModel:
    """A seabed of horizontal layers over a half-space.

    Parameters
    ----------
    interfaces : list of float
        Depths below sea level of the boundaries within the seabed, m, increasing. The seafloor
        is not one of them.
    resistivity : list of float
        Horizontal resistivity of each layer from the seafloor down, ohm-m: one more value than
        there are interfaces.
    vertical_resistivity : list of float, optional
        The same for vertical currents, ohm-m. By default the layers are isotropic.
    """

    def __init__(
        self,
        interfaces: ArrayLike,
        resistivity: ArrayLike,
        vertical_resistivity: ArrayLike | None = None,
    ) -> None:
        self.interfaces = check.increasing("interfaces", interfaces)
        check.whole("The count of interfaces", len(self.interfaces), 0, MAX_INTERFACES)
        self.resistivity = self._per_layer("resistivity", resistivity)
        vertical = resistivity if vertical_resistivity is None else vertical_resistivity
        self.vertical_resistivity = self._per_layer("vertical_resistivity", vertical)

    def _per_layer(self, name: str, values: ArrayLike) -> np.ndarray:
        array = check.vector(name, values, positive=True)
        if len(array) != len(self.interfaces) + 1:
            raise InputError(
                f"{len(self.interfaces)} interfaces make {len(self.interfaces) + 1} layers, but "
                f"{name} has {len(array)} values. Leave out the air, the sea and the seafloor."
            )
        return array

    def __repr__(self) -> str:
        names = ["interfaces", "resistivity"]
        if not np.array_equal(self.resistivity, self.vertical_resistivity):
            names.append("vertical_resistivity")
        lists = (f"{n}=[{', '.join(f'{x:.6g}' for x in getattr(self, n))}]" for n in names)
        return f"LayeredModel({', '.join(lists)})"
