"""Measure a wavefunction: its series, and how it lies in position, momentum and level."""

from typing import Any

import numpy as np

from largen.base.arrays import Array
from largen.models.biquadratic.exact import kernels
from largen.models.biquadratic.exact.mean import MeanWave
from largen.models.biquadratic.exact.wave import Marginals, Survey, Wave
from largen.solvers.team import Team, share
from largen.solvers.threads import on_threads
from largen.spectral.lanes import WIDTH


def survey(wave: Wave, team: Team) -> Survey:
    holders, count, climbs = wave.holders(team), len(wave.u), wave.climbs()
    columns, points = wave.columns(holders)
    if not wave.idle(team) and (operations := wave.to_levels()):
        wave.perform(operations, columns := columns.copy(), wave.u[points], team.threads)

    # One array goes round the team: the momenta, and then the sums of each climb.
    size = count + sum(4 * count + 3 * len(raising) for raising, _, _ in climbs)

    def parts(sums: Array) -> list[tuple[Any, ...]]:
        """As kernels.marginals fills them."""
        found, rest = [], sums[count:]
        for raising, _, _ in climbs:
            levels, by_point, rest = len(raising), rest[: 4 * count], rest[4 * count :]
            position, quanta = by_point[:count], by_point[count : 2 * count]
            raised, coherence = by_point[2 * count :], rest[levels : 3 * levels]
            found.append(
                (position, quanta, raised.view(complex), rest[:levels], coherence.view(complex))
            )
            rest = rest[3 * levels :]
        return found

    def measure(thread: int, threads: int) -> tuple[Array, list[tuple[Any, ...]]]:
        sums, tiles = np.zeros(size), share(columns.shape[1] // WIDTH, thread, threads)
        found = parts(sums)
        if not wave.idle(team):
            for climb, part in zip(climbs, found, strict=True):
                kernels.marginals(columns, tiles.start, tiles.stop, points.start, climb, part)
            rows = wave.chi[share(len(wave.chi), thread, threads)]
            kernels.momentum_density(rows, np.empty((8, count), complex), sums[:count])
        return sums, found

    (sums, found), *others = on_threads(team.threads, measure, 2 * columns.size)
    total = team.sum(sum((theirs for theirs, _ in others), sums))
    np.divide(total, total[count : 2 * count].sum(), out=sums)
    radial, *longitudinal = [Marginals(*part[1:]) for part in found]
    xi = 2 * (radial.quanta + (wave.turn * radial.raised).real)
    return Survey(sums[count : 2 * count], wave.omega(), xi, sums[:count], radial, longitudinal)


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
    means = []
    if isinstance(wave, MeanWave):
        means = wave.means(seen)
        parts.append(-wave.J * A - wave.j * means[0])
    return [A, Adot, G, D, *means, sum(parts), *parts]
