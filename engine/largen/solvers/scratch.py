"""Working arrays that serve one block after another, since fresh pages are slow to touch."""

import math

import numpy as np

from largen.base.arrays import Array, aligned

ROOM = 1.25  # for growth, over what is asked for


class Scratch:
    def __init__(self) -> None:
        self._buffers: dict[str, Array] = {}

    def empty(self, name: str, *shape: int) -> Array:
        """It displaces the last array of this name, and holds whatever that left."""
        size = math.prod(shape)
        if len(self._buffers.setdefault(name, np.empty(0))) < size:
            del self._buffers[name]  # first, so that the two are never held together
            self._buffers[name] = aligned(int(ROOM * size))
        return self._buffers[name][:size].reshape(shape)
