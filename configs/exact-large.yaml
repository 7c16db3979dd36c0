# One large wavefunction, shared by ranks or by threads.
#   mpirun -n 2 largen run exact-large.yaml
#   largen run exact-large.yaml --set ranks=1 --threads 2
# The grid does not grow with N. It grows as the wave spreads, which a narrow D(0) makes it do.
method: exact
N: 150
e: 1
initial: {D: 0.02}
time: {end: 14, step: 0.5}
tolerance: 1e-8
ranks: 2
