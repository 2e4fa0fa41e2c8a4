"""Files of scenarios: JSON, with each condition as text."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from csemtk.data.parsing.text import read_text
from csemtk.errors import InputError
from csemtk.posterior.scenarios.scenario import Scenario

_FORMAT_KEY = "csemtk_scenarios"


def to_json(named: Mapping[str, Scenario]) -> str:
    """Format 2 only if needed: a reader of format 1 must refuse a given part, not drop it."""
    entries = {n: each._asdict() if each.given else each.condition for n, each in named.items()}
    version = 1 + any(each.given for each in named.values())
    content = {_FORMAT_KEY: version, "scenarios": entries}
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def from_json(text: str, name: str) -> dict[str, Scenario]:
    try:
        content = json.loads(text)
        if (version := content[_FORMAT_KEY]) in (1, 2):
            return {str(key): _scenario(each) for key, each in dict(content["scenarios"]).items()}
        if not isinstance(version, int | float | str):
            raise ValueError
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a file of scenarios.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{name} is not a file of scenarios, as save_scenarios writes.") from None
    raise InputError(f"{name} has the scenario format {version!r}. Upgrade csemtk.")


def _scenario(entry: Any) -> Scenario:
    found = Scenario(entry) if isinstance(entry, str) else Scenario(**entry)
    if not (isinstance(found.condition, str) and isinstance(found.given, str | None)):
        raise ValueError
    return found


def read_scenarios(path: Any) -> dict[str, Scenario]:
    return from_json(read_text(path), str(path))


def write_scenarios(file: Path, named: Mapping[str, Scenario]) -> None:
    draft = file.with_name(f".{file.name}.partial")
    try:
        draft.write_text(to_json(named), encoding="utf-8")
        draft.replace(file)
    except OSError as error:
        raise InputError(f"Could not write {file}: {error.strerror}.") from None


def add_scenarios(path: Any, named: Mapping[str, Scenario]) -> None:
    """A file that exists keeps its other scenarios."""
    file = Path(path).expanduser()
    write_scenarios(file, (read_scenarios(file) if file.exists() else {}) | dict(named))
