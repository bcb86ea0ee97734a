"""The types of a kernel's arguments, which decide the machine code that a call needs."""

from typing import Any

import numpy as np

_LAYOUT_AND_ACCESS = 0x503  # NumPy's flags for C order, Fortran order, aligned and writable
_SCALARS = (bool, float, complex, str, bytes, type(None), np.number)


def types_of(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """A key that is quick to make, and differs wherever `type_name` does."""
    return tuple(
        [
            (value.dtype, value.ndim, value.flags.num & _LAYOUT_AND_ACCESS)
            if isinstance(value, np.ndarray)
            else (type(value), types_of(value))
            if isinstance(value, tuple)
            else type(value)
            for value in values
        ]
    )


def type_name(value: Any) -> str:
    """The type as which a kernel takes `value`, in words that are the same in every process."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "strided"
        access = " read-only" * (not flags.writeable) + " unaligned" * (not flags.aligned)
        return f"{value.dtype}[{value.ndim}{layout}{access}]"
    if isinstance(value, tuple):
        return f"{class_name(type(value))}({', '.join(map(type_name, value))})"
    if is_int64(value):
        return "int64"
    if isinstance(value, bool | np.bool_):
        return "bool"
    if isinstance(value, _SCALARS):
        return "float64" if isinstance(value, float) else type(value).__name__
    raise TypeError(f"a kernel takes arrays, numbers, None and tuples of those, not a {type(value).__name__}")


def is_int64(value: Any) -> bool:
    """Kernels take every integer but a uint64 as an int64, so that one piece of machine code serves all widths."""
    return isinstance(value, int | np.integer) and not isinstance(value, bool | np.uint64)


def class_name(kind: type) -> str:
    """The full name of a class, with its fields if it is a named tuple."""
    fields = f"<{' '.join(kind._fields)}>" if hasattr(kind, "_fields") else ""
    return f"{kind.__module__}.{kind.__qualname__}{fields}"
