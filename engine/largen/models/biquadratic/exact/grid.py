"""Fit the grid to the wavefunction, in position, momentum, radial level and layer."""

import math
from dataclasses import dataclass, replace

import numpy as np
from rocket_fft import good_size

from largen.base.arrays import Array, ComplexArray
from largen.base.state import State
from largen.models.biquadratic.exact import kernels
from largen.models.biquadratic.exact.wave import Survey, Wave, blank
from largen.solvers.task import Unresolvable, out_of_memory
from largen.solvers.team import Team, share
from largen.solvers.threads import on_threads
from largen.spectral.lanes import WIDTH

ROOM = 0.12  # left free on each side by a new grid, as a part of the wave's own extent
_MEAN_ROOM = 0.07  # the same with a mean, where a step costs far more than a new grid
WORTH_SHARING = 2**16  # amplitudes: with fewer, messages take longer than the work that they save
_RIM = 0.03  # the part of a grid, on each side, that the wave must keep out of
LEVEL_STEP, _LEVEL_RIM = 6, 2
_LAYER_STEP, _LAYER_RIM = 4, 4  # the even layers and the odd ones are each a ladder of pairs
_LAYER_MATRICES = 3  # as Wave.MATRICES
_ROWS = 32  # that are resampled at a time: they stay in the cache, and need no fresh pages
_COPIES = 6  # of χ, at the worst moment: a backup, a transform or a new grid, and message buffers


@dataclass(frozen=True)
class Extent(State):
    """Where the wave is, in grid cells, apart from tails of negligible probability."""

    position: tuple[int, int]
    momentum: tuple[int, int]  # counted from the most negative k
    levels: int
    layers: int


