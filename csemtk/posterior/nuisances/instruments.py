"""The posterior of the instruments' errors."""

from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

from csemtk.data.options import listing
from csemtk.errors import InputError
from csemtk.posterior.ensemble import Ensemble
from csemtk.posterior.stored import Archive
from csemtk.surveys.calibration.fit import recorded
from csemtk.surveys.survey import Probe

_FAR = 3.0  # prior deviations
_PREDICTORS: WeakKeyDictionary[Archive, dict[int, Probe]] = WeakKeyDictionary()


def has_instrument_errors(ensemble: Ensemble, index: int) -> bool:
    return f"instrument_error_{index}" in ensemble.archive.run.variables


def _surveys(ensemble: Ensemble) -> list[int]:
    return [i for i in range(len(ensemble.archive.rows)) if has_instrument_errors(ensemble, i)]


def instrument_errors(ensemble: Ensemble, index: int) -> xr.Dataset:
    """Each kind of error that has a prior, along ``sample`` and ``receiver``."""
    if not has_instrument_errors(ensemble, index):
        raise InputError(
            f"The instruments of survey {index} were taken to be exact. Give their errors a "
            "prior, as in noise=ct.Noise(gain=0.1, clock=0.01, heading=5)."
        )
    survey = ensemble.archive.surveys[index]
    own, errors = survey._instruments, ensemble.stored(f"instrument_error_{index}")
    assert own is not None
    heading = ensemble.stored(f"instrument_heading_{index}")
    # Around its mean direction, so that the quantiles of a heading near 180 degrees make sense.
    mean = np.degrees(np.angle(np.exp(1j * np.radians(heading)).sum(axis=0)))
    heading = np.where(np.isinf(own.heading), mean + (heading - mean + 180) % 360 - 180, heading)
    factor = "gain" if survey.noise.static_shift is None else "static_shift"
    kinds = {
        factor: (np.exp(errors[..., 0]), "1", own.width[:, 0]),
        "clock": (errors[..., 1], "s", own.width[:, 1]),
        "heading": (heading, "degree", own.heading),
    }
    return xr.Dataset(
        {
            name: ensemble.label(values, name, units, receiver=own.names)
            for name, (values, units, width) in kinds.items()
            if width.any()
        }
    )


def recorded_predictions(
    ensemble: Ensemble, index: int, states: np.ndarray, positions: np.ndarray
) -> list[np.ndarray]:
    """The rows of a survey for some members, with the errors that each gives its instruments."""
    archive = ensemble.archive
    if not has_instrument_errors(ensemble, index):
        return archive.predict(index, states)
    survey, known = archive.surveys[index], _PREDICTORS.setdefault(archive, {})
    headings, errors = (
        ensemble.members([f"instrument_{name}_{index}"], positions) for name in ("heading", "error")
    )
    with archive._predicting:
        basis, response = survey._basis
        if index not in known:
            known[index] = basis._predictor_of_states(
                archive.prior, archive.prepared, archive.surveys, index
            )
        return [
            recorded(response, known[index](state), turn, own.reshape(-1, 2), archive.rows[index])
            for state, turn, own in zip(states, headings, errors, strict=True)
        ]


def monitored_instruments(ensemble: Ensemble) -> dict[str, np.ndarray]:
    """Every error that varies, for the diagnostics of convergence."""
    return {
        f"{kind} of {name}" + (f" in survey {index}" if index else ""): values
        for index in _surveys(ensemble)
        for kind, errors in instrument_errors(ensemble, index).items()
        for name, values in zip(errors.receiver.values.tolist(), errors.values.T, strict=True)
        if len(values) and np.ptp(values) > 0
    }


def instrument_cautions(ensemble: Ensemble) -> list[str]:
    """An error far beyond its prior stands for something else, such as a wrong unit."""
    cautions = []
    for index in _surveys(ensemble):
        own = ensemble.archive.surveys[index]._instruments
        assert own is not None
        widths = {"clock": own.width[:, 1], "heading": own.heading}
        for kind, errors in instrument_errors(ensemble, index).items():
            values = errors.values if kind in widths else np.log(errors.values)
            far = np.abs(np.median(values, axis=0)) > _FAR * widths.get(str(kind), own.width[:, 0])
            if far.any():
                cautions.append(
                    f"The {kind} of the receivers {listing(np.array(own.names)[far])} lies over "
                    f"{_FAR:g} deviations from its prior, which then biases the earth. Check "
                    f"their data, or widen {kind}=."
                )
    return cautions
