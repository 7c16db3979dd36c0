"""Fit the grid to the wavefunction, in position, momentum and radial level."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rocket_fft import good_size

from largen.base.arrays import Array, Cases, ComplexArray
from largen.base.state import State
from largen.models.biquadratic.exact.survey import Survey
from largen.models.biquadratic.exact.wave import Wave, blank
from largen.models.gaussian import initial_mode
from largen.solvers.task import Unresolvable, out_of_memory
from largen.solvers.team import Team
from largen.spectral.lanes import WIDTH

ROOM = 0.12  # left free on each side by a new grid, as a part of the wave's own extent
_RIM = 0.03  # the part of a grid, on each side, that the wave must keep out of
_LEVEL_STEP, _LEVEL_RIM = 6, 2
_COPIES = 6  # of χ, at the worst moment: a backup, a transform or a new grid, and message buffers


@dataclass(frozen=True)
class Extent(State):
    """Where the wave is, in grid cells, apart from tails of negligible probability."""

    position: tuple[int, int]
    momentum: tuple[int, int]  # counted from the most negative k
    levels: int


def initial_wave(case: Cases, negligible: float, team: Team, memory: float) -> Wave:
    """The Gaussian of eq:wave. In its own frame it is at rest, in level 0."""
    N, D, Ddot = float(case["N"]), float(case["D"]), float(case["Ddot"])
    reach = 2 * (1 + 4 * ROOM) * math.sqrt(-2 * math.log(negligible))
    length, band = reach * math.sqrt(D), reach * math.hypot(1, Ddot) / math.sqrt(4 * D)
    points = _fast_size(length * band / (2 * math.pi), _LEVEL_STEP, memory)
    u, k = _axes(-length / 2, length, points)
    gaussian = np.exp(-(1 - 1j * Ddot) * u**2 / (4 * D))
    ground = np.arange(_LEVEL_STEP)[team.share(_LEVEL_STEP), None] == 0
    f, fdot = initial_mode(case["G"], case["Gdot"]).tolist()
    X, P = (math.sqrt(N) * float(case[name]) for name in ("A", "Adot"))
    chi = ground * gaussian / np.linalg.norm(gaussian)
    return Wave(N, float(case["e"]), float(case["m"]), X, P, f, fdot, u, k, _LEVEL_STEP, chi)


def extent(seen: Survey, negligible: float) -> Extent:
    def span(probability: Array) -> tuple[int, int]:
        first = probability.cumsum().searchsorted(negligible)
        return int(first), len(probability) - int(
            probability[::-1].cumsum().searchsorted(negligible)
        )

    return Extent(span(seen.position), span(_centred(seen.momentum)), span(seen.level)[1])


def touching(wave: Wave, reach: Extent) -> tuple[bool, bool, bool]:
    """Whether the wave is on the rim in position, in momentum and in level."""
    points = len(wave.u)
    rim = max(2, _RIM * points)
    position, momentum = (
        first < rim or last > points - rim for first, last in (reach.position, reach.momentum)
    )
    return position, momentum, reach.levels > wave.levels - max(_LEVEL_RIM, _RIM * wave.levels)


def wasteful(wave: Wave, reach: Extent) -> bool:
    """Whether a new grid would be much smaller."""
    (_, cells), (_, waves) = (_window(*span, ROOM) for span in (reach.position, reach.momentum))
    points = max(2 * WIDTH, cells * waves / len(wave.u) + WIDTH)
    return points * _level_count(reach.levels, ROOM) < 0.6 * len(wave.u) * wave.levels


def refit(wave: Wave, reach: Extent, room: Array, team: Team, memory: float) -> Wave:
    """The same ψ on a grid with `room` to spare in position, momentum and level."""
    old_points, dx = len(wave.u), wave.u[1] - wave.u[0]
    first, cells = _window(*reach.position, room[0])
    lowest, waves = _window(*reach.momentum, room[1])
    levels = _level_count(reach.levels, room[2])
    points = _fast_size(cells * waves / old_points, levels, memory)
    # Rounding up gives spare points. They lengthen the box and widen the band alike.
    spare = int(cells * (math.sqrt(points * old_points / (cells * waves)) - 1))
    first, cells = first - spare // 2, cells + spare
    shift = round((lowest + (waves - 1 - old_points) / 2) * cells / old_points)

    spectrum = _centred(np.fft.fft(_cut(wave.chi, first, cells), norm="ortho"))
    spectrum = _centred(_cut(spectrum, cells // 2 + shift - points // 2, points))
    chi = np.fft.ifft(spectrum, norm="ortho", out=spectrum)
    u, k = _axes(wave.u[0] + first * dx, cells * dx, points)
    chi = _with_levels(chi, wave.levels, levels, team)
    return replace(wave, P=wave.P + shift * float(k[1]), u=u, k=k, levels=levels, chi=chi)


def _window(first: int, last: int, room: float) -> tuple[int, int]:
    """The first cell and the number of cells of a window around a span."""
    margin = 3 + int(room * (last - first))
    return first - margin, last - first + 2 * margin


def _level_count(occupied: int, room: float) -> int:
    return _LEVEL_STEP * math.ceil((occupied + _LEVEL_RIM + 1) * (1 + room) / _LEVEL_STEP)


def _fast_size(points: float, levels: int, memory: float) -> int:
    """The next number of points that is whole tiles and quick to transform."""
    if 16 * (_COPIES * points + 4 * levels) * levels <= memory:
        return WIDTH * good_size(max(2, math.ceil(points / WIDTH)), True)
    raise Unresolvable(out_of_memory("the grid", memory))


def _axes(start: float, length: float, points: int) -> tuple[Array, Array]:
    dx = length / points
    return start + dx * np.arange(points), 2 * math.pi * np.fft.fftfreq(points, dx)


def _centred(spectrum: NDArray[Any]) -> NDArray[Any]:
    """From the order of the FFT to increasing k; for an even length, also back."""
    half = (spectrum.shape[-1] + 1) // 2
    return np.concatenate((spectrum[..., half:], spectrum[..., :half]), axis=-1)


def _cut(rows: ComplexArray, first: int, count: int) -> ComplexArray:
    """`count` columns from `first` on, with zeros where `rows` has none."""
    out = np.zeros((len(rows), count), complex)
    kept = rows[:, max(first, 0) : first + count]
    out[:, max(-first, 0) :][:, : kept.shape[1]] = kept
    return out


def _with_levels(chi: ComplexArray, old: int, new: int, team: Team) -> ComplexArray:
    """Drop or add levels at the top, and share them out again."""
    mine = team.share(new)
    rows = blank(mine.stop - mine.start, chi.shape[1])
    kept = team.to_columns(chi, old, WIDTH)[:new].copy()
    columns = team.to_columns(rows, new, WIDTH)
    columns[: len(kept)] = kept
    team.to_rows(columns, rows, WIDTH)
    return rows
