"""`solve_volterra`: linear Volterra equations with a kernel of the user's own."""
