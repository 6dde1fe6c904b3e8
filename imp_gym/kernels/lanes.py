"""Eight doubles as one value. LLVM maps it onto whatever vector registers the CPU has.

The loops here are too short for automatic vectorisation to pay. `load` and `store` take a
C-contiguous array and a flat offset, and check no bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import models, overload, register_model


def _has_avx512() -> bool:
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot tell on some processors
        return False


LANES = 8
#: Whether eight such values fit into the registers with room to spare.
MANY_REGISTERS = _has_avx512()
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Starts on a cache line, so that no load of whole lanes straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + LANES)
    skip = -buffer.ctypes.data // 8 % LANES
    return buffer[skip : skip + size].reshape(shape)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="imp_gym_lanes")


_lanes = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    element = context.get_data_type(array_type.dtype)
    return builder.bitcast(builder.gep(data, [offset]), ir.VectorType(element, LANES).as_pointer())


def _shuffle(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _muladd(builder: Any, values: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v8f64")
    return builder.call(function, values)


@intrinsic
def rolled(typing: Any) -> Any:
    """Emits no instruction, but keeps LLVM from unrolling the loop it stands in.

    Our loops run a few times only, so the set-up of an unrolled one costs more than its work.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent", "nounwind"))

    return types.none(), generate


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Start fetching a cache line that will soon be rewritten. Any offset is harmless."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = builder.bitcast(_pointer(context, builder, array, *values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, _INDEX(1), _INDEX(3), _INDEX(1)])

    return types.none(array, types.intp), generate


@intrinsic
def shifted(typing: Any, before: Any, value: Any) -> Any:
    """The lanes of `value` moved up by one, with the last lane of `before` in front."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[1], list(range(LANES - 1, 2 * LANES - 1)))

    return _lanes(_lanes, _lanes), generate


@intrinsic
def pair_sums(typing: Any, left: Any, right: Any) -> Any:
    """The sums of neighbouring lanes of `left`, then of `right`. Three rounds total 8 values."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        orders = (list(range(first, 2 * LANES, 2)) for first in (0, 1))
        return builder.fadd(*(_shuffle(builder, values[0], values[1], order) for order in orders))

    return _lanes(_lanes, _lanes), generate


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, array, *values)
        if array.dtype == types.float32:
            return builder.fpext(builder.load(pointer, align=4), _VECTOR)
        return builder.load(pointer, align=8)

    return _lanes(array, types.intp), generate


@intrinsic
def gather(typing: Any, array: Any, indices: Any, offset: Any) -> Any:
    """array[indices[offset]], array[indices[offset + 1]] and so on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        chosen = context.make_array(indices)(context, builder, values[1]).data
        chosen, vector = builder.gep(chosen, [values[2]]), ir.Constant(_VECTOR, None)
        for lane in map(_INDEX, range(LANES)):
            index = builder.load(builder.gep(chosen, [lane]))
            vector = builder.insert_element(vector, builder.load(builder.gep(data, [index])), lane)
        return vector

    return _lanes(array, indices, types.intp), generate


@intrinsic
def running_sums(typing: Any, value: Any) -> Any:
    """The cumulative sums of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for stride in (1, 2, 4):
            # Shifting in zeros compiles to an instruction that some CPUs take slowly.
            turned = _shuffle(builder, vector, vector, [(n - stride) % LANES for n in range(LANES)])
            kept = ir.Constant(_VECTOR, [float(n >= stride) for n in range(LANES)])
            vector = _muladd(builder, [turned, kept, vector])
        return vector

    return _lanes(_lanes), generate


@intrinsic
def last_lane(typing: Any, value: Any) -> Any:
    """In every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[0], [LANES - 1] * LANES)

    return _lanes(_lanes), generate


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = values[2]
        if array.dtype == types.float32:
            vector = builder.fptrunc(vector, ir.VectorType(ir.FloatType(), LANES))
        builder.store(vector, _pointer(context, builder, array, *values[:2]), align=4)

    return types.none(array, types.intp, _lanes), generate


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), values[0], _INDEX(0))
        return _shuffle(builder, first, first, [0] * LANES)

    return _lanes(types.float64), generate


@intrinsic
def total(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for stride in (4, 2, 1):
            swapped = _shuffle(builder, vector, vector, [lane ^ stride for lane in range(LANES)])
            vector = builder.fadd(vector, swapped)
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(_lanes), generate


@intrinsic
def muladd(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _muladd(builder, values)

    return _lanes(_lanes, _lanes, _lanes), generate


@intrinsic
def reciprocal(typing: Any, value: Any) -> Any:
    """1 / value, and 0 where the value is too small to have one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        tiny, zero, one = (ir.Constant(_VECTOR, [x] * LANES) for x in (1e-300, 0.0, 1.0))
        positive = builder.fcmp_ordered(">", values[0], tiny)
        return builder.select(positive, builder.fdiv(one, values[0]), zero)

    return _lanes(_lanes), generate


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values)

        return _lanes(_lanes, _lanes), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        if left == _lanes and right == _lanes:
            return lambda left, right: apply(left, right)
        return None

    options: Any = {"forceinline": True, "_nrt": False}
    overload(operation, jit_options=options)(choose)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
