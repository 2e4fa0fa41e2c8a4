"""A user's own physics or likelihood, written in Python."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk._compile import implements
from csemtk._threads import USERS_FUNCTION
from csemtk.earth.cells import CellPrior
from csemtk.earth.prior import Prior
from csemtk.errors import InputError, warn
from csemtk.sampling.callback import Callback, PythonLikelihood, call
from csemtk.sampling.hmc.trajectories import LEAPFROG_STEPS
from csemtk.sampling.interface import Problem, log_likelihood
from csemtk.surveys.custom.derivatives import FunctionFit
from csemtk.surveys.likelihood import make_fit
from csemtk.surveys.noise.binding import Series, bind_noise, number_rows
from csemtk.surveys.noise.density import Density
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.survey import Survey

_PROBES = 3  # draws from the prior on which a function is tried before the run
_MANY_CALLS = 500  # for one gradient; a few wells need fewer


class PythonSurvey(Survey[Prior]):
    """A survey with a function. No store holds it, so one that was opened has None."""

    def __init__(
        self, function: Callable | None, data: xr.Dataset, noise: Noise | None, seconds: float
    ) -> None:
        if function is not None and not callable(function):
            raise InputError(f"The first argument must be a function of a model; got {function!r}.")
        super().__init__(data, noise)
        self.function = function
        self.seconds = check.number("seconds", seconds, positive=True)

    def _predict(self, model: Any) -> np.ndarray:
        return _evaluate(self._function(), self.data.sizes["datum"], model)

    def _function(self) -> Callable:
        if self.function is None:
            raise InputError(
                "A store holds no code, so this survey has lost its function. Give it again, as "
                "in ct.resume(store, function=forward), or set survey.function."
            )
        return self.function

    def _add_function(self, problem: Problem, prior: Prior, noise: Density | None) -> None:
        """Without ``noise``, the function gives the log-likelihood itself."""
        outputs, wrap = (len(noise.value), partial(make_fit, noise=noise)) if noise else (1, _Given)
        function = partial(_evaluate_state, self._function(), outputs, prior)
        earth = prior._alone(self._seafloor or 0.0)
        states = [earth.draw(np.random.default_rng(seed)) for seed in range(_PROBES)]
        probes = [(state, function(state)) for state in states]  # a mistake shows before the run
        problem.likelihoods.append(PythonLikelihood(function, probes, wrap))
        calls = 1
        if isinstance(prior, CellPrior):
            fit = FunctionFit(partial(_evaluate, self._function(), outputs), prior._cells(), noise)
            problem.differentiable.append(fit)
            if (calls := fit.calls()) > _MANY_CALLS:
                warn(
                    f"Your function reads so much of the section that each gradient calls it "
                    f"{calls:,} times. The run will be slow: read the model at fewer distances."
                )
            calls *= LEAPFROG_STEPS
        problem.cost += 1e6 * self.seconds * calls

    def _series(self) -> Series:
        if "position" not in self.data:
            raise InputError("correlation= needs data with a column `position` along each series.")
        series = self.data.get("series", xr.zeros_like(self.data.value))
        return number_rows(series.values), self.data.position.values.astype(float)


def _evaluate(function: Callable, outputs: int, model: Any) -> np.ndarray:
    with USERS_FUNCTION:
        result = np.array(function(model))  # a copy, since it may use its array again
    if result.size != outputs or result.ndim > 1 or result.dtype.kind not in "fiu":
        wanted = "1 real number" if outputs == 1 else f"{outputs} real numbers"
        raise InputError(
            f"The function must return {wanted}; it returned the shape {result.shape} and the "
            f"type {result.dtype}."
        )
    return result.astype(float).ravel()


def _evaluate_state(
    function: Callable, outputs: int, prior: Prior, state: np.ndarray
) -> np.ndarray:
    return _evaluate(function, outputs, prior._model(state))


class Forward(PythonSurvey):
    """Data with a forward function of your own.

    Parameters
    ----------
    function
        From a model (a `LayeredModel` under `Layers`, an array under `Parameters`, a function of
        distance under a prior on sections) to one real number for each datum. It must be
        deterministic. NaN rejects a model.
    data
        An ``xarray.Dataset`` along ``datum``, a ``pandas.DataFrame`` or a dict, with ``value`` and
        ``error``. Further columns can serve the noise model: any as ``per``, and ``position``
        with an optional ``series`` for ``correlation``.
    noise
        By default Gaussian, with the stated errors.
    seafloor
        Depth of the top of a layered model, m. By default that of the other surveys, or 0.
    seconds
        The rough time of one call. It sets how many steps run between swaps. We do not time
        your function, because the samples would then depend on the machine.
    """

    def __init__(
        self,
        function: Callable[[Any], ArrayLike] | None = None,
        data: Any = None,
        *,
        noise: Noise | None = None,
        seafloor: float | None = None,
        seconds: float = 2e-4,
    ) -> None:
        super().__init__(function, _table(data), noise, seconds)
        self._seafloor = None if seafloor is None else check.number("seafloor", seafloor)

    def _join(self, problem: Problem, prior: Prior, earth: Any, index: int) -> None:
        noise = bind_noise(self.noise, self.data, self._series, problem, index)
        self._add_function(problem, prior, noise)

    def _arguments(self) -> dict[str, Any]:
        return {"noise": self.noise, "seafloor": self._seafloor, "seconds": self.seconds}


def _table(data: Any) -> xr.Dataset:
    if not hasattr(data, "keys") or "value" not in data or "error" not in data:
        raise InputError(
            "data must have the columns value and error: {'value': ..., 'error': ...}."
        )
    columns = {str(name): np.asarray(data[name]) for name in data}
    columns["value"] = check.vector("value", columns["value"])
    columns["error"] = check.finite("error", columns["error"], positive=True)
    rows = check.whole("The count of data", len(columns["value"]), 1)
    for name, column in columns.items():
        if column.shape not in ((), (rows,)):
            raise InputError(f"There are {rows} values, but {name} has the shape {column.shape}.")
    return xr.Dataset({name: ("datum", np.resize(c, rows)) for name, c in columns.items()})


class LogLikelihood(PythonSurvey):
    """A log-likelihood of your own.

    Parameters
    ----------
    function
        From a model to the natural logarithm of its likelihood. It must be deterministic. NaN
        and -inf reject a model.
    seconds
        The rough time of one call. It sets how many steps run between swaps. We do not time
        your function, because the samples would then depend on the machine.
    """

    def __init__(
        self, function: Callable[[Any], float] | None = None, *, seconds: float = 5e-5
    ) -> None:
        nothing = xr.Dataset({name: ("datum", np.zeros(0)) for name in ("value", "error")})
        super().__init__(function, nothing, None, seconds)

    def _predict(self, model: Any) -> np.ndarray:
        return np.zeros(0)

    def _join(self, problem: Problem, prior: Prior, earth: Any, index: int) -> None:
        self._add_function(problem, prior, None)

    def _arguments(self) -> dict[str, Any]:
        return {"seconds": self.seconds}


class _Given(NamedTuple):
    callback: Callback


@implements(log_likelihood, _Given)
def _log_likelihood(given: _Given, state: np.ndarray) -> float:
    call(given.callback, state)
    return given.callback.result[0]
