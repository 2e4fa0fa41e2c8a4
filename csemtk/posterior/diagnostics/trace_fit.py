"""How the models of a posterior fit receiver functions, and whether that fit can be trusted."""

import numpy as np

from csemtk.posterior.base import Posterior
from csemtk.posterior.contract import internals
from csemtk.surveys.seismic.receiver_function import ReceiverFunction

# Correlation of neighbouring whitened residuals that earns a caution: it halves their information.
_LEAST_CORRELATION = 0.35
# Standard errors by which that correlation must exceed 0, so that short traces raise no alarm.
_DEVIATIONS = 4.0
# Noise deviations, over the whole trace, from which wrapped echoes can move the posterior.
_WRAPPED = 1.0
# Models whose fit is judged. The count is odd, so that the median is that of one model.
_MODELS = 21


def traces_of(posterior: Posterior) -> dict[int, ReceiverFunction]:
    """The receiver functions among the surveys, by their position in the list."""
    return {i: s for i, s in enumerate(posterior.surveys) if isinstance(s, ReceiverFunction)}


def fit_cautions(posterior: Posterior) -> list[str]:
    """Faults of the noise model or of the physics that would make the posterior mislead."""
    cautions = []
    for index, survey in traces_of(posterior).items():
        models = internals(posterior).some_models(_MODELS)
        drawn, unwrapped = (
            np.array([each._predict(model) for model in models])
            for each in (survey, survey._unwrapped())
        )
        white = _whitened(survey, survey.data.value.values - drawn)
        power = (white**2).mean(axis=1)
        left = np.median((white[:, 1:] * white[:, :-1]).mean(axis=1) / power)
        if left > max(_LEAST_CORRELATION, _DEVIATIONS / np.sqrt(white.shape[1])):
            cautions.append(
                f"The residuals of survey {index} are smoother than its noise model allows (once "
                f"whitened, neighbours still correlate by {left:.2f}), so the posterior is "
                "overconfident. Raise the noise's correlation=, or keep only samples "
                f"{1 / survey.gaussian_width:.2g} s apart."
            )
        wrapped = _whitened(survey, unwrapped - drawn)
        size = np.sqrt(np.median((wrapped**2).sum(axis=1) / power))
        if size > _WRAPPED:
            cautions.append(
                f"Echoes later than the period of survey {index} wrap around into its predictions, "
                f"by {size:.1f} noise deviations in all. Set period={4 * survey.period:g}."
            )
    return cautions


def _whitened(survey: ReceiverFunction, traces: np.ndarray) -> np.ndarray:
    """Up to a factor, the innovations of traces under the survey's noise model."""
    scaled = traces / survey.data.error.values
    return scaled[:, 1:] - survey._correlation() * scaled[:, :-1]
