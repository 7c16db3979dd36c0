"""The approximations and the exact solver. They know no YAML, HDF5 or scan."""
