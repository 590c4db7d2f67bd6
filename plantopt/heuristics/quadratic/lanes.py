"""The innermost loop of the search, written with vector instructions.

LLVM's own vectoriser spends longer on its checks than on rows as short as these.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8


@intrinsic
def add_outer_lanes(_: Any, table: Any, left: Any, right: Any, first: Any) -> Any:
    """`table[k, first:first + LANES] += left[k] * right[first:first + LANES]` for each k of `left`.

    The arrays are contiguous and of one type.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, left, right = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:3], arguments[:3], strict=True)
        )
        vector = ir.VectorType(left.data.type.pointee, LANES)

        def lanes(array: Any, row_start: Any) -> Any:
            entry = builder.gep(array.data, [builder.add(row_start, arguments[3])])
            return builder.bitcast(entry, vector.as_pointer())

        width = builder.extract_value(table.shape, 1)
        values = builder.load(lanes(right, width.type(0)), align=4)
        with cgutils.for_range(builder, left.nitems) as loop:
            factor, factors = builder.load(builder.gep(left.data, [loop.index])), vector(None)
            for lane in range(LANES):
                factors = builder.insert_element(factors, factor, cgutils.int32_t(lane))
            target = lanes(table, builder.mul(loop.index, width))
            product = builder.fmul(factors, values, flags=["contract"])
            total = builder.fadd(builder.load(target, align=4), product, flags=["contract"])
            builder.store(total, target, align=4)
        return context.get_dummy_value()

    return types.void(table, left, right, types.intp), generate
