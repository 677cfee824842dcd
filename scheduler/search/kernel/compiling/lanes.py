"""Sixteen 32-bit integers at once, which LLVM maps to whatever vector unit the processor has."""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_model

WIDTH = 16

_INT = ir.IntType(32)
_INTS, _FLOATS = ir.VectorType(_INT, WIDTH), ir.VectorType(ir.FloatType(), WIDTH)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _INTS)


def _address(builder: Any, place: Any, kind: Any) -> Any:
    row, first = place
    offset = builder.mul(first, first.type(4))
    return builder.bitcast(builder.gep(builder.extract_value(row, 0), [offset]), kind.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, row: Any, first: Any) -> Any:
    """The lanes that begin at `first` in a row."""

    def code(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.load(_address(builder, arguments, _INTS), align=4)

    return _LANES(row, types.int64), code


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, row: Any, first: Any, lanes: Any) -> Any:
    """Write the lanes into a row, from `first` on."""

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(builder, arguments[:2], _INTS), align=4)
        return context.get_dummy_value()

    return types.none(row, types.int64, lanes), code


@intrinsic  # type: ignore[untyped-decorator]
def plus(_: Any, lanes: Any, number: Any) -> Any:
    """A number added to every lane."""

    def code(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        one = builder.insert_element(_INTS(None), builder.trunc(arguments[1], _INT), _INT(0))
        return builder.add(arguments[0], builder.shuffle_vector(one, one, _INTS(None)))

    return _LANES(lanes, types.int64), code


@intrinsic  # type: ignore[untyped-decorator]
def larger(_: Any, one: Any, other: Any) -> Any:
    """The greater of the two in each lane."""

    def code(_: Any, builder: Any, __: Any, pair: Any) -> Any:
        return builder.select(builder.icmp_signed(">", *pair), *pair)

    return _LANES(one, other), code


@intrinsic  # type: ignore[untyped-decorator]
def where_less(_: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if `one < other`, and else `otherwise`."""

    def code(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.select(builder.icmp_signed("<", *arguments[:2]), *arguments[2:])

    return _LANES(one, other, then, otherwise), code


@intrinsic  # type: ignore[untyped-decorator]
def weighted_difference(_: Any, one: Any, other: Any, weights: Any, first: Any) -> Any:
    """The sum of `one - other`, each lane times its 32-bit float in `weights`."""

    def code(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        factors = builder.load(_address(builder, arguments[2:], _FLOATS), align=4)
        terms = builder.fmul(builder.sitofp(builder.sub(*arguments[:2]), _FLOATS), factors)
        for half in (8, 4, 2, 1):
            turned = _INTS([(lane + half) % WIDTH for lane in range(WIDTH)])
            terms = builder.fadd(terms, builder.shuffle_vector(terms, terms, turned))
        return builder.fpext(builder.extract_element(terms, _INT(0)), ir.DoubleType())

    return types.float64(one, other, weights, types.int64), code
