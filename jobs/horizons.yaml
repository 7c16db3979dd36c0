# For horizons.py. A horizon is a matter of 2%, so exact and wigner can be loose.
method: [leading, z, z2, z3, z4, gamma, wigner, resummed, exact]
N: {from: 1, to: 128, count: 8, scale: log}
e: [0.15, 0.3, 0.6]
cases:
  - {} # the standard state
  - initial: {A: 2, Adot: 0} # let go from rest
  - initial: {G: 0.75, D: 1.5} # squeezed and wide
time: {end: 50, step: 0.1}
tolerance: {exact: 1e-4, wigner: 5e-3}
series: [A, G, D]
