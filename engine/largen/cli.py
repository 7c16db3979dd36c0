"""The `largen` command: arguments in, one call, exit code out."""
