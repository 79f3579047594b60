"""Works on BLOCK neighbouring items of an array at once, with no branch that depends on how many of them count.

Most lists are shorter than a block, and a loop over one would end where the processor has not guessed.
The caller sees to it that a whole block lies within each array.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

BLOCK = 16


def _block_at(context: Any, builder: Any, kind: Any, array: Any, position: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    block = ir.VectorType(context.get_data_type(kind.dtype), BLOCK)
    return builder.bitcast(builder.gep(data, [position]), block.as_pointer())


def _repeated(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.Constant(ir.VectorType(value.type, BLOCK), None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), None))


@intrinsic
def lesser_in_block(typing: Any, array: Any, position: Any, bound: Any) -> Any:
    """As bits, which of the items are below the bound. That must fit their type."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        block = builder.load(_block_at(context, builder, array, *arguments[:2]), align=1)
        bounds = _repeated(builder, context.cast(builder, arguments[2], types.int64, array.dtype))
        return builder.zext(builder.bitcast(builder.icmp_signed("<", block, bounds), ir.IntType(BLOCK)), ir.IntType(64))

    return types.uint64(array, types.int64, types.int64), generate


@intrinsic
def copy_block(typing: Any, target: Any, place: Any, source: Any, position: Any) -> Any:
    """The target's integers may be wider."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        block = builder.load(_block_at(context, builder, source, *arguments[2:]), align=1)
        wide = builder.sext(block, ir.VectorType(context.get_data_type(target.dtype), BLOCK))
        builder.store(wide, _block_at(context, builder, target, *arguments[:2]), align=1)

    return types.void(target, types.int64, source, types.int64), generate


@intrinsic
def fill_block(typing: Any, target: Any, place: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(_repeated(builder, arguments[2]), _block_at(context, builder, target, *arguments[:2]), align=1)

    return types.void(target, types.int64, target.dtype), generate
