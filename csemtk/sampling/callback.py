"""Lets the compiled loop call Python, so that a user's problem runs the same algorithm."""

import ctypes
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from csemtk._compile import helper, implements, intrinsic
from csemtk._threads import USERS_FUNCTION
from csemtk.errors import InputError
from csemtk.sampling.interface import MoveContext, propose
from csemtk.sampling.stream import uniform

_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32)


class Callback(NamedTuple):
    """A Python function of one array to another, by the address of its C entry point."""

    address: int
    argument: np.ndarray
    result: np.ndarray


class PythonPart:
    """Python that compiled code calls. It keeps what that raises, to be raised again outside."""

    def __init__(self) -> None:
        self._entries: list[Any] = []  # C holds no reference to them
        self._failure: BaseException | None = None

    def _address_of(self, work: Callable[[], None]) -> int:
        def enter() -> int:
            try:
                work()
            except BaseException as error:  # ctypes would print it and carry on
                self._failure = error
                return 1
            return 0

        self._entries.append(_PROTOTYPE(enter))
        return int(ctypes.cast(self._entries[-1], ctypes.c_void_p).value or 0)

    def raise_failure(self) -> None:
        """Raise what the function raised, if it did."""
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure from failure.__cause__


class PythonLikelihood(PythonPart):
    """A Python function that travels to the workers, and becomes a likelihood there.

    ``wrap`` makes the likelihood's named tuple from the `Callback`. ``probes`` are arguments with
    their results at home: a function travels by name, and a worker may know another by it. Of a
    function that is ``ours``, only their shapes count.
    """

    def __init__(
        self,
        function: Callable[[np.ndarray], Any],
        probes: list[tuple[np.ndarray, np.ndarray]],
        wrap: Callable[[Callback], Any],
        ours: bool = False,
    ) -> None:
        super().__init__()
        self._function, self._probes, self._wrap, self.ours = function, probes, wrap, ours

    def __reduce__(self) -> tuple:
        return PythonLikelihood, (self._function, self._probes, self._wrap, self.ours)

    def _call(self, state: np.ndarray) -> np.ndarray:
        """A worker builds actors on several threads, while others run on yet another."""
        with nullcontext() if self.ours else USERS_FUNCTION:
            return np.array(self._function(state.copy()))

    def link(self, linker: Any) -> Any:
        for state, expected in () if self.ours else self._probes:
            rounding = 1e-9 * np.abs(expected[np.isfinite(expected)]).max(initial=0)
            if not np.allclose(self._call(state), expected, 1e-5, rounding, True):
                raise InputError(
                    "Your function gives other values here than in your own process. If you have "
                    "edited its module, restart the workers. It must also be deterministic."
                )
        argument, result = map(np.empty_like, self._probes[0])

        def work() -> None:
            result[:] = self._call(argument)

        return self._wrap(Callback(self._address_of(work), argument, result))


class MoveCallback(NamedTuple):
    address: int
    arrays: np.ndarray
    """The address and the length of the state, of the tuning and of the stream."""
    numbers: np.ndarray
    """The gain and beta, then the log ratio."""


class PythonMove(PythonPart):
    """A move whose steps are so costly that Python's own time does not matter.

    ``function(state, tuning, rng, gain, beta)`` does what `propose` does.
    """

    def __init__(self, function: Callable[..., float]) -> None:
        super().__init__()
        self._function = function

    def __reduce__(self) -> tuple:
        return PythonMove, (self._function,)

    def link(self, linker: Any) -> MoveCallback:
        arrays, numbers = np.zeros((3, 2), np.int64), np.zeros(3)

        def work() -> None:
            state, tuning, stream = (
                np.ctypeslib.as_array((ctypes.c_double * size).from_address(address))
                for address, size in arrays.tolist()
            )
            rng = np.random.default_rng(stream.view(np.uint64).tolist())
            with np.errstate(all="ignore"):  # a NaN is a rejection
                numbers[2] = self._function(state, tuning, rng, *numbers[:2].tolist())

        return MoveCallback(self._address_of(work), arrays, numbers)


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


@implements(propose, MoveCallback)
def _propose(move: MoveCallback, state: np.ndarray, context: MoveContext) -> float:
    move.arrays[0, 0], move.arrays[0, 1] = state.ctypes.data, len(state)
    move.arrays[1, 0], move.arrays[1, 1] = context.tuning.ctypes.data, len(context.tuning)
    move.arrays[2, 0], move.arrays[2, 1] = context.stream.ctypes.data, len(context.stream)
    move.numbers[0], move.numbers[1] = context.gain, context.beta
    if _enter(move.address):
        raise RuntimeError("the Python move failed")
    for _ in context.stream:  # past the words that seeded the move's own generator
        uniform(context.stream)
    return move.numbers[2]
