"""Lets the compiled loop call Python, so that a user's problem runs the same algorithm."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from csemtk._compile import helper, intrinsic
from csemtk.errors import InputError

_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32)


class Callback(NamedTuple):
    """A Python function of one array to another, by the address of its C entry point."""

    address: int
    argument: np.ndarray
    result: np.ndarray


class PythonLikelihood:
    """A Python function that travels to the workers, and becomes a likelihood there.

    ``wrap`` makes the likelihood's named tuple from the `Callback`. ``probes`` are arguments with
    their results at home: a function travels by name, and a worker may know another by it.
    """

    def __init__(
        self,
        function: Callable[[np.ndarray], Any],
        probes: list[tuple[np.ndarray, np.ndarray]],
        wrap: Callable[[Callback], Any],
    ) -> None:
        self._function, self._probes, self._wrap = function, probes, wrap
        self._entries: list[Any] = []  # C holds no reference to them
        self._failure: BaseException | None = None

    def __reduce__(self) -> tuple:
        return PythonLikelihood, (self._function, self._probes, self._wrap)

    def link(self, linker: Any) -> Any:
        for state, expected in self._probes:
            rounding = 1e-9 * np.abs(expected[np.isfinite(expected)]).max(initial=0)
            if not np.allclose(self._function(state.copy()), expected, 1e-5, rounding, True):
                raise InputError(
                    "Your function gives other values here than in your own process. If you have "
                    "edited its module, restart the workers. It must also be deterministic."
                )
        argument, result = map(np.empty_like, self._probes[0])

        def enter() -> int:
            try:
                result[:] = self._function(argument.copy())
            except BaseException as error:  # ctypes would print it and carry on
                self._failure = error
                return 1
            return 0

        self._entries.append(_PROTOTYPE(enter))
        address = ctypes.cast(self._entries[-1], ctypes.c_void_p).value
        return self._wrap(Callback(int(address or 0), argument, result))

    def raise_failure(self) -> None:
        """Raise what the function raised, if it did."""
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure from failure.__cause__


@intrinsic
def _enter(typing_context: Any, address: Any) -> tuple:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.FunctionType(ir.IntType(32), []).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], pointer), [])

    return types.int32(types.int64), generate


@helper
def call(callback: Callback, state: np.ndarray) -> None:
    """Fill ``callback.result`` from the leading entries of ``state``."""
    for i in range(len(callback.argument)):
        callback.argument[i] = state[i]
    if _enter(callback.address):
        raise RuntimeError("the Python function failed")
