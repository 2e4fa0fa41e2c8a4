"""Complex arithmetic on four systems of equations at once.

Every frequency and wavenumber gives a matrix of the same pattern, so four of them go through the
solver side by side. A *pack* is one complex number of each: four real parts, then four imaginary
parts, which is one cache line in memory and two vector registers in compiled code.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model

from csemtk._compile import intrinsic
from csemtk.physics.arithmetic import call_llvm

LANES = 4
"""Systems in a pack: the doubles of one AVX2 register."""
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_LANE = ir.IntType(32)
Pack = Any


class _PackType(types.Type):
    pass


_PACK = _PackType("Pack")


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _PAIR)


def empty_packs(count: int) -> np.ndarray:
    """Room for packs, which starts on a cache line."""
    room = np.zeros((count + 1) * 2 * LANES)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + count * 2 * LANES]


def to_packs(values: np.ndarray) -> np.ndarray:
    """From complex numbers whose last axis is the lane."""
    return np.stack([values.real, values.imag], axis=-2).astype(float).ravel()


def from_packs(packs: np.ndarray) -> np.ndarray:
    """Complex numbers: (pack, lane)."""
    parts = packs.reshape(-1, 2, LANES)
    return parts[:, 0] + 1j * parts[:, 1]


class _PackInstructions:
    """Vector instructions. The order of every sum is fixed, so results are reproducible."""

    def __init__(self, builder: Any) -> None:
        self.b = builder

    def plus(self, c: Any, a: Any, b: Any) -> Any:
        return call_llvm(self.b, "fmuladd", a, b, c)

    def minus(self, c: Any, a: Any, b: Any) -> Any:
        return call_llvm(self.b, "fmuladd", self.b.fneg(a), b, c)

    def root(self, a: Any) -> Any:
        return call_llvm(self.b, "sqrt", a)

    def spread(self, number: Any) -> Any:
        first = self.b.insert_element(_VECTOR(None), number, _LANE(0))
        return self.b.shuffle_vector(first, first, ir.VectorType(_LANE, LANES)([0] * LANES))

    def total(self, vector: Any) -> Any:
        p, q, r, s = (self.b.extract_element(vector, _LANE(i)) for i in range(LANES))
        return self.b.fadd(self.b.fadd(p, r), self.b.fadd(q, s))

    def parts(self, pack: Any) -> tuple[Any, Any]:
        return self.b.extract_value(pack, 0), self.b.extract_value(pack, 1)

    def pack(self, real: Any, imag: Any) -> Any:
        return self.b.insert_value(self.b.insert_value(_PAIR(None), real, 0), imag, 1)


def _places(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    first = builder.gep(builder.bitcast(data, _PAIR.as_pointer()), [arguments[1]])
    return [builder.gep(first, [_LANE(0), _LANE(part)]) for part in (0, 1)]


@intrinsic
def load(typing: Any, packs: Any, index: Any) -> tuple:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = _places(context, builder, signature, arguments)
        return _PackInstructions(builder).pack(*(builder.load(place, align=8) for place in places))

    return _PACK(types.float64[::1], types.int64), generate


@intrinsic
def store(typing: Any, packs: Any, index: Any, value: Any) -> tuple:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = _places(context, builder, signature, arguments)
        for part, place in zip(_PackInstructions(builder).parts(arguments[2]), places, strict=True):
            builder.store(part, place, align=8)
        return context.get_dummy_value()

    return types.none(types.float64[::1], types.int64, _PACK), generate


def _operation(body: Callable[..., Any], result: Any, *given: Any) -> Any:
    """``body`` gets each pack as its two parts, and returns a pack in the same way."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _PackInstructions(builder)
        values = (
            code.parts(value) if kind == _PACK else code.spread(value)
            for kind, value in zip(given, arguments, strict=True)
        )
        value = body(code, *values)
        return code.pack(*value) if result == _PACK else value

    typed = result(*given), generate
    # Numba takes the count of arguments from the function that types the call.
    typers = [lambda t: typed, lambda t, a: typed, lambda t, a, b: typed, lambda t, a, b, c: typed]
    return intrinsic(typers[len(given)])


def _times(code: _PackInstructions, a: Any, b: Any) -> tuple:
    real, imag = code.b.fmul(a[0], b[0]), code.b.fmul(a[0], b[1])
    return code.minus(real, a[1], b[1]), code.plus(imag, a[1], b[0])


def _less_product(code: _PackInstructions, c: Any, a: Any, b: Any) -> tuple:
    real, imag = code.minus(c[0], a[0], b[0]), code.minus(c[1], a[0], b[1])
    return code.plus(real, a[1], b[1]), code.minus(imag, a[1], b[0])


def _inverse_root(code: _PackInstructions, a: Any) -> tuple:
    b = code.b
    size = code.root(code.plus(b.fmul(a[0], a[0]), a[1], a[1]))
    twice = code.root(b.fmul(b.fadd(size, a[0]), _VECTOR([2.0] * LANES)))
    scale = b.fdiv(_VECTOR([1.0] * LANES), b.fmul(twice, size))
    return b.fmul(b.fadd(size, a[0]), scale), b.fneg(b.fmul(a[1], scale))


def _plus_parts(code: _PackInstructions, c: Any, a: Any, b: Any) -> tuple:
    return code.plus(c[0], a[0], b[0]), code.plus(c[1], a[1], b[1])


zero = _operation(lambda code: (_VECTOR(None), _VECTOR(None)), _PACK)
less_product = _operation(_less_product, _PACK, _PACK, _PACK, _PACK)
"""c - a b."""
inverse_root = _operation(_inverse_root, _PACK, _PACK)
"""1 / sqrt(a), for an a that is not near the negative real axis."""
real_pack = _operation(lambda code, a: (a, _VECTOR(None)), _PACK, types.float64)
plus_scaled = _operation(
    lambda code, c, a, b: _plus_parts(code, c, (a, a), b), _PACK, _PACK, types.float64, _PACK
)
"""c + a b, for a real number a."""
plus_parts = _operation(_plus_parts, _PACK, _PACK, _PACK, _PACK)
"""c + (Re a Re b, Im a Im b): half the work of a product, and enough for its real part."""
real_sum = _operation(lambda code, a: code.total(a[0]), types.float64, _PACK)
imag_sum = _operation(lambda code, a: code.total(a[1]), types.float64, _PACK)
sum_of_real_products = _operation(lambda code, a: code.total(code.b.fsub(*a)), types.float64, _PACK)
"""Over the lanes, from what `plus_parts` has gathered."""

_add = _operation(lambda code, a, b: tuple(map(code.b.fadd, a, b)), _PACK, _PACK, _PACK)
_multiply = _operation(_times, _PACK, _PACK, _PACK)
_ALWAYS_MERGED: Any = {"_nrt": False, "forceinline": True}


@overload(operator.add, jit_options=_ALWAYS_MERGED, strict=False)
def _pack_sum(a: Any, b: Any) -> Any:
    return (lambda a, b: _add(a, b)) if a == b == _PACK else None


@overload(operator.mul, jit_options=_ALWAYS_MERGED, strict=False)
def _pack_product(a: Any, b: Any) -> Any:
    return (lambda a, b: _multiply(a, b)) if a == b == _PACK else None
