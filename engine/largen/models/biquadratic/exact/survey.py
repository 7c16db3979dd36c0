"""Measure a wavefunction: its series, and how it lies in position, momentum and level."""

from dataclasses import dataclass

import numpy as np

from largen.base.arrays import Array, ComplexArray
from largen.base.state import State
from largen.models.biquadratic.exact import kernels
from largen.models.biquadratic.exact.wave import Wave
from largen.solvers.team import Team, share
from largen.solvers.threads import on_threads
from largen.spectral.lanes import WIDTH


@dataclass(frozen=True)
class Survey(State):
    position: Array  # probability at each u
    xi: Array  # χ*ξχ at each u
    momentum: Array  # probability at each k, in the order of the FFT
    level: Array  # probability of each n
    coherence: ComplexArray  # Σ_u χ*_{n+1} χ_n ⟨n+1|K₊|n⟩


def survey(wave: Wave, team: Team) -> Survey:
    columns, points = wave.columns(team)
    raising = wave.radial.raising
    position, xi = np.zeros((2, len(wave.u)))

    def measure(thread: int, threads: int, _: object) -> Array:
        tiles = share(columns.shape[1] // WIDTH, thread, threads)
        by_level, momentum = np.empty((3, wave.levels)), np.zeros(len(wave.k))
        densities = position[points], xi[points], by_level
        kernels.marginals(columns, tiles.start, tiles.stop, raising, wave.turn, *densities)
        rows = wave.chi[share(len(wave.chi), thread, threads)]
        kernels.momentum_density(rows, np.empty((8, len(wave.k)), complex), momentum)
        return np.concatenate([momentum, *by_level])

    ours = sum(on_threads(team.threads, measure, 2 * columns.size))
    sums = team.sum(np.concatenate([position, xi, np.asarray(ours)]))
    by_point, by_level = np.split(sums / sums[: len(wave.u)].sum(), [3 * len(wave.u)])
    (position, xi, momentum), (level, re, im) = by_point.reshape(3, -1), by_level.reshape(3, -1)
    return Survey(position, xi, momentum, level, raising * (re + 1j * im))


def series(wave: Wave, seen: Survey) -> list[float]:
    """The values of the model's series."""
    N, e2, X = wave.N, wave.e**2, wave.X
    mean_u, mean_k = seen.position @ wave.u, seen.momentum @ wave.k
    u, k = wave.u - mean_u, wave.k - mean_k
    A, Adot, D = (X + mean_u) / N**0.5, (wave.P + mean_k) / N**0.5, seen.position @ u**2
    quanta, pairs = seen.level @ np.arange(wave.levels), seen.coherence.sum()
    G, kinetic = (
        abs(mode) ** 2 * (1 + 4 * quanta / N) + 4 * (mode.conjugate() ** 2 * pairs).real / N
        for mode in (wave.f, wave.fdot)
    )
    x2_fluctuation = u * (u + 2 * (X + mean_u)) - D
    parts = [
        Adot**2 / 2,
        kinetic / 2,
        (wave.m**2 + e2 * A**2) * G / 2,
        seen.momentum @ k**2 / (2 * N),
        e2 * D * G / (2 * N),
        e2 * abs(wave.f) ** 2 * (seen.xi @ x2_fluctuation) / N**2,
    ]
    return [float(value) for value in (A, Adot, G, D, sum(parts), *parts)]
