"""A vector type for Numba: one number for each of WIDTH studies.

Kernels are written as for one study. Operators act on all lanes and a scalar is broadcast, so
the code is vectorised by construction, on any CPU and without fastmath.
"""

import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from sdsim._jit.blocks import BLOCK


def _width() -> int:
    """Four of the CPU's vectors of float64: fewer leave it waiting, and more spill registers."""
    features = config.CPU_FEATURES
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell on every system
            features = ""
    return BLOCK if "+avx512f" in features else BLOCK // 2


WIDTH = _width()  # no result depends on it
# Lanes of which the four words of a generator stay in the registers: AVX2 has only 16 of those.
SLICE = WIDTH if WIDTH == BLOCK else WIDTH // 2
SLICES = WIDTH // SLICE

Lanes = Any


class _Vector(types.Type):
    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"lanes({dtype}, {width})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Any) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


def _broadcast(context: Any, builder: Any, value: Any, given: Any, like: Any) -> Any:
    if isinstance(given, _Vector):
        return value
    empty = ir.Constant(context.get_value_type(like), ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, given, like.dtype), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), like.width)(None))


def _llvm(name: str) -> Callable[..., Any]:
    """Emits a call of an LLVM intrinsic whose arguments and result have one type."""

    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        function = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(vector, [vector] * len(values)),
            f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}",
        )
        return builder.call(function, values)

    return emit


def _define(function: Any, arity: int, *, mask: bool = False, **emitters: Any) -> None:
    """Teach Numba `function` on lanes, given an emitter for `real`, `signed` or `bits`."""

    def result(*given: Any) -> Any:
        vectors = {each for each in given if isinstance(each, _Vector)}
        if len(vectors) != 1:
            return None
        return _Vector(types.boolean) if mask else vectors.pop()

    typers = {1: lambda a: result(a), 2: lambda a, b: result(a, b)}
    type_callable(function)(lambda _: typers[arity])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = next(each for each in signature.args if isinstance(each, _Vector))
        dtype = vector.dtype
        if isinstance(dtype, types.Float):
            emit = emitters["real"]
        elif getattr(dtype, "signed", False):
            emit = emitters.get("signed") or emitters["bits"]
        else:
            emit = emitters["bits"]
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_broadcast(context, builder, *pair, vector) for pair in pairs))

    lower_builtin(function, *[_Vector] * arity)(lower)
    if arity == 2:
        for scalar in (types.Number, types.Boolean):
            lower_builtin(function, _Vector, scalar)(lower)
            lower_builtin(function, scalar, _Vector)(lower)


_B = ir.IRBuilder
for _name, _emitters in {
    "add": {"real": _B.fadd, "bits": _B.add},
    "sub": {"real": _B.fsub, "bits": _B.sub},
    "mul": {"real": _B.fmul, "bits": _B.mul},
    "truediv": {"real": _B.fdiv},
    "and": {"bits": _B.and_},
    "or": {"bits": _B.or_},
    "xor": {"bits": _B.xor},
    "lshift": {"bits": _B.shl},
    "rshift": {"bits": _B.lshr, "signed": _B.ashr},
}.items():
    _define(getattr(operator, f"__{_name}__"), 2, **_emitters)
    _define(getattr(operator, f"__i{_name}__"), 2, **_emitters)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(
        getattr(operator, _name),
        2,
        mask=True,
        real=lambda b, x, y, s=_sign: b.fcmp_ordered(s, x, y),
    )
_define(operator.neg, 1, real=_B.fneg)
_define(operator.invert, 1, bits=lambda b, x: b.xor(x, x.type([-1] * WIDTH)))
_define(abs, 1, real=_llvm("fabs"))
_define(np.sqrt, 1, real=_llvm("sqrt"))
_define(np.exp, 1, real=_llvm("exp"))
_define(np.rint, 1, real=_llvm("rint"))
# These two need no mask, which makes them four times as quick as the next two without AVX-512.
_define(np.fmin, 2, real=_llvm("minnum"))
_define(np.fmax, 2, real=_llvm("maxnum"))
# As in NumPy, a NaN in the first argument survives.
_define(np.minimum, 2, real=lambda b, x, y: b.select(b.fcmp_ordered("<", y, x), y, x))
_define(np.maximum, 2, real=lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x))


@type_callable(np.where)
def _type_where(_: Any) -> Any:
    def result(mask: Any, a: Any, b: Any) -> Any:
        if not isinstance(mask, _Vector):
            return None
        return next((each for each in (a, b) if isinstance(each, _Vector)), _Vector(types.float64))

    return result


