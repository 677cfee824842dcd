"""Teaching Numba bundles, tables and records, through its low-level extension interface."""

import hashlib
import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import NativeValue, models, register_model, unbox

_WORD = ir.IntType(64)
_ADDRESS = ir.IntType(8).as_pointer()


class BundleType(types.Type):
    def __init__(self, name: str, members: tuple[Any, ...], absent: tuple[str, ...]) -> None:
        self.members, self.absent = dict(members), absent
        super().__init__(name)


class RecordType(types.Type):
    """A reference to one record of a table."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.layout = dtype
        super().__init__(f"record_{hashlib.sha256(repr(dtype).encode()).hexdigest()[:8]}")


class TableType(types.Type):
    """`item` is a record, or a number as it is stored."""

    def __init__(self, dtype: np.dtype[Any], ndim: int) -> None:
        self.layout, self.dimensions = dtype, ndim
        self.item = RecordType(dtype) if dtype.names else numba.from_dtype(dtype)
        super().__init__(f"table{ndim}_{self.item}")


def of(kind: Any) -> Any:
    if isinstance(kind, tuple):
        return TableType(*kind)
    return {int: types.int64, float: types.float64, bool: types.boolean}.get(kind, kind)


@register_model(BundleType)
@register_model(RecordType)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _ADDRESS)


@register_model(TableType)
class _Table(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        sizes = [(name, types.int64) for name in ("length", "width")[: kind.dimensions]]
        super().__init__(manager, kind, [("data", types.voidptr), *sizes])


@unbox(BundleType)  # type: ignore[untyped-decorator]
def _unbox(_: Any, bundle: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(bundle, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _widened(stored: Any) -> Any:
    return types.int64 if isinstance(stored, types.Integer) and stored.bitwidth < 64 else stored  # type: ignore[attr-defined]


def _field(record: Any, name: str) -> tuple[Any, int]:
    dtype, offset = record.layout.fields[name]
    return numba.from_dtype(dtype), offset


@infer_getattr
class _BundleMembers(AttributeTemplate):  # type: ignore[misc]
    key = BundleType

    def generic_resolve(self, bundle: Any, name: str) -> Any:
        return bundle.members.get(name)


@infer_getattr
class _RecordFields(AttributeTemplate):  # type: ignore[misc]
    key = RecordType

    def generic_resolve(self, record: Any, name: str) -> Any:
        return _widened(_field(record, name)[0]) if name in record.layout.names else None


def _at(builder: Any, base: Any, offset: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(base, [offset], inbounds=True), kind.as_pointer())


def _tag(builder: Any, access: Any, name: str) -> Any:
    """Tell LLVM that memory of one name is never read or written under another."""
    node, zero = builder.module.add_metadata, _WORD(0)
    kind = node([name, node(["kernel"]), zero])
    access.set_metadata("tbaa", node([kind, kind, zero]))
    return access


def _load(context: Any, builder: Any, address: Any, stored: Any, name: str) -> Any:
    pointer = builder.bitcast(address, context.get_data_type(stored).as_pointer())
    value = context.data_model_manager[stored].from_data(
        builder, _tag(builder, builder.load(pointer), name)
    )
    return context.cast(builder, value, stored, _widened(stored))


def _store(context: Any, builder: Any, address: Any, stored: Any, name: str, value: Any) -> None:
    pointer = builder.bitcast(address, context.get_data_type(stored).as_pointer())
    data = context.data_model_manager[stored].as_data(builder, value)
    _tag(builder, builder.store(data, pointer), name)


@lower_getattr_generic(BundleType)  # type: ignore[untyped-decorator]
def _member(context: Any, builder: Any, bundle: Any, words: Any, name: str) -> Any:
    index = 0
    for other, member in bundle.members.items():
        if other == name:
            break
        index += 1 + getattr(member, "dimensions", 0)

    def word(number: int, kind: Any) -> Any:
        value = builder.load(_at(builder, words, _WORD(8 * (index + number)), kind))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(member, TableType):
        sizes = (word(1 + n, _WORD) for n in range(member.dimensions))
        return cgutils.make_anonymous_struct(builder, [word(0, _ADDRESS), *sizes])
    if member == types.boolean:
        return builder.icmp_unsigned("!=", word(0, _WORD), _WORD(0))
    return word(0, context.get_value_type(member))


@lower_getattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, record: Any, base: Any, name: str) -> Any:
    stored, offset = _field(record, name)
    address = builder.gep(base, [_WORD(offset)], inbounds=True)
    return _load(context, builder, address, stored, f"{record}.{name}")


@lower_setattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (record, given), (base, value) = signature.args, arguments
    stored, offset = _field(record, name)
    address = builder.gep(base, [_WORD(offset)], inbounds=True)
    value = context.cast(builder, value, given, stored)
    _store(context, builder, address, stored, f"{record}.{name}", value)


def _item_address(context: Any, builder: Any, kind: Any, table: Any, index: Any) -> Any:
    if numba.config.BOUNDSCHECK:
        cgutils.do_boundscheck(context, builder, index, builder.extract_value(table, 1))
    size = _WORD(kind.layout.itemsize)
    if kind.dimensions == 2:
        size = builder.mul(size, builder.extract_value(table, 2))
    offset = builder.mul(index, size, flags=["nsw"])
    return builder.gep(builder.extract_value(table, 0), [offset], inbounds=True)


def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, table = signature.args[0], arguments[0]
    address = _item_address(context, builder, kind, *arguments)
    if kind.dimensions == 2:
        return cgutils.make_anonymous_struct(builder, [address, builder.extract_value(table, 2)])
    if kind.layout.names:
        return address
    return _load(context, builder, address, kind.item, str(kind.item))


def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (kind, _, given), value = signature.args, arguments[2]
    address = _item_address(context, builder, kind, *arguments[:2])
    if kind.layout.names:
        cgutils.raw_memcpy(builder, address, value, _WORD(1), kind.layout.itemsize, 8)
    else:
        value = context.cast(builder, value, given, kind.item)
        _store(context, builder, address, kind.item, str(kind.item), value)
    return context.get_dummy_value()


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        table, index = arguments
        if not (isinstance(table, TableType) and isinstance(index, types.Integer)):
            return None
        item = TableType(table.layout, 1) if table.dimensions == 2 else _widened(table.item)
        return item(table, types.int64)


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        table, index, value = arguments
        if not (isinstance(table, TableType) and isinstance(index, types.Integer)):
            return None
        if table.dimensions == 2 or (table.layout.names and value != table.item):
            return None
        return types.none(table, types.int64, types.unliteral(value))  # type: ignore[attr-defined]


@infer_global(len)
class _Length(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        return types.int64(*arguments) if isinstance(arguments[0], TableType) else None


lower_builtin(operator.getitem, TableType, types.Integer)(_get_item)
lower_builtin(operator.setitem, TableType, types.Integer, types.Any)(_set_item)
lower_builtin(len, TableType)(lambda _, builder, __, table: builder.extract_value(table[0], 1))
