# For horizons.py.
model: quartic
method: [leading, z, z2, z3, z4, wigner, resummed, exact]
N: {from: 1, to: 128, count: 8, scale: log}
lam: [1, 3, 9]
cases:
  - {m2: 1, initial: {G: 1}} # too wide for its well
  - {m2: 1, initial: {G: 0.2}} # too narrow
  - {m2: -1, initial: {G: 0.5}} # the roll
time: {end: 50, step: 0.1}
tolerance: {exact: 1e-4, wigner: 5e-3}
series: [G]
