"""The form in which every layered model is returned."""

import numpy as np
import xarray as xr

_LONG_NAMES = {
    "resistivity": "resistivity; the horizontal one if anisotropic",
    "vertical_resistivity": "vertical resistivity",
    "strike_resistivity": "resistivity along strike",
}


def resistivity_variables(
    dims: str | tuple[str, ...], **values: np.ndarray
) -> dict[str, xr.Variable]:
    """Labelled resistivities. The vertical one repeats ``resistivity`` unless it is given."""
    values.setdefault("vertical_resistivity", values["resistivity"].copy())
    return {
        name: xr.Variable(dims, array, {"units": "ohm m", "long_name": _LONG_NAMES[name]})
        for name, array in values.items()
    }


def layered(edges: np.ndarray, **resistivities: np.ndarray) -> xr.Dataset:
    """Layers between the depths ``edges``. Values in two dimensions have one row a site."""
    dims = ("site", "layer")[-resistivities["resistivity"].ndim :]
    return xr.Dataset(
        {
            "top": ("layer", edges[:-1], {"units": "m", "long_name": "depth of the top"}),
            "bottom": ("layer", edges[1:], {"units": "m", "long_name": "depth of the bottom"}),
            **resistivity_variables(dims, **resistivities),
        }
    )
