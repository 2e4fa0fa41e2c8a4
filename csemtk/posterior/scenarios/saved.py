"""The scenarios that are kept for a store: a file beside it, which outlasts the dashboard."""

import os
from collections.abc import Mapping
from itertools import count
from pathlib import Path

from csemtk.posterior.scenarios.files import read_scenarios, write_scenarios
from csemtk.posterior.scenarios.scenario import Scenario

_IN_MEMORY: dict[str, dict[str, Scenario]] = {}


class SavedScenarios:
    """If no file can be written beside the store, they last only as long as the process."""

    def __init__(self, name: str, folder: Path | None) -> None:
        self._name = name
        self._beside = folder and folder.with_name(f"{folder.name}.scenarios.json")
        writable = folder is not None and os.access(folder.parent, os.W_OK)
        self.file = self._beside if writable else None

    def read(self) -> dict[str, Scenario]:
        if self.file is None and self._name in _IN_MEMORY:
            return dict(_IN_MEMORY[self._name])
        return read_scenarios(self._beside) if self._beside and self._beside.exists() else {}

    def add(self, named: Mapping[str, Scenario]) -> None:
        """No scenario is replaced. A different one of the same name gets a number."""
        kept = self.read()
        for name, scenario in named.items():
            names = (name if n == 1 else f"{name} ({n})" for n in count(1))
            kept[next(each for each in names if kept.get(each, scenario) == scenario)] = scenario
        self._write(kept)

    def remove(self, name: str) -> None:
        self._write({key: each for key, each in self.read().items() if key != name})

    def _write(self, kept: dict[str, Scenario]) -> None:
        if self.file is None:
            _IN_MEMORY[self._name] = kept
        else:
            write_scenarios(self.file, kept)