def extent(wave: Wave, seen: Survey, negligible: float) -> Extent:
    def occupied(level: Array) -> int:
        # Where levels are few they thin out quickly, and more may lie above them than off the box.
        slack = min(max(1, (100 / len(level)) ** 3), wave.SLACK)
        return kernels.span(level, 0, slack * negligible)[1]

    return Extent(
        kernels.span(seen.position, 0, negligible),
        kernels.span(seen.momentum, len(seen.momentum) // 2, negligible),
        occupied(seen.radial.level),
        occupied(seen.longitudinal[0].level) if seen.longitudinal else 1,
    )


def sizes(wave: Wave, reach: Extent) -> list[float]:
    """The length, band, levels and layers of the wave, in terms that no grid changes."""
    (left, right), (slow, fast) = reach.position, reach.momentum
    length, band = (right - left) * (wave.u[1] - wave.u[0]), (fast - slow) * wave.k[1]
    return [length, band, reach.levels, reach.layers]


def grown(reach: Extent, growth: list[float]) -> Extent:
    """With each of its sizes larger by a part of itself."""

    def widened(first: int, last: int, part: float) -> tuple[int, int]:
        more = int(part * (last - first) / 2)
        return first - more, last + more

    length, band, levels, layers = growth
    spans = widened(*reach.position, length), widened(*reach.momentum, band)
    return Extent(*spans, int(reach.levels * (1 + levels)), int(reach.layers * (1 + layers)))


def touching(wave: Wave, reach: Extent) -> tuple[bool, bool, bool, bool]:
    """Whether the wave is on the rim in position, in momentum, in level and in layer."""
    points = len(wave.u)
    rim, (left, right), (slow, fast) = max(2, _RIM * points), reach.position, reach.momentum
    position, momentum = left < rim or right > points - rim, slow < rim or fast > points - rim
    level = wave.levels > 1 and reach.levels > wave.levels - max(_LEVEL_RIM, _RIM * wave.levels)
    layer = wave.layers > 1 and reach.layers > wave.layers - max(_LAYER_RIM, _RIM * wave.layers)
    return position, momentum, level, layer


def usual_room(wave: Wave) -> float:
    return _MEAN_ROOM if wave.layers > 1 else ROOM


def wasteful(wave: Wave, reach: Extent) -> bool:
    """Whether a new grid would be much smaller."""
    room = usual_room(wave)
    (_, cells), (_, waves) = (_window(*span, room) for span in (reach.position, reach.momentum))
    points = max(2 * WIDTH, cells * waves / len(wave.u) + WIDTH)
    rows = math.prod(shape(wave.M, wave.layers > 1, reach.levels, reach.layers, room, room))
    return points * rows < 0.6 * len(wave.u) * wave.rows


def refit(wave: Wave, reach: Extent, room: Array, team: Team, memory: float) -> Wave:
    """The same ψ on a grid with `room` to spare in position, momentum, level and layer."""
    old_points, dx = len(wave.u), wave.u[1] - wave.u[0]
    first, cells = _window(*reach.position, room[0])
    lowest, waves = _window(*reach.momentum, room[1])
    layers, levels = shape(wave.M, wave.layers > 1, reach.levels, reach.layers, *room[2:])
    points = fast_size(cells * waves / old_points, levels, wave.MATRICES, memory, layers)
    # Rounding up gives spare points. They lengthen the box and widen the band alike.
    spare = good_size(int(math.sqrt(cells * points * old_points / waves)), False) - cells
    first, cells = first - spare // 2, cells + spare
    shift = round((lowest + (waves - 1 - old_points) / 2) * cells / old_points)

    chi = _resampled(wave.chi, range(first, first + cells), shift, points, team.threads)
    u, k = axes(wave.u[0] + first * dx, cells * dx, points)
    wave = replace(wave, P=wave.P + shift * float(k[1]), u=u, k=k, chi=chi)
    if not wave.shared and points * layers * levels >= WORTH_SHARING:
        chi *= team.rank == 0
        wave.chi, wave.shared = team.sum(chi)[team.share(wave.rows)], True
    if (layers, levels) != (old := (wave.layers, wave.levels)):
        wave.apply(wave.to_levels(), team)
        wave.chi = _with_levels(wave.chi, old, (layers, levels), wave.holders(team))
        wave.layers, wave.levels = layers, levels
        wave.apply(wave.from_levels(), team)
    return wave


def _window(first: int, last: int, room: float) -> tuple[int, int]:
    """The first cell and the number of cells of a window around a span."""
    margin = 3 + int(room * (last - first))
    return first - margin, last - first + 2 * margin


def shape(
    M: float,
    mean: bool,
    levels: int,
    layers: int,
    level_room: float = ROOM,
    layer_room: float = ROOM,
) -> tuple[int, int]:
    """The layers and the levels of a grid with room above those that are occupied."""

    def count(least: int, room: float, step: int) -> int:
        return step * math.ceil((least + 1) * (1 + room) / step)

    # With a mean a spare level costs a row in every layer, so they come in the smallest steps.
    levels = count(levels + _LEVEL_RIM, level_room, 2 if mean else LEVEL_STEP)
    return count(layers + _LAYER_RIM, layer_room, _LAYER_STEP) if mean else 1, levels if M else 1


def fast_size(points: float, levels: int, matrices: int, memory: float, layers: int = 1) -> int:
    """The next number of points that is whole tiles and quick to transform."""
    squares = matrices * levels**2 + _LAYER_MATRICES * layers**2
    if 16 * (_COPIES * points * layers * levels + squares) <= memory:
        return WIDTH * good_size(max(2, math.ceil(points / WIDTH)), True)
    raise Unresolvable(out_of_memory("the grid", memory))


def axes(start: float, length: float, points: int) -> tuple[Array, Array]:
    dx = length / points
    return start + dx * np.arange(points), 2 * math.pi * np.fft.fftfreq(points, dx)


def _resampled(
    chi: ComplexArray, box: range, shift: int, points: int, threads: int
) -> ComplexArray:
    """The cells of `box` on new points, with the wavenumbers counted from `shift`."""
    out, wavenumbers = blank(len(chi), points), np.roll(np.arange(points), points // 2)
    wavenumbers += shift - points // 2
    beyond = (2 * wavenumbers < -len(box)) | (2 * wavenumbers >= len(box))

    def resample(thread: int, threads: int) -> None:
        ours = share(len(chi), thread, threads)
        for top in range(ours.start, ours.stop, _ROWS):
            rows = slice(top, min(top + _ROWS, ours.stop))
            spectrum = np.fft.fft(_cut(chi[rows], box.start, len(box)), norm="ortho")
            spectrum = spectrum.take(wavenumbers, axis=1, mode="wrap")
            spectrum[:, beyond] = 0
            np.fft.ifft(spectrum, norm="ortho", out=out[rows])

    on_threads(threads, resample, 2 * out.size)
    return out


def _cut(rows: ComplexArray, first: int, count: int) -> ComplexArray:
    """`count` columns from `first` on, with zeros where `rows` has none."""
    out = np.zeros((len(rows), count), complex)
    kept = rows[:, max(first, 0) : first + count]
    out[:, max(-first, 0) :][:, : kept.shape[1]] = kept
    return out


def _with_levels(
    chi: ComplexArray, old: tuple[int, int], new: tuple[int, int], team: Team
) -> ComplexArray:
    """Drop or add layers and levels at the top, and share the rows out again."""
    mine, both = team.share(math.prod(new)), tuple(map(slice, map(min, old, new)))
    rows = blank(mine.stop - mine.start, chi.shape[1])
    if pool := team.pool(chi, math.prod(old), 0):  # one copy in place of three transposes
        layer, level = np.divmod(np.arange(mine.start, mine.stop), new[1])
        pool.rows.take(layer * old[1] + level, axis=0, out=rows, mode="clip")
        rows[(layer >= old[0]) | (level >= old[1])] = 0
        return rows
    columns = team.to_columns(chi, math.prod(old), WIDTH)
    kept = columns.reshape(*old, columns.shape[1])[both].copy()
    columns = team.to_columns(rows, math.prod(new), WIDTH)
    columns.reshape(*new, columns.shape[1])[both] = kept
    team.to_rows(columns, rows, WIDTH)
    return rows
