"""The few machine operations that numba has no name for."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from rotorlife.compiled.jit import inlined, instruction
from rotorlife.compiled.lanes import LanesType, declared, widened

# Samples that are worked on at once, so that every pass over them stays in the first-level cache.
BLOCK = 512
WORD_BITS = 64
CACHE_LINE_BYTES = 64


@instruction
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, fused where the processor can, and then in scalar and vector code alike."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = widened(context, builder, signature.args, arguments)
        return builder.call(declared(builder, "llvm.fmuladd", *[operands[0].type] * 4), operands)

    return _like(types.float64, a, b, c)(a, b, c), generate


def _like(element: Any, *operands: Any) -> Any:
    return LanesType(element) if any(isinstance(operand, LanesType) for operand in operands) else element


def _bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@instruction
def bits_of(_: Any, value: Any) -> Any:
    return _like(types.int64, value)(value), _bitcast


@instruction
def float_of(_: Any, bits: Any) -> Any:
    return _like(types.float64, bits)(bits), _bitcast


@instruction
def scratch(_: Any, element: Any) -> Any:
    """An array of BLOCK elements on the caller's stack, not cleared. The compiler knows that it overlaps no other."""
    array_type = types.Array(element.instance_type, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = context.get_data_type(array_type.dtype)
        size = context.get_abi_sizeof(stored)
        array = context.make_array(array_type)(context, builder)
        with builder.goto_entry_block():
            data = builder.alloca(stored, BLOCK)
        shape, strides = ([context.get_constant(types.intp, value)] for value in (BLOCK, size))
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    return array_type(element), generate


@instruction
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@instruction
def highest_bit(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sub(ir.IntType(WORD_BITS)(WORD_BITS - 1), builder.ctlz(arguments[0], ir.IntType(1)(0)))

    return types.int64(types.int64), generate


@instruction
def wrapping_add(_: Any, a: Any, b: Any) -> Any:
    """numba's own sum lets the compiler assume that it does not overflow."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.add(*arguments)

    return types.int64(types.int64, types.int64), generate


@instruction
def prefetch(_: Any, array: Any, element: Any, size: Any) -> Any:
    """Start loading the first `size` bytes from an element on, counted through the whole array. It cannot fault."""
    if not isinstance(size, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.VoidType(), [pointer, number, number, number]), "llvm.prefetch.p0"
        )
        data = context.make_array(array)(context, builder, arguments[0]).data
        start = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        for offset in {*range(0, size.literal_value, CACHE_LINE_BYTES), size.literal_value - 1}:
            builder.call(function, [builder.gep(start, [number(offset)]), number(0), number(3), number(1)])

    return types.void(array, types.int64, size), generate


@inlined
def prefetch_all(array: Any, visits: int) -> None:
    """Before so many visits to random places. Unless they are few, reading all in order is quicker."""
    step = CACHE_LINE_BYTES // array.itemsize
    if 2 * visits * step >= array.size:
        for element in range(0, array.size, step):
            prefetch(array, element, 1)
