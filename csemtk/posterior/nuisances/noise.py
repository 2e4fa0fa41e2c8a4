"""The posterior of an unknown error scale."""

import numpy as np
import xarray as xr

from csemtk.posterior.ensemble import Ensemble
from csemtk.posterior.nuisances.instruments import instrument_cautions
from csemtk.surveys.noise.binding import scale_groups
from csemtk.surveys.noise.scale import scale_given_squares

# Factor on the stated errors, beyond which a wrong set-up is likelier than noisy data.
_LARGE_SCALE = 3.0
# Share of the logarithmic range of the scale that counts as lying on its bound.
_MARGIN = 0.01
# Share of the samples there that counts as a pile: ten times what the prior puts there.
_PILE = 0.2
_ELECTROMAGNETIC = ("CSEM", "CSEMLine", "CSEM2D", "MT")
"""The errors of other surveys may be nominal."""


def noise_scale(ensemble: Ensemble, index: int) -> xr.DataArray:
    """A scale that was integrated out is drawn from its exact distribution given each model."""
    survey = ensemble.archive.surveys[index]
    noise = survey.noise
    group, labels = scale_groups(survey.noise, survey.data)
    if noise.scale == "known":
        scale = np.ones((len(ensemble.numbers), 1))
    elif noise.scale == "sampled":
        scale = 10 ** ensemble.stored(f"log10_noise_scale_{index}")
    else:
        squares = ensemble.stored(f"squares_{index}")
        count = np.bincount(group)
        scale = np.sqrt(squares / count).clip(*noise.scale_bounds)
        if noise.scale == "integrated":
            # By sample number, so that a subset sees the same draws as the whole.
            rng = np.random.default_rng([ensemble.archive.settings["seed"], index])
            uniform = rng.random((np.prod(ensemble.shape), len(count)))[ensemble.numbers]
            scale = scale_given_squares(squares, count, noise.scale_bounds, uniform)
    return ensemble.label(scale, "noise_scale", "1", group=labels)


def scale_cautions(ensemble: Ensemble) -> list[str]:
    cautions = instrument_cautions(ensemble)
    for index, (kind, noise) in ensemble.archive.noises.items():
        if noise.scale != "known":
            low, high = noise.scale_bounds
            scale = noise_scale(ensemble, index)
            margin = (high / low) ** _MARGIN
            if (((scale < low * margin) | (scale > high / margin)).mean("sample") > _PILE).any():
                cautions.append(
                    f"The noise scale of the {kind} data is piled on a bound of "
                    f"({low:g}, {high:g}). Widen scale_bounds."
                )
            elif kind in _ELECTROMAGNETIC and (most := scale.median("sample").max()) > _LARGE_SCALE:
                cautions.append(
                    f"The {kind} data are fitted only with errors {float(most):.2g} times as large "
                    "as stated. A wrong sea, geometry or prior does that too, and then biases "
                    "the posterior. Look at the data fit."
                )
    return cautions
