"""Ways to solve equations and to check the answer. Nothing here names a model."""
