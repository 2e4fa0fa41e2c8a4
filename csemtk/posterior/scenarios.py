"""Scenarios: which samples a condition selects, how far to trust its probability, and files."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from csemtk.data.text import read_text
from csemtk.errors import InputError
from csemtk.posterior.convergence import effective_size
from csemtk.posterior.ensemble import Ensemble

_THIN, _RARE = 20, 0.05
_FORMAT_KEY = "csemtk_scenarios"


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
        raise InputError(
            f"A condition must be True or False for each of the {len(numbers):,} samples; got "
            f"{keep.dtype} of the shape {keep.shape}. Reduce other axes with .all or .any."
        )
    return keep


def probability_and_error(
    ensemble: Ensemble, least_size: Callable[[], float]
) -> tuple[float, float]:
    """Of a selection, with the standard error of a mean over autocorrelated chains.

    Near 0 or 1, a few visits tell little of their own error. There it is at least the share of
    one effective sample of the slowest quantity.
    """
    whole = replace(ensemble, chosen=None)
    whole.require_samples()
    if ensemble.chosen is None:
        return 1.0, 0.0
    probability = min(float(whole.weights[ensemble.numbers].sum()), 1.0)
    if whole.importance is None:
        probability = len(ensemble.numbers) / len(whole.numbers)
    rarer, error = min(probability, 1 - probability), 0.0
    if rarer > 1e-12:
        terms = (ensemble.chosen - probability) * whole.weights * len(whole.weights)
        error = math.sqrt(terms.var() / effective_size(terms.reshape(whole.shape)))
    if rarer < _RARE:
        error = max(error, 1 / max(min(least_size(), 1 / np.sum(whole.weights**2)), 1.0))
    return probability, error


def caveat(count: int, probability: float, error: float) -> str:
    """What to say of an empty or a thin selection; nothing for any other."""
    rare = "That does not prove the case impossible: it may be too rare for a run of this length."
    if not count:
        return f"No sample meets the condition. {rare}"
    effective = (
        count if not error > 0 else min(count, probability**2 * (1 - probability) / error**2)
    )
    if probability < 0.5 and effective < _THIN:
        return (
            f"The condition holds in {count:,} samples, worth about {effective:.0f} independent "
            f"ones: too few to trust its probability or its marginals. {rare}"
        )
    return ""


def to_json(conditions: Mapping[str, str]) -> str:
    return (
        json.dumps({_FORMAT_KEY: 1, "scenarios": conditions}, indent=2, ensure_ascii=False) + "\n"
    )


def from_json(text: str, name: str) -> dict[str, str]:
    try:
        content = json.loads(text)
        version, conditions = content[_FORMAT_KEY], dict(content["scenarios"])
        if version == 1 and not all(isinstance(each, str) for each in conditions.values()):
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{name} is not a file of scenarios, as save_scenarios writes.") from None
    if version != 1:
        raise InputError(f"{name} has the scenario format {version!r}. Upgrade csemtk.")
    return conditions


def read_conditions(path: Any) -> dict[str, str]:
    return from_json(read_text(path), str(path))


def add_conditions(path: Any, conditions: Mapping[str, str]) -> None:
    """A file that exists keeps its other scenarios."""
    file = Path(path).expanduser()
    merged = (read_conditions(file) if file.exists() else {}) | dict(conditions)
    draft = file.with_name(f".{file.name}.partial")
    try:
        draft.write_text(to_json(merged), encoding="utf-8")
        draft.replace(file)
    except OSError as error:
        raise InputError(f"Could not write {file}: {error.strerror}.") from None
