method: [z, gamma]
N: [2, 8]
cases: [{}, {method: resummed, N: [4, 8]}, {method: exact, N: 8}]
time: {end: 3, step: 0.5}
two_time: {step: 1.5}
