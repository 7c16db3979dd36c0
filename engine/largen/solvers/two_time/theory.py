"""What a theory with memory must say to be solved."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from largen.base.arrays import Array, Cases, ComplexArray
from largen.base.state import State
from largen.spectral.timeline import Timeline


@dataclass(frozen=True)
class Block:
    """A theory's solution on the new block of a timeline."""

    moments: tuple[Array, Array, Array, Array]  # A, Adot, G and D at the nodes
    parts: tuple[Array, ...]  # E_a to E_f
    rows: tuple[ComplexArray, ComplexArray]  # of W_G and W_D
    keep: Callable[[], None]  # makes the block part of the theory's history


class Theory(State, ABC):
    STORED: ClassVar[int]  # how many two-time functions it keeps

    @abstractmethod
    def __init__(self, case: Cases) -> None: ...

    @abstractmethod
    def solve_block(self, timeline: Timeline, tolerance: float) -> Block | None:
        """None if the iteration does not settle to `tolerance`."""
