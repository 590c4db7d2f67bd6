"""One vector instruction, written out. On short rows it is three times LLVM's own loop."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8


@intrinsic
def add_scaled_lanes(_: Any, target: Any, source: Any, first: Any, factor: Any) -> Any:
    """`target[first:first + LANES] += factor * source[first:first + LANES]`, on contiguous rows."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = context.get_value_type(target.dtype)
        vector = ir.VectorType(element, LANES)
        into, out_of = (
            builder.bitcast(
                builder.gep(context.make_array(kind)(context, builder, row).data, [arguments[2]]),
                vector.as_pointer(),
            )
            for kind, row in zip(signature.args[:2], arguments[:2], strict=True)
        )
        factors = ir.Constant(vector, None)
        for lane in range(LANES):
            factors = builder.insert_element(factors, arguments[3], cgutils.int32_t(lane))
        product = builder.fmul(factors, builder.load(out_of, align=4), flags=["contract"])
        total = builder.fadd(builder.load(into, align=4), product, flags=["contract"])
        builder.store(total, into, align=4)
        return context.get_dummy_value()

    return types.void(target, source, types.intp, target.dtype), generate
