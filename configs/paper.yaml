# The study of Mihaila, Dawson and Cooper, with exact curves at every N.
# Their paper (hep-ph/9705354) gives e = 0.3, m = 1 and E = 1. The state of that energy is our choice.
method: [leading, hartree, z, gamma, exact]
N: [1, 8, 16, 100]
e: 0.3
m: 1
initial: {A: 0, Adot: 1, G: 0.5, Gdot: 0, D: 0.5, Ddot: 0}
time: {end: 25, step: 0.1}
