"""Chebyshev blocks: matrices, ODEs and Volterra updates. Nothing here knows any physics."""

from largen.spectral.volterra.solve import solve_volterra

__all__ = ["solve_volterra"]
