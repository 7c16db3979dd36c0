"""Results on disk: the HDF5 file, the parts that it is made from, and one way to read both."""
