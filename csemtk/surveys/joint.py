"""A prior and one or more surveys, assembled into a problem for the sampler."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from csemtk import _checks as check
from csemtk._threads import one_blas_thread
from csemtk.earth.prior import Prior, Seafloor
from csemtk.errors import InputError
from csemtk.sampling.callback import PythonLikelihood
from csemtk.sampling.interface import Problem
from csemtk.surveys.frame import in_one_frame, warn_of_the_frame
from csemtk.surveys.survey import Probe, Survey


class Joint:
    """Surveys of one earth. Making one checks them; `problem` does the long work of planning."""

    def __init__(
        self, surveys: Survey | Sequence[Survey], prior: Prior, *, as_stored: bool = False
    ) -> None:
        """Surveys ``as_stored`` come from the run that goes on, and stay where they lie."""
        self.surveys: list[Any] = list(surveys) if isinstance(surveys, list | tuple) else [surveys]
        if not self.surveys:
            raise InputError("The list of surveys is empty.")
        for survey in self.surveys:
            check.instance("survey", survey, Survey, "a survey such as ct.CSEM(data, sea)")
        if not isinstance(prior, Prior):
            raise InputError(f"prior must be one such as ct.Layers(...); got {prior!r}.")
        if not as_stored:
            self.surveys = in_one_frame(self.surveys)
            for survey in self.surveys:
                prior = survey._completed(prior, self.surveys)
        for survey in self.surveys:
            survey._check_prior(prior)
        self.seafloor = common_seafloor(self.surveys)
        self.prior = prior._under(self.seafloor)
        self.usual = self.prior._alone(self.seafloor).usual
        self.prepared: dict[str, np.ndarray] = {}
        self._probes: list[Probe | None] = []

    def problem(self, prepared: dict[str, np.ndarray] | None = None) -> Problem:
        """Assemble the problem. A resumed run passes the ``prepared`` arrays that it stored."""
        warn_of_the_frame(self.surveys)
        problem = Problem()
        earth = self.prior._join(problem, self.seafloor)
        # Threads only slow these small matrices down, and would change a plan's last digits.
        with one_blas_thread():
            self._probes = [
                survey._join(problem, self.prior, earth, index)
                for index, survey in enumerate(self.surveys)
            ]
            self.prepared = prepared or self.prior._prepare(problem)
            problem.prepared.update(self.prepared)
            while problem.approximations:  # they have done their work, and need not travel
                problem.approximations.pop().restore(self.prepared)
        compiled = not any(isinstance(part, PythonLikelihood) for part in problem.likelihoods)
        if compiled:
            problem.moves += self.prior._informed_moves(problem)
        return problem

    def audit(self, states: np.ndarray) -> dict[str, float]:
        """The worst gaps between the sampler's predictions and exact ones, in data errors."""
        worst = {"forward_error": 0.0}
        for survey, probe in zip(self.surveys, self._probes, strict=True):
            for name, gap in (survey._audit(self.prior, probe, states) if probe else {}).items():
                worst[name] = max(gap, worst.get(name, 0.0))
        return worst


def common_seafloor(surveys: Sequence[Survey]) -> Seafloor:
    floors = [survey._seafloor for survey in surveys if survey._seafloor is not None]
    if any(floor != floors[0] for floor in floors):
        raise InputError(
            f"The surveys of a joint inversion need one seafloor, but theirs are at "
            f"{', '.join(map(str, floors))}. Give them the same sea and bathymetry."
        )
    return floors[0] if floors else 0.0
