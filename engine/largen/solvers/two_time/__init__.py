"""Theories that keep two-time functions, and integrate over their history."""
