"""Averages over classical paths from random starts."""
