"""Measure a wavefunction: its series, and how it lies in position, momentum and level."""

from dataclasses import dataclass

import numpy as np
from ducc0.fft import c2c

from largen.methods.exact import kernels
from largen.methods.exact.crew import Crew
from largen.methods.exact.wave import Wave
from largen.model import Array, ComplexArray
from largen.spectral.lanes import WIDTH


@dataclass(frozen=True)
class Survey:
    position: Array  # probability at each u
    xi: Array  # χ*ξχ at each u
    momentum: Array  # probability at each k, in the order of the FFT
    level: Array  # probability of each n
    coherence: ComplexArray  # Σ_u χ*_{n+1} χ_n ⟨n+1|K₊|n⟩


def survey(wave: Wave, crew: Crew) -> Survey:
    columns, points = wave.columns(crew)
    raising = wave.radial.raising
    by_point = np.zeros((3, len(wave.u)))

    def in_position(first: int, last: int) -> Array:
        by_level = np.empty((3, wave.levels))
        densities = by_point[0, points], by_point[1, points]
        kernels.marginals(columns, first, last, raising, wave.turn, *densities, by_level)
        return by_level

    def in_momentum(first: int, last: int) -> Array:
        density = np.zeros(len(wave.k))
        if first < last:
            kernels.add_density(c2c(wave.chi[first:last], (1,), True, 1), density)
        return density

    by_level = sum(crew.each(in_position, columns.shape[1] // WIDTH, columns.size))
    by_point[2] = sum(crew.each(in_momentum, len(wave.chi), wave.chi.size))
    by_point, (level, re, im) = crew.team.sum(by_point), crew.team.sum(np.asarray(by_level))
    position, xi, momentum = by_point / (norm := level.sum())
    return Survey(position, xi, momentum, level / norm, raising * (re + 1j * im) / norm)


def series(wave: Wave, seen: Survey) -> list[float]:
    """The values of model.SERIES."""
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
