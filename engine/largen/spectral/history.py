"""Two-time functions W(t, t′) = W(t′, t)*, stored by rows of blocks, for many modes at once.

A *row* holds X(t, s) for the nodes t of one block, and every node s so far. It is an array of
(mode, line, t): the lines are Re X and Im X for each s in turn. So the sums over s and over t are
both products of real matrices. Only the blocks with s ≤ t are held. W is smooth across t = s, so
those on the diagonal hold their whole square, and every integral keeps its spectral accuracy there.

A finished row keeps its square as it is. The blocks before that are kept as Chebyshev coefficients
in s and in t, which fall so fast that an integral seldom needs them all. They are sorted into
*strands*. A strand has the same sixteen of each block: Re and Im, of two orders in s and four in t.
"""

from typing import Any

import numpy as np
from numba import float32, float64, types, void
from numba.extending import intrinsic
from numpy.typing import NDArray

from largen.base.arrays import Array, ComplexArray, aligned
from largen.base.jit import inline, kernel
from largen.base.state import State
from largen.spectral.chebyshev import NODES, basis
from largen.spectral.lanes import WIDTH, Lanes, larger, largest, load, magnitude, store, uniform
from largen.spectral.tiles import product

LINES = 2 * WIDTH  # for each block of s
STRANDS = LINES  # strand 4i + q has the orders 2i and 2i + 1 in s, and 4q to 4q + 3 in t
_FORGOTTEN = 0.25  # the most of its blocks that a row keeps after they are forgotten
_TO_ORDERS = np.array([basis(NODES).coefficients, basis(NODES).coefficients.T])

Stored = NDArray[np.floating[Any]]
# Where a row's arrays begin, and the bytes of a mode's strands, of one strand and of one line.
PLACE = np.dtype([(x, np.intp) for x in ("strands", "square", "sizes", "mode", "strand", "line")])


def as_row(X: ComplexArray) -> Array:
    """From complex numbers by (mode, s, t)."""
    return np.concatenate([X.real, X.imag], axis=2).reshape(len(X), -1, WIDTH)


