"""One layered crust."""

import numpy as np
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk._limits import MAX_INTERFACES
from csemtk.errors import InputError

_SLOWEST = 20.0  # m/s: as slow as soft mud, and above any Vs that was given in km/s
_FASTEST = 20_000.0  # m/s: far above any rock


def check_vs(vs: ArrayLike) -> np.ndarray:
    """Return the shear velocities as an array, and refuse those that cannot be in m/s."""
    values = check.vector("vs", vs)
    if ((values < _SLOWEST) | (values > _FASTEST)).any():
        raise InputError(
            f"vs must lie from {_SLOWEST:g} to {_FASTEST:,g} m/s; got {values.tolist()}. It is in "
            "m/s, not km/s, and no layer can be fluid."
        )
    return values


class CrustModel:
    """Horizontal elastic layers over a half-space.

    Parameters
    ----------
    interfaces
        Depths of the boundaries below the receiver, m, increasing.
    vs
        Shear velocity of each layer from the surface down, m/s: one more value than there are
        interfaces.
    """

    def __init__(self, interfaces: ArrayLike, vs: ArrayLike) -> None:
        self.interfaces = check.increasing("interfaces", interfaces, positive=True)
        count = check.whole("The count of interfaces", len(self.interfaces), 0, MAX_INTERFACES)
        self.vs = check_vs(vs)
        if len(self.vs) != count + 1:
            raise InputError(
                f"{count} interfaces make {count + 1} layers, the half-space included, but vs has "
                f"{len(self.vs)} values."
            )

    def __repr__(self) -> str:
        interfaces, vs = (", ".join(f"{x:.6g}" for x in v) for v in (self.interfaces, self.vs))
        return f"CrustModel(interfaces=[{interfaces}], vs=[{vs}])"
