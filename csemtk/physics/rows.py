"""Products with chosen pairs of rows of a single-precision table, spelled out in vectors.

A pair is a row and the one ``gap`` rows further on. The short vector of either product stays in
registers while the rows stream past, which no compiler arranges for a width that it does not know.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from csemtk._compile import intrinsic
from csemtk.physics.arithmetic import call_llvm

LANES = 8
"""Single-precision numbers in one AVX2 register."""
MOST_VECTORS = 13
"""The vectors in a row. AVX2 has 16 registers, and the loop needs the rest."""

_VECTOR, _DOUBLES = (ir.VectorType(kind, LANES) for kind in (ir.FloatType(), ir.DoubleType()))
_INDEX, _LANE = ir.IntType(64), ir.IntType(32)
_SINGLES = types.float32[::1]
_GIVEN = types.float32[:, ::1], types.int64[::1], types.int64, _SINGLES


class _RowInstructions:
    """For the arguments (table, rows, gap, two numbers a pair, a vector as wide as the table)."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self._table, self._rows, self._pairs, self.vector = (
            context.make_array(signature.args[i])(context, builder, arguments[i])
            for i in (0, 1, 3, 4)
        )
        self._builder, self._gap = builder, arguments[2]
        self._width = builder.extract_value(self._table.shape, 1)

    def for_each_width(self) -> Iterator[range]:
        builder = self._builder
        for count in range(1, MOST_VECTORS + 1):
            with builder.if_then(builder.icmp_signed("==", self._width, _INDEX(count * LANES))):
                yield range(count)

    def for_each_row(self) -> Iterator[tuple[Any, Any]]:
        """The start of a row, and the address of its number."""
        builder = self._builder
        with cgutils.for_range(builder, self._rows.nitems) as loop:
            row = builder.load(builder.gep(self._rows.data, [loop.index]))
            pair = builder.gep(self._pairs.data, [builder.add(loop.index, loop.index)])
            for half, index in enumerate((row, builder.add(row, self._gap))):
                start = builder.gep(self._table.data, [builder.mul(index, self._width)])
                yield start, builder.gep(pair, [_INDEX(half)])

    def place(self, start: Any, k: int, kind: Any = _VECTOR) -> Any:
        builder = self._builder
        return builder.bitcast(builder.gep(start, [_INDEX(k * LANES)]), kind.as_pointer())

    def load(self, start: Any, k: int, kind: Any = _VECTOR) -> Any:
        return self._builder.load(self.place(start, k, kind), align=4)

    def fuse(self, a: Any, b: Any, c: Any) -> Any:
        return call_llvm(self._builder, "fmuladd", a, b, c)

    def shuffle(self, vector: Any, lanes: list[int]) -> Any:
        return self._builder.shuffle_vector(vector, vector, ir.VectorType(_LANE, LANES)(lanes))


@intrinsic
def add_rows(typing: Any, table: Any, rows: Any, gap: Any, factors: Any, out: Any) -> tuple:
    """Add the sum of the rows times their factors to ``out``, which is in double precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _RowInstructions(context, builder, signature, arguments)
        sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(MOST_VECTORS)]
        for vectors in code.for_each_width():
            for row, number in code.for_each_row():
                factor = builder.insert_element(_VECTOR(None), builder.load(number), _LANE(0))
                factor = code.shuffle(factor, [0] * LANES)
                for k in vectors:
                    total = code.fuse(factor, code.load(row, k), builder.load(sums[k]))
                    builder.store(total, sums[k])
            for k in vectors:
                total = builder.fpext(builder.load(sums[k]), _DOUBLES)
                total = builder.fadd(total, code.load(code.vector.data, k, _DOUBLES))
                builder.store(total, code.place(code.vector.data, k, _DOUBLES), align=4)
        return context.get_dummy_value()

    return types.none(*_GIVEN, types.float64[::1]), generate


@intrinsic
def dot_rows(typing: Any, table: Any, rows: Any, gap: Any, out: Any, vector: Any) -> tuple:
    """Add each row's product with ``vector`` to its place in ``out``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _RowInstructions(context, builder, signature, arguments)
        for vectors in code.for_each_width():
            held = [code.load(code.vector.data, k) for k in vectors]
            for row, number in code.for_each_row():
                sums = [_VECTOR(None)] * 2
                for k in vectors:
                    sums[k % 2] = code.fuse(held[k], code.load(row, k), sums[k % 2])
                total = builder.fadd(*sums)
                for step in (4, 2, 1):
                    across = code.shuffle(total, [lane ^ step for lane in range(LANES)])
                    total = builder.fadd(total, across)
                total = builder.extract_element(total, _LANE(0))
                builder.store(builder.fadd(builder.load(number), total), number)
        return context.get_dummy_value()

    return types.none(*_GIVEN, _SINGLES), generate
