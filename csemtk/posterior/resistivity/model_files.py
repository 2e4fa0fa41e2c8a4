"""The columns of a model that was read from a file, to set beside a posterior's."""

import numpy as np
import xarray as xr

from csemtk.earth.model import LayeredModel
from csemtk.surveys.section.earths import earth_of


def columns_of_file(model: xr.Dataset, distances: np.ndarray) -> list[LayeredModel]:
    """Of a section or of layers from `read_model`, with any air and sea that it has."""
    stacks = earth_of(model.drop_vars("strike_resistivity", errors="ignore"))(distances)
    return [
        LayeredModel(faces[: n - 1], 1 / horizontal[:n], 1 / vertical[:n])
        for faces, horizontal, vertical, _ in zip(*stacks, strict=True)
        for n in [1 + int(np.isfinite(faces).sum())]
    ]
