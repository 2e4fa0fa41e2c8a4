"""How the models of a posterior fit receiver functions, and whether that fit can be trusted."""

import numpy as np

from csemtk.posterior.base import Posterior
from csemtk.surveys.receiver_function import ReceiverFunction

_LEAST_CORRELATION, _DEVIATIONS = 0.35, 4.0
_WRAPPED = 1.0
_MODELS = 21


def traces_of(posterior: Posterior) -> dict[int, ReceiverFunction]:
    """The receiver functions among the surveys, by their place in the list."""
    return {i: s for i, s in enumerate(posterior.surveys) if isinstance(s, ReceiverFunction)}


def predictions(posterior: Posterior, survey: ReceiverFunction, count: int) -> np.ndarray:
    """(model, time), for models spread evenly through the weight of the ensemble."""
    ensemble = posterior._ensemble
    ensemble.require_samples()
    chosen = np.searchsorted(ensemble.weights.cumsum(), (np.arange(count) + 0.5) / count)
    keep = np.isin(np.arange(len(posterior)), chosen)
    few = ensemble.narrowed(keep)
    states = np.column_stack([few.stored(name) for name in posterior._MODEL])
    distinct = np.array([survey._predict(posterior.prior._model(state)) for state in states])
    return distinct[keep.cumsum()[chosen] - 1]


def fit_cautions(posterior: Posterior) -> list[str]:
    """Faults of the noise model or of the physics that would make the posterior mislead."""
    cautions = []
    for index, survey in traces_of(posterior).items():
        drawn = predictions(posterior, survey, _MODELS)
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
        wrapped = _whitened(survey, predictions(posterior, survey._unwrapped(), _MODELS) - drawn)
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
