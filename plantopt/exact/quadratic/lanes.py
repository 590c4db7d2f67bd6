"""Eight floats at a time, and pointers to them, for kernels whose rows are too short for Numba.

The compiler vectorises only long loops, and the rows of a branch-and-bound node have about a
dozen entries. LLVM maps the operations here to whatever vector instructions the processor has.
Pointers are not checked: a row that is read as lanes must be `padded`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from plantopt.run.kernels import kernel

LANES = 8
Pointer = Any

# For kernels that take pointers. Python cannot call them, and they are cached within their callers.
inner = kernel(cache=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("plantopt.lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@kernel
def padded(count: int) -> int:
    """`count`, raised to a whole number of lanes."""
    return (count + LANES - 1) & -LANES


def _code(build: Callable[..., Any]) -> Callable[..., Any]:
    return lambda _, builder, __, arguments: build(builder, *arguments)


def _shuffle(builder: Any, value: Any, picks: Any) -> Any:
    picks = list(picks)
    return builder.shuffle_vector(value, value, ir.VectorType(_INDEX, len(picks))(picks))


def _address(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), _VECTOR.as_pointer())


def _lesser(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


def _fold(builder: Any, value: Any, combine: Callable[..., Any]) -> Any:
    while (half := value.type.count // 2) >= 1:
        halves = (_shuffle(builder, value, range(at, at + half)) for at in (0, half))
        value = combine(builder, *halves)
    return builder.extract_element(value, _INDEX(0))


@intrinsic
def pointer_to(_: Any, array: Any) -> Any:
    """A pointer to the first entry of a C-ordered array, which the caller must keep alive."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return (types.CPointer(array.dtype)(array), build) if array.layout == "C" else None


@intrinsic
def ahead(_: Any, pointer: Any, offset: Any) -> Any:
    """The pointer `offset` entries further on."""
    return pointer(pointer, types.int64), _code(lambda b, start, by: b.gep(start, [by]))


@intrinsic
def load(_: Any, pointer: Any, offset: Any) -> Any:
    """The lanes that begin at `pointer[offset]`."""
    return _lanes(pointer, types.int64), _code(lambda b, *at: b.load(_address(b, *at), align=8))


@intrinsic
def store(_: Any, pointer: Any, offset: Any, value: Any) -> Any:
    """Write lanes from `pointer[offset]` on."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(builder, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.none(pointer, types.int64, _lanes), build


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def build(builder: Any, number: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
        return _shuffle(builder, first, [0] * LANES)

    return _lanes(types.float64), _code(build)


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, 2..."""
    return _lanes(), _code(lambda _: _VECTOR([float(lane) for lane in range(LANES)]))


@intrinsic
def if_less(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then if first < second else otherwise`."""

    def build(builder: Any, first: Any, second: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", first, second), *choices)

    return _lanes(_lanes, _lanes, _lanes, _lanes), _code(build)


@intrinsic
def lesser(_: Any, first: Any, second: Any) -> Any:
    """The minimum, lane by lane."""
    return _lanes(_lanes, _lanes), _code(_lesser)


@intrinsic
def least(_: Any, value: Any) -> Any:
    """The minimum over the lanes."""
    return types.float64(_lanes), _code(lambda b, lanes: _fold(b, lanes, _lesser))


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum over the lanes."""
    return types.float64(_lanes), _code(lambda b, lanes: _fold(b, lanes, ir.IRBuilder.fadd))


def _define(operation: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    """Give lanes an arithmetic operator. A product may fuse with the sum that follows it."""
    type_callable(operation)(lambda _: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(operation, _LanesType, _LanesType)(
        _code(lambda builder, a, b: instruction(builder, a, b, flags=("contract",)))
    )


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
