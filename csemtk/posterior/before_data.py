"""Independent draws from a run's prior, in the guise of a stored run."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from csemtk._records import rebuild
from csemtk.errors import InputError
from csemtk.posterior.stored import Archive

# Draws from a small prior. They fix a probability to 0.005.
_MOST_DRAWS = 10_000
# Draws from the largest prior. They fix a probability to about 0.01.
_FEWEST_DRAWS = 2_000
# Most numbers in all the draws, which sets their count between those two: 160 MB.
_NUMBERS = 2e7


class NoPriorDrawsError(InputError):
    """The prior cannot be drawn from, or its draws lack a quantity."""


class PriorDraws(Archive):
    def __init__(self, archive: Archive) -> None:
        rng = np.random.default_rng(0)
        record = archive.run.description["prior"]
        # Where the chains were told to start is no part of the prior.
        arguments = {name: value for name, value in record["arguments"].items() if name != "start"}
        try:
            prior = rebuild(record | {"arguments": arguments})._under(archive.seafloor)
            problem = prior._alone(archive.seafloor)
            stored = np.array(problem.layout.stored)
            draws = int(np.clip(_NUMBERS / len(stored), _FEWEST_DRAWS, _MOST_DRAWS))
            table = np.array([problem.draw(rng)[stored] for _ in range(draws)])
        except InputError as error:
            raise NoPriorDrawsError(str(error)) from None
        self._samples = {v.name: v.take(table[:, None, None]) for v in problem.layout.variables}
        run: Any = SimpleNamespace(
            location=archive.run.location,
            description=archive.run.description,
            checkpoint={"beta": np.ones((1, 1))},
            commit=archive.run.commit._replace(draws=draws),
            chunk_draws=draws // 32,
            variables=list(self._samples),
            survey_data=archive.run.survey_data,
        )
        super().__init__(run)
        self.mark = 0

    def read(self, name: str, start: int, stop: int, rungs: range) -> np.ndarray:
        if name not in self._samples:
            raise NoPriorDrawsError(f"Draws from the prior have no {name}.")
        return self._samples[name][start:stop]
