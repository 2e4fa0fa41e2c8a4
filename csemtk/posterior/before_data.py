"""Independent draws from a run's prior, in the guise of a stored run."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from csemtk.errors import InputError
from csemtk.posterior.stored import Archive
from csemtk.sampling.interface import Problem

DRAWS = 10_000


class NeedsDataError(InputError):
    """A quantity that draws from the prior do not have."""


class PriorDraws(Archive):
    def __init__(self, archive: Archive) -> None:
        problem, rng = Problem(), np.random.default_rng(0)
        archive.prior._join(problem, archive.seafloor)
        table = np.array([problem.draw(rng)[problem.layout.stored] for _ in range(DRAWS)])
        self._samples = {v.name: v.take(table[:, None, None]) for v in problem.layout.variables}
        run: Any = SimpleNamespace(
            location=archive.run.location,
            description=archive.run.description,
            checkpoint={"beta": np.ones((1, 1))},
            commit=archive.run.commit._replace(draws=DRAWS),
            chunk_draws=DRAWS // 32,
            variables=list(self._samples),
            survey_data=archive.run.survey_data,
        )
        super().__init__(run)

    def read(self, name: str, start: int, stop: int, rungs: range) -> np.ndarray:
        if name not in self._samples:
            raise NeedsDataError(f"Draws from the prior have no {name}.")
        return self._samples[name][start:stop]
