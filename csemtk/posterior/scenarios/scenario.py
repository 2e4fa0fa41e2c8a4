"""Scenarios: which samples a condition selects, how far to trust its probability, and files."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from csemtk.data.parsing.text import read_text
from csemtk.errors import InputError
from csemtk.posterior.diagnostics.convergence import effective_size
from csemtk.posterior.ensemble import Ensemble

_THIN, _RARE = 20, 0.05
_FORMAT_KEY = "csemtk_scenarios"


class Scenario(NamedTuple):
    """As Python text."""

    condition: str
    given: str | None = None


def selected(ensemble: Ensemble, condition: Any) -> np.ndarray:
    """Whether each member meets a condition."""
    numbers = ensemble.numbers
    if isinstance(condition, xr.DataArray) and "sample" in condition.indexes:
        single = [d for d, n in condition.sizes.items() if n == 1 and d != "sample"]
        condition = condition.squeeze(single) if single else condition
        if not np.array_equal(condition.indexes["sample"], numbers):
            if not np.isin(numbers, condition["sample"]).all():
                raise InputError("The condition was made from fewer samples than these.")
            condition = condition.sel(sample=numbers)
        # Where two runs are combined, xarray drops the coordinate on which they differ.
        if "step" in condition.coords and not all(
            name in condition.coords and np.array_equal(condition[name], own)
            for name, own in ensemble.places.items()
        ):
            raise InputError("The condition was made from another posterior's samples.")
    keep = np.asarray(condition)
    if keep.dtype != bool or keep.shape != numbers.shape:
        advice = "Reduce other axes with .all or .any."
        if "distance" in getattr(condition, "dims", ()):
            advice = f"For one place, give the quantity distance=, in m. {advice}"
        raise InputError(
            f"A condition must be True or False for each of the {len(numbers):,} samples; got "
            f"{keep.dtype} of the shape {keep.shape}. {advice}"
        )
    return keep


def probability_and_error(
    ensemble: Ensemble, given: Ensemble | None, least_size: Callable[[], float]
) -> tuple[float, float]:
    """Of a selection among the ``given`` samples, with its error over autocorrelated chains.

    A conditional probability is a ratio of two means, and its error is that of the linearised
    ratio. Near 0 or 1, a few visits tell little of their own error. There it is at least the share
    of one effective sample of the slowest quantity.
    """
    whole = replace(ensemble, chosen=None)
    whole.require_samples()
    if ensemble.chosen is None:
        return 1.0, 0.0
    base = whole if given is None else given
    share = float(whole.weights[base.numbers].sum())
    probability = min(float(whole.weights[ensemble.numbers].sum()) / share, 1.0)
    if whole.importance is None:
        probability = len(ensemble.numbers) / len(base.numbers)
    rarer, error = min(probability, 1 - probability), 0.0
    if rarer > 1e-12:
        among = 1 if base.chosen is None else base.chosen
        terms = (ensemble.chosen - probability * among) * whole.weights * len(whole.weights) / share
        error = math.sqrt(terms.var() / effective_size(terms.reshape(whole.shape)))
    if rarer < _RARE:
        error = max(error, 1 / max(share * min(least_size(), 1 / np.sum(whole.weights**2)), 1.0))
    return probability, error


def caveat(count: int, probability: float, error: float, noun: str = "condition") -> str:
    """What to say of an empty or a thin selection; nothing for any other."""
    rare = "That does not prove the case impossible: it may be too rare for a run of this length."
    if not count:
        return f"No sample meets the condition. {rare}"
    effective = (
        count if not error > 0 else min(count, probability**2 * (1 - probability) / error**2)
    )
    if probability < 0.5 and effective < _THIN:
        return (
            f"The {noun} holds in {count:,} samples, worth about {effective:.0f} independent "
            f"ones: too few to trust its probability or its marginals. {rare}"
        )
    return ""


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
