"""Priors, seas, surveys and noise models as plain JSON values, and back.

A record names a public class and its arguments. Rebuilding one calls that class and nothing else,
so a store holds no pickle, and opening one runs none of its author's code.
"""

import importlib
from typing import Any

import numpy as np

from csemtk.errors import InputError, StoreError


def record(value: Any) -> Any:
    if hasattr(value, "_arguments"):
        return {"kind": _public_name(type(value)), "arguments": record(value._arguments())}
    if isinstance(value, dict):
        return {key: record(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [record(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def rebuild(value: Any, **extra: Any) -> Any:
    """The object of a record. ``extra`` are arguments that were stored apart, such as data."""
    if isinstance(value, list):
        return [rebuild(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() != {"kind", "arguments"}:
        return {key: rebuild(item) for key, item in value.items()}
    kind = recorded_class(value["kind"])
    return kind(**getattr(kind, "_UNRECORDED", {}) | rebuild(value["arguments"]), **extra)


def recorded_class(name: str) -> type:
    kind = _public(str(name))
    if not (isinstance(kind, type) and hasattr(kind, "_arguments")):
        raise StoreError(
            f"The store holds a {name!r}, which this version of csemtk does not know. "
            "Upgrade csemtk."
        )
    return kind


def _public(name: str) -> object:
    return getattr(importlib.import_module("csemtk"), name, None)


def _public_name(kind: type) -> str:
    """A user's subclass is recorded as the public class that it derives from."""
    for each in kind.__mro__:
        if _public(each.__name__) is each:
            return each.__name__
    raise InputError(f"A store cannot record a {kind.__name__}, which is no class of csemtk.")
