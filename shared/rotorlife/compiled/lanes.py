"""Eight numbers worked on at once, for loops that the compiler would not vectorise, or not when they are short.

The usual operators, `abs`, `min` and `max` apply to each lane, with the bits that they give for one number that is not
NaN. A plain number counts for every lane. A comparison gives an integer with one bit for each lane, the first lowest.
Processors with narrower registers take several steps.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from rotorlife.compiled.jit import inlined, instruction

LANES = 8
ALL_LANES = (1 << LANES) - 1

# In annotations: lanes, or a plain number where a function serves both.
Lanes = Any

_INDEX = ir.IntType(32)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


@register_model(LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), LANES))


def _shuffled(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, LANES)(picks))


def _in_every_lane(builder: Any, number: Any) -> Any:
    vector = builder.insert_element(ir.VectorType(number.type, LANES)(ir.Undefined), number, _INDEX(0))
    return _shuffled(builder, vector, vector, [0] * LANES)


def _as_mask(builder: Any, bits: Any) -> Any:
    return builder.bitcast(builder.trunc(bits, ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))


def widened(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The values, with any plain number among lanes made into such lanes."""
    lanes = next((kind for kind in kinds if isinstance(kind, LanesType)), None)
    return [
        value if lanes in (None, kind) else _in_every_lane(builder, context.cast(builder, value, kind, lanes.element))
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define(function: Any, operands: int, on_floats: Any, on_integers: Any = None, result: Any = None) -> None:
    """Teach numba a function of lanes. `on_floats` and `on_integers` take a builder and the operands."""

    def typer(one: Any, other: Any = None) -> Any:
        lanes = [kind for kind in (one, other) if isinstance(kind, LanesType)]
        return (result or lanes[0]) if lanes else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = widened(context, builder, signature.args, arguments)
        return (on_integers if isinstance(vectors[0].type.element, ir.IntType) else on_floats)(builder, *vectors)

    type_callable(function)(lambda _: typer)
    mixed = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]
    for kinds in mixed if operands == 2 else [(LanesType,)]:
        lower_builtin(function, *kinds)(generate)


def _comparison(compare: Callable[..., Any], sign: str) -> Callable[..., Any]:
    return lambda builder, one, other: builder.zext(
        builder.bitcast(compare(builder, sign, one, other), ir.IntType(LANES)), ir.IntType(64)
    )


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, one, other: builder.select(builder.fcmp_ordered(sign, other, one), other, one)


def _absolute(builder: Any, vector: Any) -> Any:
    return builder.call(declared(builder, "llvm.fabs", vector.type, vector.type), [vector])


def declared(builder: Any, name: str, result: Any, *parameters: Any) -> Any:
    """One of LLVM's own functions, for this type of result."""
    element = result.element if isinstance(result, ir.VectorType) else result
    name += f".{'' if element is result else f'v{LANES}'}{element.intrinsic_name}"
    name += ".p0" if isinstance(parameters[0], ir.PointerType) else ""
    return cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, parameters), name)


_define(operator.add, 2, ir.IRBuilder.fadd, ir.IRBuilder.add)
_define(operator.sub, 2, ir.IRBuilder.fsub, ir.IRBuilder.sub)
_define(operator.mul, 2, ir.IRBuilder.fmul)
_define(operator.lshift, 2, None, ir.IRBuilder.shl)
_define(operator.neg, 1, ir.IRBuilder.fneg)
_define(abs, 1, _absolute)
_define(min, 2, _extreme("<"))
_define(max, 2, _extreme(">"))
for _name, _sign in {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}.items():
    _on_floats, _on_integers = (_comparison(it, _sign) for it in (ir.IRBuilder.fcmp_ordered, ir.IRBuilder.icmp_signed))
    _define(getattr(operator, _name), 2, _on_floats, _on_integers, types.int64)


@inlined
def first_lanes(count: int) -> int:
    """The bits of so many lanes, or of all if there are fewer."""
    return (1 << min(count, LANES)) - 1


@instruction
def lanes_at(_: Any, array: Any, first: Any, wanted: Any) -> Any:
    """Elements from `first` on of a contiguous array. Lanes without their bit in `wanted` are not read, and are 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
        vector = context.get_value_type(signature.return_type)
        operands = [
            builder.bitcast(start, vector.as_pointer()),
            _INDEX(1),
            _as_mask(builder, arguments[2]),
            vector(None),
        ]
        return builder.call(declared(builder, "llvm.masked.load", vector, *(it.type for it in operands)), operands)

    return LanesType(array.dtype)(array, types.int64, types.int64), generate


@instruction
def lane(_: Any, lanes: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return lanes.element(lanes, types.int64), generate


@instruction
def as_word(_: Any, eight_bytes: Any) -> Any:
    """With the first lane lowest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.uint64(LanesType(types.uint8)), generate


@instruction
def every_lane(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _in_every_lane(builder, arguments[0])

    return LanesType(number)(number), generate


@instruction
def where(_: Any, bits: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if bits else otherwise` without a branch, for numbers or lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        condition = arguments[0] if bits == types.boolean else _as_mask(builder, arguments[0])
        return builder.select(condition, *widened(context, builder, signature.args[1:], arguments[1:]))

    return (chosen if isinstance(chosen, LanesType) else otherwise)(bits, chosen, otherwise), generate


@instruction
def delayed(_: Any, earlier: Any, lanes: Any) -> Any:
    """In each lane the value of the one before it, and in the first that of the last `earlier` one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffled(builder, arguments[0], arguments[1], list(range(LANES - 1, 2 * LANES - 1)))

    return lanes(lanes, lanes), generate
