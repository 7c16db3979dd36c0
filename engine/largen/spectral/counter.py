"""A counter that threads share in compiled code, to take work as they come free."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _atomic_add(_: Any, counter: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, values[1], "seq_cst")

    return types.int64(counter, types.int64), generate


take = intrinsic(_atomic_add)  # add to counter[0], and return what it was
