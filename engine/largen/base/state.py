"""Objects as plain values and arrays, so that reading a saved one can run no code."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from largen.base.status import Status

_CLASSES: dict[str, type["State"]] = {}


class State:
    """An object whose attributes are numbers, text, arrays, other states, or containers of those.

    The ranks of a team hold equal copies, except for the arrays under the attributes in `SHARED`.
    Of each of those, a rank holds its own `team.share(...)` of the rows.
    """

    SHARED: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        _CLASSES[_name(cls)] = cls


def _name(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def flatten(value: Any, arrays: dict[str, NDArray[Any]], kind: str = "array") -> Any:
    """What JSON can hold. Arrays go to `arrays`, with names that begin with "array" or "slab"."""
    if isinstance(value, np.ndarray | np.generic):
        name = f"{kind}-{len(arrays)}"
        arrays[name] = np.asarray(value)
        return [kind if isinstance(value, np.ndarray) else "scalar", name]
    if isinstance(value, State):
        fields = {
            name: flatten(item, arrays, "slab" if name in value.SHARED else kind)
            for name, item in vars(value).items()
        }
        return [_name(type(value)), fields]
    if type(value) is dict:
        return ["dict", {name: flatten(item, arrays, kind) for name, item in value.items()}]
    if type(value) in (list, tuple):
        return [type(value).__name__, [flatten(item, arrays, kind) for item in value]]
    if type(value) is complex:
        return ["complex", [value.real, value.imag]]
    if type(value) is Status:
        return ["status", value.name]
    if value is None or type(value) in (bool, int, float, str):
        return value
    raise TypeError(f"a {type(value).__name__} cannot be saved")


def rebuild(flat: Any, arrays: dict[str, NDArray[Any]]) -> Any:
    """Undo `flatten`. Nothing is imported, and no method of a state is called."""
    if not isinstance(flat, list):
        return flat
    kind, content = flat
    match kind:
        case "array" | "slab":
            return arrays[content]
        case "scalar":
            return arrays[content][()]
        case "complex":
            return complex(*content)
        case "status":
            return Status[content]
        case "list" | "tuple":
            return (list if kind == "list" else tuple)(rebuild(item, arrays) for item in content)
    fields = {name: rebuild(item, arrays) for name, item in content.items()}
    if kind == "dict":
        return fields
    state = object.__new__(_CLASSES[kind])
    vars(state).update(fields)
    return state
