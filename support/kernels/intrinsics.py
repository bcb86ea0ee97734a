"""What `support/references.py` and `support/bits.py` become inside kernels."""

import zlib
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

_ON_A_WORD = types.int64(types.int64)


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        super().__init__(f"Reference({target})")
        self.target = target

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Reference{zlib.crc32(self.name.encode())}", ()

    def field(self, name: str) -> Any:
        found = self.target.types[self.target.fields.index(name)]
        return _Reference(found) if isinstance(found, types.BaseNamedTuple) else found


@register_model(_Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _FieldType(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, address, 0, reference.target.fields.index(name))
    if isinstance(field := reference.field(name), _Reference):
        return place
    value = builder.load(place)
    if context.enable_nrt:
        context.nrt.incref(builder, field, value)
    return value


@intrinsic
def by_address(context: Any, fields: Any) -> Any:
    return _Reference(fields)(fields), lambda context, builder, _, values: cgutils.alloca_once_value(builder, values[0])


@intrinsic
def count_bits(context: Any, word: Any) -> Any:
    return _ON_A_WORD, lambda context, builder, signature, words: builder.ctpop(words[0])


@intrinsic
def lowest_bit(context: Any, word: Any) -> Any:
    return _ON_A_WORD, lambda context, builder, signature, words: builder.cttz(words[0], cgutils.false_bit)


@intrinsic
def leading_zeros(context: Any, word: Any) -> Any:
    return _ON_A_WORD, lambda context, builder, signature, words: builder.ctlz(words[0], cgutils.false_bit)
