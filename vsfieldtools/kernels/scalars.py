"""The smaller and the larger of two numbers, for kernels.

numba compiles a function of its own for each mix of types that `min` or `max` is given, and a conditional expression
adds branches that every one of its passes has to follow. These become one instruction on the spot.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic


def _choice(beats: Callable[[Any, Any], Any]) -> Any:
    def choose(typing: Any, first: Any, second: Any) -> Any:
        both = typing.unify_types(first, second)

        def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            wins = context.get_function(beats, types.boolean(both, both))(builder, args[::-1])
            return builder.select(wins, args[1], args[0])

        return both(both, both), build

    return intrinsic(choose)


smaller, larger = _choice(operator.lt), _choice(operator.gt)
