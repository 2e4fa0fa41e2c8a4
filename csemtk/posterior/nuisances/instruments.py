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

# Deviations of its prior. Chance puts a receiver's error further out once in 370.
_FAR = 3.0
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
    instruments = survey._instruments
    errors = ensemble.stored(f"instrument_error_{index}")
    assert instruments is not None
    heading = ensemble.stored(f"instrument_heading_{index}")
    # Around its mean direction, so that the quantiles of a heading near 180 degrees make sense.
    mean = np.degrees(np.angle(np.exp(1j * np.radians(heading)).sum(axis=0)))
    heading = np.where(
        np.isinf(instruments.heading), mean + (heading - mean + 180) % 360 - 180, heading
    )
    factor = "gain" if survey.noise.static_shift is None else "static_shift"
    kinds = {
        factor: (np.exp(errors[..., 0]), "1", instruments.width[:, 0]),
        "clock": (errors[..., 1], "s", instruments.width[:, 1]),
        "heading": (heading, "degree", instruments.heading),
    }
    return xr.Dataset(
        {
            name: ensemble.label(values, name, units, receiver=instruments.names)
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
    survey = archive.surveys[index]
    known = _PREDICTORS.setdefault(archive, {})
    headings, errors = (
        ensemble.members([f"instrument_{name}_{index}"], positions) for name in ("heading", "error")
    )
    with archive.predicting:
        basis, response = survey._basis
        if index not in known:
            known[index] = basis._predictor_of_states(
                archive.prior, archive.prepared, archive.surveys, index
            )
        return [
            recorded(response, known[index](state), turn, error.reshape(-1, 2), archive.rows[index])
            for state, turn, error in zip(states, headings, errors, strict=True)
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
        instruments = ensemble.archive.surveys[index]._instruments
        assert instruments is not None
        widths = {"clock": instruments.width[:, 1], "heading": instruments.heading}
        for kind, errors in instrument_errors(ensemble, index).items():
            values = errors.values if kind in widths else np.log(errors.values)
            far = np.abs(np.median(values, axis=0)) > _FAR * widths.get(
                str(kind), instruments.width[:, 0]
            )
            if far.any():
                names = listing(np.array(instruments.names)[far])
                cautions.append(
                    f"The {kind} of the receivers {names} lies over "
                    f"{_FAR:g} deviations from its prior, which then biases the earth. Check "
                    f"their data, or widen {kind}=."
                )
    return cautions
