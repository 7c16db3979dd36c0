# Two states of a field with one energy, which resummed takes to one Bose-Einstein distribution.
# Draw them with: largen plot results/thermalise.h5 --spectra
model: field
lattice: {dimensions: 1, sites: 32, spacing: 0.75}
method: [hartree, resummed]
N: 4
lam: 10
m2: -2 # bare, so that both have one Hamiltonian
cases:
  - initial: {mass: 1.7, temperature: 5}
  - initial: {mass: 1, temperature: 1, bump: 4.1398094754, bump_at: 2, bump_width: 0.3}
time: {end: 1000, step: 5}
window: 20
tolerance: {resummed: 1e-5}
