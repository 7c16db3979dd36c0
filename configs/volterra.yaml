# The paper's study by the paper's own route: two-time functions and Volterra updates.
method: [leading, z-volterra, gamma-volterra, exact]
N: [1, 8, 16, 100]
time: {end: 25, step: 0.1}
two_time: {step: 0.25}
