"""`field`: the O(N) field on a lattice. Its equations are those of `quartic`, with more modes."""
