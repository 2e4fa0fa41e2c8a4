"""What a store says of its run: the prior, the surveys and the settings, as objects again."""

import threading
import zlib
from functools import cached_property
from typing import Any

import numpy as np

from csemtk._records import rebuild
from csemtk.data.line import line_of, stated_line
from csemtk.earth.prior import Prior
from csemtk.store.reader import StoredRun
from csemtk.surveys.frame import in_one_frame, shift_between
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.survey import Probe, Survey

_CACHE_BYTES = 256e6  # holds a usual run whole, and is small beside a laptop's memory


class Archive:
    """Shared by a posterior and all its subsets. It keeps the first samples that it reads."""

    predicting = threading.Lock()

    def __init__(self, run: StoredRun) -> None:
        self.run = run
        self.name = run.location.name
        self.settings: dict[str, Any] = run.description["settings"]
        self.thin: int = self.settings["thin"]
        self.beta: np.ndarray = run.checkpoint["beta"]
        """(ladder, rung), as burn-in left it."""
        self._blocks: dict[tuple, np.ndarray] = {}
        self._cached_bytes = 0
        self._predictors: dict[int, Probe] = {}
        self.full = False
        """Whether a block was too many for the cache."""
        self._note_a_shift()

    @cached_property
    def prior(self) -> Prior:
        return rebuild(self.run.description["prior"])._under(self.seafloor)

    @cached_property
    def model_variables(self) -> tuple[str, ...]:
        """The stored variables that make a model, in the order of the state."""
        return tuple(v.name for v in self.prior._alone(self.seafloor).layout.variables)

    @cached_property
    def seafloor(self) -> Any:
        return rebuild(self.run.description["seafloor"])

    @cached_property
    def prepared(self) -> dict[str, np.ndarray]:
        """The arrays that the prior prepared before the first step, such as a mesh's correction."""
        return {name: np.array(v) for name, v in self.run.description.get("prepared", {}).items()}

    @cached_property
    def mark(self) -> int:
        """Tells runs apart by their first draw, so it stays when a store is moved or extended."""
        return zlib.crc32(self.run.read("log_likelihood", 0, 1).tobytes()) >> 10

    @cached_property
    def rows(self) -> list[int]:
        """The count of data in each survey."""
        return self.run.description["rows"]

    @cached_property
    def surveys(self) -> list[Survey]:
        tables = {i: self.run.survey_data(i) for i, rows in enumerate(self.rows) if rows}
        apart = [i for i in self._line_surveys if stated_line([tables[i]]) is None]
        # In a store that states no line, each survey measured distance along its own.
        tables |= {i: line_of([tables[i]]).stated_in(tables[i]) for i in apart}
        surveys = [
            rebuild(record, **({"data": tables[index]} if index in tables else {}))
            for index, record in enumerate(self.run.description["surveys"])
        ]
        return surveys if apart else in_one_frame(surveys)

    @property
    def _line_surveys(self) -> list[int]:
        kinds = (record["kind"] for record in self.run.description["surveys"])
        return [index for index, kind in enumerate(kinds) if kind in ("CSEMLine", "CSEM2D")]

    def _note_a_shift(self) -> None:
        """Add to the cautions that the run recorded one that it could not know of."""
        if len(self._line_surveys) > 1:
            caution = shift_between([self.run.survey_data(i) for i in self._line_surveys])
            notes = self.run.commit.notes
            if caution and caution not in notes.get("cautions", ()):
                notes["cautions"] = [caution, *notes.get("cautions", ())]

    @cached_property
    def noises(self) -> dict[int, tuple[str, Noise]]:
        """The kind and the noise model of each survey that has data, without reading those."""
        return {
            index: (record["kind"], rebuild(record["arguments"]["noise"]))
            for index, record in enumerate(self.run.description["surveys"])
            if self.rows[index]
        }

    def predict(self, survey: int, states: np.ndarray) -> list[np.ndarray]:
        """The rows of a survey, for each of some states."""
        with self.predicting:
            if survey not in self._predictors:
                self._predictors[survey] = self.surveys[survey]._predictor_of_states(
                    self.prior, self.prepared, self.surveys, survey
                )
            return [self._predictors[survey](state) for state in states]

    def read(self, name: str, start: int, stop: int, rungs: range) -> np.ndarray:
        key = name, start, stop, rungs
        if key not in self._blocks:
            block = self.run.read(name, start, stop, slice(rungs.start, rungs.stop))
            if self.full or self._cached_bytes + block.nbytes > _CACHE_BYTES:
                self.full = True
                return block
            self._cached_bytes += block.nbytes
            self._blocks[key] = block
        return self._blocks[key]