@lower_builtin(np.where, _Vector, types.Any, types.Any)
def _lower_where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    like = signature.return_type
    a, b = (_broadcast(context, builder, values[i], signature.args[i], like) for i in (1, 2))
    return builder.select(values[0], a, b)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, fused where the CPU can. Nothing else is fused, so every kernel rounds alike."""
    vector = next(each for each in (a, b, c) if isinstance(each, _Vector))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return _llvm("fmuladd")(builder, *(_broadcast(context, builder, *p, vector) for p in pairs))

    return vector(a, b, c), emit


@intrinsic
def full(_: Any, value: Any) -> Any:
    """The same value in every lane."""
    dtype = types.unliteral(value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _broadcast(context, builder, values[0], dtype, _Vector(dtype))

    return _Vector(dtype)(dtype), emit


@intrinsic
def convert(_: Any, vector: Any, to: Any) -> Any:
    """The same numbers in another NumPy type."""
    old, new = vector.dtype, to.dtype
    if isinstance(old, types.Float):
        step = _B.fpext if new.bitwidth > old.bitwidth else _B.fptrunc
    elif isinstance(new, types.Float):
        step = _B.sitofp if old.signed else _B.uitofp
    else:
        step = _B.zext if old == types.boolean else _B.trunc

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return step(builder, values[0], context.get_value_type(signature.return_type))

    return _Vector(new, vector.width)(vector, to), emit


@intrinsic
def view(_: Any, vector: Any, to: Any) -> Any:
    """The same bits as another NumPy type of the same size."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(signature.return_type))

    return _Vector(to.dtype, vector.width)(vector, to), emit


@intrinsic
def count(_: Any, mask: Any, first: Any) -> Any:
    """How many of the `first` lanes are true."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        bits = builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), word)
        wanted = builder.sub(builder.shl(word(1), values[1]), word(1))
        return builder.ctpop(builder.and_(bits, wanted))

    return types.int64(mask, types.int64), emit


@intrinsic
def halves(_: Any, vector: Any) -> Any:
    """The low and the high 32 bits of 64, by one shuffle each."""
    word, width = ir.IntType(32), vector.width

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = builder.bitcast(values[0], ir.VectorType(word, 2 * width))
        firsts = (0, 1) if sys.byteorder == "little" else (1, 0)
        picks = (ir.VectorType(word, width)(list(range(at, 2 * width, 2))) for at in firsts)
        parts = [builder.shuffle_vector(words, words, pick) for pick in picks]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_Vector(types.int32, width), 2)(vector), emit


@intrinsic
def join(_: Any, first: Any, second: Any) -> Any:
    """Twice the lanes. Each operation then gives the CPU twice as much that it can overlap."""
    width = 2 * first.width

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.shuffle_vector(
            *values, ir.VectorType(ir.IntType(32), width)([*range(width)])
        )

    return _Vector(first.dtype, width)(first, second), emit


@intrinsic
def parted(_: Any, vector: Any) -> Any:
    """The inverse of `join`."""
    width = vector.width // 2

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        picks = (
            ir.VectorType(ir.IntType(32), width)([*range(at, at + width)]) for at in (0, width)
        )
        parts = [builder.shuffle_vector(values[0], values[0], pick) for pick in picks]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_Vector(vector.dtype, width), 2)(vector), emit


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(
        builder.bitcast(data, context.get_value_type(vector).as_pointer()), [values[1]]
    )


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values, signature.return_type)
    return builder.load(address, align=1)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    address = _address(context, builder, signature, values, signature.args[2])
    builder.store(values[2], address, align=1)


@intrinsic
def load(_: Any, array: Any, block: Any) -> Any:
    """The `block`-th run of WIDTH numbers in a contiguous array of any shape."""
    return (_Vector(array.dtype)(array, types.intp), _load) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, block: Any, vector: Any) -> Any:
    """The inverse of `load`."""
    fits = array.layout == "C" and vector == _Vector(array.dtype)
    return (types.none(array, types.intp, vector), _store) if fits else None


@intrinsic
def load_slice(_: Any, array: Any, index: Any) -> Any:
    """The `index`-th run of SLICE numbers."""
    return (_Vector(array.dtype, SLICE)(array, types.intp), _load) if array.layout == "C" else None


@intrinsic
def stash(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Store lanes of any type and width, as if the array's memory held only such."""
    return (types.none(array, types.intp, vector), _store) if array.layout == "C" else None


@intrinsic
def unstash(_: Any, array: Any, index: Any, dtype: Any) -> Any:
    return _Vector(dtype.dtype)(array, types.intp, dtype), _load
