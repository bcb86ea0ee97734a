"""Named tuples that kernels pass by address.

Numba passes a tuple of arrays as all of their fields, often hundreds, which is slow to compile and slow to call.
"""

from typing import TypeVar

from edpc.support.kernels import native

Fields = TypeVar("Fields")


@native("edpc.support.kernels.intrinsics")
def by_address(fields: Fields) -> Fields:
    """Inside a kernel, a stand-in for one of its arguments that has the same fields. It cannot be returned."""
    return fields
