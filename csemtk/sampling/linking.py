"""Calls from compiled code to the parts of a problem, by address.

A loop that knew the types of its priors, moves and likelihoods would be compiled again, for most
of a minute, for every combination of them. Instead each part is compiled and cached on its own,
its named tuple is laid out in memory once, and the loop gets a table of (code, data) addresses.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from csemtk._compile import compiled, entry_point, intrinsic

VECTOR, MATRIX, INTEGERS = types.float64[::1], types.float64[:, ::1], types.int64[::1]


@intrinsic
def unpack(typing_context: Any, pointer: Any) -> tuple:
    """The named tuple at an address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.unpack_value(builder, pointer.dtype, arguments[0])

    return pointer.dtype(pointer), generate


@intrinsic
def _pack(typing_context: Any, part: Any, address: Any) -> tuple:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[1], context.get_data_type(part).as_pointer())
        context.pack_value(builder, part, arguments[0], pointer)
        return context.get_dummy_value()

    return types.none(part, types.intp), generate


@compiled
def _lay_out(part: Any, address: int) -> None:
    _pack(part, address)


class Port:
    """One generic function as compiled code calls it: ``call(table, row, (arguments...))``.

    ``entry`` takes the address of a part, then arguments of the types ``given``.
    """

    def __init__(self, entry: Callable[..., Any], result: Any, *given: Any) -> None:
        self._entry, self._result, self._given = entry_point(entry), result, given

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            table = context.make_array(signature.args[0])(context, builder, arguments[0])
            row = builder.shl(arguments[1], arguments[1].type(1))
            code, data = (
                builder.load(builder.gep(table.data, [builder.add(row, row.type(column))]))
                for column in (0, 1)
            )
            kinds, convention = (types.voidptr, *given), context.call_conv
            code = builder.inttoptr(code, convention.get_function_type(result, kinds).as_pointer())
            values = cgutils.unpack_tuple(builder, arguments[2], len(given))
            data = builder.inttoptr(data, cgutils.voidptr_t)
            status, value = convention.call_function(builder, code, result, kinds, [data, *values])
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return value

        def call(typing_context: Any, table: Any, row: Any, arguments: Any) -> tuple:
            return result(types.int64[:, ::1], types.int64, types.Tuple(given)), generate

        self.call = intrinsic(call)

    def code_for(self, kind: Any) -> int:
        arguments = (types.CPointer(kind), *self._given)
        self._entry.compile(self._result(*arguments))
        made = self._entry.overloads[arguments]
        return int(made.library.get_pointer_to_function(made.fndesc.llvm_func_name))


class Linker:
    """Makes tables of addresses. They are valid in this process, for as long as it lives."""

    def __init__(self) -> None:
        self._laid_out: dict[int, tuple[Any, Any, np.ndarray]] = {}

    def table(self, port: Port, parts: Sequence[Any]) -> np.ndarray:
        rows = []
        for part in parts:
            _, kind, memory = self._laid_out.get(id(part)) or self._lay_out(part)
            rows.append((port.code_for(kind), memory.ctypes.data))
        return np.array(rows, np.int64).reshape(-1, 2)

    def _lay_out(self, part: Any) -> tuple[Any, Any, np.ndarray]:
        # What holds addresses itself cannot travel, and becomes a named tuple only here.
        plain = part if isinstance(part, tuple) else part.link(self)
        kind, context = numba.typeof(plain), cpu_target.target_context
        memory = np.zeros(1 + context.get_abi_sizeof(context.get_data_type(kind)) // 8, np.int64)
        _lay_out(plain, memory.ctypes.data)
        self._laid_out[id(part)] = (part, plain), kind, memory  # which keeps their arrays alive
        return self._laid_out[id(part)]
