"""Measure a wavefunction: its series, and how it lies in position, momentum and level."""

import numpy as np

from largen.base.arrays import Array
from largen.models.biquadratic.exact import kernels
from largen.models.biquadratic.exact.wave import Survey, Wave
from largen.solvers.team import Team, share
from largen.solvers.threads import on_threads
from largen.spectral.lanes import WIDTH


def survey(wave: Wave, team: Team) -> Survey:
    holders, count, raising = wave.holders(team), len(wave.u), wave.radial.raising
    columns, points = wave.columns(holders)
    if not wave.idle(team) and (operations := wave.to_levels()):
        wave.perform(operations, columns := columns.copy(), wave.u[points], team.threads)

    def measure(thread: int, threads: int, _: object) -> Array:
        sums, ours = np.zeros(4 * count + 3 * wave.levels), np.zeros((3, columns.shape[1]))
        if wave.idle(team):
            return sums
        tiles, by_level = share(columns.shape[1] // WIDTH, thread, threads), sums[4 * count :]
        kernels.marginals(
            columns, tiles.start, tiles.stop, raising, wave.turn, ours, by_level.reshape(3, -1)
        )
        sums[count : 4 * count].reshape(3, -1)[:, points] = ours
        rows = wave.chi[share(len(wave.chi), thread, threads)]
        kernels.momentum_density(rows, np.empty((8, count), complex), sums[:count])
        return sums

    first, *others = on_threads(team.threads, measure, 2 * columns.size)
    sums = team.sum(sum(others, first))
    sums /= sums[count : 2 * count].sum()
    momentum, position, xi, quanta = sums[: 4 * count].reshape(4, -1)
    level, re, im = sums[4 * count :].reshape(3, -1)
    return Survey(position, xi, quanta, momentum, level, (re + 1j * im).astype(complex) * raising)


def series(wave: Wave, seen: Survey) -> list[float]:
    """The values of the model's series."""
    N, e2, (r2, p2) = wave.N, wave.e**2, wave.moments(seen)
    mean_u, mean_k = float(seen.position @ wave.u), float(seen.momentum @ wave.k)
    u, k, X = wave.u - mean_u, wave.k - mean_k, wave.X + mean_u
    A, Adot = X / N**0.5, (wave.P + mean_k) / N**0.5
    G, D = float(r2.sum()), float(seen.position @ (u * u))
    parts = [
        Adot**2 / 2,
        p2 / 2,
        (wave.m**2 + e2 * A**2) * G / 2,
        float(seen.momentum @ (k * k)) / (2 * N),
        e2 * D * G / (2 * N),
        e2 * float((r2 - G * seen.position) @ (u * (u + 2 * X))) / (2 * N),
    ]
    return [A, Adot, G, D, sum(parts), *parts]
