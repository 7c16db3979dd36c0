"""The `largen` command."""

from largen.cli.commands import main

__all__ = ["main"]
