"""Arrays, boxes, and reading a plane's rows in a kernel.

Kernels take a plane as a *location*: (address, stride in bytes, width, height). Array views would
make numba compile each kernel once for every mix of padded, unpadded, read-only and writable.
Whoever passes a location keeps its frame alive until the kernel returns.
"""

from typing import Any, NamedTuple

import numba
from numba.extending import intrinsic
from numpy.typing import NDArray

from vsfieldtools.kernels.jit import helper
from vsfieldtools.kernels.scalars import smaller

type Array = NDArray[Any]


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int


@intrinsic  # type: ignore[untyped-decorator]
def _pointer(_typing: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(address), build


@helper
def row_address(location: Array, y: int) -> int:
    """Where row `y` of a plane begins. Rows beyond the top and bottom mirror, so they keep their field."""
    last = location[3] - 1
    y = abs(y)
    if y > last:
        y = 2 * last - y
    if y < 0:
        y = smaller(y & 1, last)
    return int(location[0] + y * location[1])


@helper
def row(location: Array, y: int, dtype: Any) -> Array:
    line: Array = numba.carray(_pointer(row_address(location, y)), location[2], dtype)
    return line
