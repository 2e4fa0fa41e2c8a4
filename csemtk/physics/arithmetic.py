"""Fused and vector arithmetic, spelled out.

Left to fast-math, the compiler would choose the order of a sum anew wherever it inlines it, and
freshly compiled code would then give other samples than cached code.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from csemtk._compile import intrinsic

_DOUBLE = ir.DoubleType()
VECTOR_LANES = 4
"""Doubles in one AVX2 register."""


def call_llvm(builder: Any, name: str, *values: Any) -> Any:
    """Emit one of LLVM's own functions, for floats or vectors of them that share a type."""
    kind = values[0].type
    if isinstance(kind, ir.VectorType):
        suffix = f"v{kind.count}{kind.element.intrinsic_name}"
    else:
        suffix = kind.intrinsic_name
    signature = ir.FunctionType(kind, [kind] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values)


@intrinsic
def fused(typing_context: Any, a: Any, b: Any, c: Any) -> tuple:
    """a b + c."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return call_llvm(builder, "fmuladd", *arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


@intrinsic
def dots(typing_context: Any, a: Any, b: Any, x: Any, y: Any, count: Any) -> tuple | None:
    """a.x, b.y, a.y and b.x over the first ``count`` entries of four contiguous vectors."""
    if any(each != types.float64[::1] for each in (a, b, x, y)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *arrays, size = arguments
        data = [context.make_array(a)(context, builder, array).data for array in arrays]

        def accumulate(kind: Any, first: list, start: Any, stop: Any, stride: int) -> list:
            sums = [cgutils.alloca_once_value(builder, value) for value in first]
            with cgutils.for_range_slice(builder, start, stop, size.type(stride)) as (i, _):
                places = (builder.bitcast(builder.gep(d, [i]), kind.as_pointer()) for d in data)
                loaded = [builder.load(place, align=8) for place in places]
                for total, (m, n) in zip(sums, ((0, 2), (1, 3), (0, 3), (1, 2)), strict=True):
                    builder.store(
                        call_llvm(builder, "fmuladd", loaded[m], loaded[n], builder.load(total)),
                        total,
                    )
            return [builder.load(total) for total in sums]

        def across(vector: Any) -> Any:
            p, q, r, s = (
                builder.extract_element(vector, size.type(i)) for i in range(VECTOR_LANES)
            )
            return builder.fadd(builder.fadd(p, r), builder.fadd(q, s))

        vector, whole = (
            ir.VectorType(_DOUBLE, VECTOR_LANES),
            builder.and_(size, size.type(-VECTOR_LANES)),
        )
        sums = accumulate(
            vector, [vector([0.0] * VECTOR_LANES)] * 4, size.type(0), whole, VECTOR_LANES
        )
        sums = accumulate(_DOUBLE, [across(each) for each in sums], whole, size, 1)
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(types.float64, 4)(a, b, x, y, types.int64), generate
