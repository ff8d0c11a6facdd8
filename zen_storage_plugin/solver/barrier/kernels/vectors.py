"""Short vectors that compiled code keeps in the processor's registers.

Numba does not vectorise short loops. LLVM maps these types to whatever vector
instructions the processor has. An array must be contiguous, and `at` counts its
elements from the start, whatever its shape.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, register_model

LANES = 8
"""Hours that are worked on at once: one line of the cache."""
WIDE = 32
"""Sums that are built at once: enough to keep the processor's pipelines full."""
GROUP = WIDE if "+avx512f" in get_host_cpu_features() else LANES
"""The most sums of which six vectors fit in the processor's registers."""


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"ZenStorageVector{width}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


def _address(context: Any, builder: Any, signature: Any, given: Any, kind: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, given[0])
    at = context.cast(builder, given[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(array.data, [at]), kind.as_pointer())


def _in_every_lane(builder: Any, value: Any, kind: Any) -> Any:
    if value.type == kind:
        return value
    index = ir.IntType(32)
    first = builder.insert_element(kind(ir.Undefined), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, kind.count)(None))


def _loading(width: int) -> Any:
    def load(_: Any, array: Any, at: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            kind = context.get_value_type(signature.return_type)
            address = _address(context, builder, signature, given, kind)
            return builder.load(address, align=8)

        return (_Vector(width) if width > 1 else types.float64)(array, at), code

    return intrinsic(load)


float_at, lanes_at, group_at, wide_at = map(_loading, (1, LANES, GROUP, WIDE))


def _zeros(width: int) -> Any:
    def zeros(_: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            return context.get_value_type(signature.return_type)(None)

        return _Vector(width)(), code

    return intrinsic(zeros)


lane_zeros, group_zeros, wide_zeros = map(_zeros, (LANES, GROUP, WIDE))


@intrinsic
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    """Write a vector into an array, from element `at` on."""

    def code(context: Any, builder: Any, signature: Any, given: Any) -> None:
        address = _address(context, builder, signature, given, given[2].type)
        builder.store(given[2], address, align=8)

    return types.void(array, at, vector), code


@intrinsic
def times(_: Any, factor: Any, vector: Any) -> Any:
    """Return `factor * vector`. The factor is a float or a vector."""

    def code(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.fmul(_in_every_lane(builder, given[0], given[1].type), given[1])

    return vector(factor, vector), code


@intrinsic
def plus_product(_: Any, total: Any, factor: Any, vector: Any) -> Any:
    """Return `total + factor * vector`. The factor is a float or a vector."""

    def code(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        factors = _in_every_lane(builder, given[1], given[0].type)
        return _call(builder, "fmuladd", factors, given[2], given[0])

    return total(total, factor, vector), code


@intrinsic
def absolute(_: Any, vector: Any) -> Any:
    """Return the absolute value in each lane."""

    def code(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _call(builder, "fabs", *given)

    return vector(vector), code


@intrinsic
def larger(_: Any, first: Any, second: Any) -> Any:
    """Return the larger value in each lane."""

    def code(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _call(builder, "maxnum", *given)

    return first(first, second), code


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    function = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(kind, [kind] * len(vectors)),
        f"llvm.{name}.v{kind.count}f64",
    )
    return builder.call(function, vectors)
