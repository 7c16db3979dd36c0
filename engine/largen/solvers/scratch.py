"""Working arrays that serve one block after another, since fresh pages are slow to touch."""

import math
from collections.abc import Callable, Hashable
from typing import Any

from largen.base.arrays import Array, aligned

_ROOM = 3  # for growth, over what is asked for. Its pages take no memory until they are touched


class Scratch:
    def __init__(self) -> None:
        self._buffers: dict[str, Array] = {}
        self._kept: dict[Hashable, Any] = {}

    def keep(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """An object that a checkpoint cannot hold. It displaces that of the last key."""
        if key not in self._kept:
            self._kept = {key: make()}
        return self._kept[key]

    def empty(self, name: str, *shape: int) -> Array:
        """It displaces the last array of this name, and holds whatever that left."""
        size = math.prod(shape)
        if name not in self._buffers or len(self._buffers[name]) < size:
            self._buffers.pop(name, None)  # first, so that the two are never held together
            self._buffers[name] = aligned(_ROOM * size)
        return self._buffers[name][:size].reshape(shape)
