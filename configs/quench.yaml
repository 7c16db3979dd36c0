# A quench of the O(N) field, where only resummed damps. See: largen plot results/quench.h5 --two-time
# This is figure 5 of J. Berges, hep-ph/0409233. He does not give his lattice, so that is our choice.
model: field
lattice: {dimensions: 1, sites: 48, spacing: 0.6}
method: [leading, hartree, resummed]
N: 10
lam: 5
m2_eff: 1
initial: {mass: 1.41421356237, temperature: 2}
time: {end: 80, step: 0.25}
two_time: {step: 0.25, modes: [0]}
