# For claims.py: the paper's study, taken further in time and in N.
method: [leading, z, gamma, exact]
N: [1, 8, 16, 100]
cases:
  - {}
  - {method: [z, gamma], N: [1000, 2000]}
  - {method: resummed}
time: {end: 40, step: 0.25}
