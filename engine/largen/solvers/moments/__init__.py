"""The expansion in 1/N to any order, derived from the commutators of the singlets."""