def as_complex(row: Array) -> ComplexArray:
    X = np.empty((len(row), row.shape[1] // 2, WIDTH), complex)
    X.real, X.imag = row[:, 0::2], row[:, 1::2]
    return X


def lines_of(blocks: range, width: int = LINES) -> slice:
    return slice(width * blocks.start, width * blocks.stop)


class History(State):
    """With `single` it takes half the memory, and half the time to read."""

    SHARED = ("strands", "squares", "sizes")
    __slots__ = ("_places",)  # and so no checkpoint holds them: they are addresses in this process
    _places: list[tuple[int, ...]]

    def __init__(self, single: bool = False) -> None:
        self.strands: list[Stored] = []  # of each row, by (mode, strand, block of s, lane)
        self.squares: list[Stored] = []  # by (mode, Re for each s and then Im, t)
        self.sizes: list[Array] = []  # the largest |Re| and |Im| of each strand, and of the row
        self.single = single

    def grow(self, row: Array) -> None:
        """Make room for a new row."""
        number = np.float32 if self.single else float
        self.strands.append(np.empty((len(row), STRANDS, len(self.strands), WIDTH), number))
        self.squares.append(np.empty((len(row), LINES, WIDTH), number))
        self.sizes.append(np.empty((len(row), STRANDS + 1, 2)))

    def fill(self, row: Array, modes: slice = slice(None)) -> None:
        """Put these modes of the row in that room."""
        stored = self.strands[-1][modes], self.squares[-1][modes], self.sizes[-1][modes]
        _fill(row[modes], *stored, _TO_ORDERS, aligned(4, WIDTH, WIDTH))

    def forget(self, blocks: range) -> None:
        """Drop some old blocks, in t and in s. Any before them move up to close the gap."""
        self._places = []
        for rows in (self.strands, self.squares, self.sizes):
            del rows[blocks.start : blocks.stop]
        for number in range(blocks.start, len(self.strands)):
            row = self.strands[number]
            first = row.shape[2] - number
            kept = row[:, :, first:]
            kept[:, :, : blocks.start] = row[:, :, first - len(blocks) :][:, :, : blocks.start]
            if first > _FORGOTTEN * row.shape[2]:
                self.strands[number] = kept.copy()

    def places(self) -> NDArray[np.void]:
        """Where compiled code finds what is remembered of each row."""
        self._places = getattr(self, "_places", [])
        self._places.extend(map(self._place, range(len(self._places), len(self.strands))))
        return np.array(self._places, PLACE)

    def _place(self, number: int) -> tuple[int, ...]:
        row = self.strands[number]
        line, blocks = WIDTH * row.itemsize, row.shape[2]
        first = row.ctypes.data + (blocks - number) * line
        others = self.squares[number].ctypes.data, self.sizes[number].ctypes.data
        return first, *others, STRANDS * blocks * line, blocks * line, line


@inline
def _largest_of(sizes: Array, line: int, first: int) -> float:
    """Over four lanes of two lines."""
    found = 0.0
    for lane in range(first, first + 4):
        found = max(found, sizes[line, lane], sizes[line + 1, lane])
    return found


_ROW = float64[:, :, ::1]


@kernel([void(_ROW, x[:, :, :, ::1], x[:, :, ::1], _ROW, _ROW, _ROW) for x in (float32, float64)])
def _fill(
    row: Array, strands: Stored, square: Stored, sizes: Array, to_orders: Array, work: Array
) -> None:
    nodes, half, orders, most = work[0], work[1], work[2], work[3]
    for mode in range(len(row)):
        for part in range(2):
            for k in range(WIDTH):
                store(most, (k,), uniform(0.0))
            for block in range(strands.shape[2]):
                for k in range(WIDTH):
                    store(nodes, (k,), load(row, (mode, LINES * block + 2 * k + part)))
                product(to_orders[0], nodes, half)
                product(half, to_orders[1], orders)
                for k in range(WIDTH):
                    store(most, (k,), larger(load(most, (k,)), magnitude(load(orders, (k,)))))
                    for q in range(4):
                        for j in range(4):
                            lane = 8 * (k % 2) + 4 * part + j
                            strands[mode, 4 * (k // 2) + q, block, lane] = orders[k, 4 * q + j]
            whole = uniform(0.0)
            for k in range(WIDTH):
                line = load(row, (mode, LINES * strands.shape[2] + 2 * k + part))
                store(square, (mode, WIDTH * part + k), line)
                whole = larger(whole, larger(magnitude(line), load(most, (k,))))
            sizes[mode, STRANDS, part] = largest(whole)
            for strand in range(STRANDS):
                sizes[mode, strand, part] = _largest_of(most, strand // 4 * 2, strand % 4 * 4)


def _array_at(number: Any, width: int) -> Any:
    """An array over memory that another one owns. Numba's own `carray` counts references."""
    kind = number[:, ::1]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        data = builder.inttoptr(values[0], array.data.type)
        index, size = values[0].type, number.bitwidth // 8
        shape, strides = [values[1], index(width)], [index(size * width), index(size)]
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()

    return intrinsic(lambda _, address, rows: (kind(address, types.intp), generate))


_singles, _doubles = _array_at(float32, WIDTH), _array_at(float64, WIDTH)
_pairs = _array_at(float64, 2)


@inline
def size_of(place: Any, mode: int, strand: int) -> tuple[float, float]:
    """The largest |Re| and |Im| of a strand, or for STRANDS of the whole row."""
    sizes = _pairs(place.sizes + 16 * (STRANDS + 1) * mode, STRANDS + 1)
    return sizes[strand, 0], sizes[strand, 1]


@inline
def square_of(place: Any, mode: int) -> int:
    return place.square + mode * LINES * place.line


@inline
def strand_of(place: Any, mode: int, strand: int) -> int:
    return place.strands + mode * place.mode + strand * place.strand


@inline
def fetch(address: int, lines: int, line_bytes: int, scale: Lanes, out: Array) -> None:
    """Copy some lines of the history, times `scale`."""
    if line_bytes == 4 * WIDTH:
        for k in range(lines):
            store(out, (k,), scale * load(_singles(address, lines), (k,)))
    else:
        for k in range(lines):
            store(out, (k,), scale * load(_doubles(address, lines), (k,)))
