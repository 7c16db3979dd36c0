# For horizons.py. A horizon is a matter of 2%, so the exact answers need only 1e-4.
method: [leading, z, gamma, resummed, exact]
N: {from: 1, to: 128, count: 8, scale: log}
e: [0.15, 0.3, 0.6]
time: {end: 50, step: 0.1}
tolerance: {exact: 1e-4}
series: [A, G, D]
