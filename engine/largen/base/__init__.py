"""What every part stands on: errors, input, limits, the machine and compilation."""
