"""The models: each a description, and a file of equations for each method."""
