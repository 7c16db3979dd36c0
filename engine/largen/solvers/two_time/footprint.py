"""The memory that a theory takes. It is needed before any work, so this module is light."""

from dataclasses import dataclass
from typing import Any

from largen.base.state import State
from largen.spectral.chebyshev import NODES

_SQUARE_BYTES = 16 * NODES**2


@dataclass(frozen=True)
class Footprint(State):
    """In two-time functions, counting each mode. One in single precision counts as a half."""

    stored: float
    working: float  # of which one row exists while a block is solved

    def bytes(self, blocks: Any, forgetting: bool) -> Any:
        """A row sheds its forgotten blocks only now and then, since that takes a copy."""
        stored = self.stored * (1.2 if forgetting else 1)
        return _SQUARE_BYTES * blocks * (stored * (blocks + 1) / 2 + self.working)
