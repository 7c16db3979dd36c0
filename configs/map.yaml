# How long Z lasts, over N and the coupling. Draw it with: largen plot results/map.h5 --map
method: [z, z2, gamma]
N: {from: 1, to: 1000, count: 61, scale: log}
e: {from: 0.05, to: 0.6, step: 0.01}
time: {end: 30, step: 0.1}
series: [A, G, D]
tolerance: 1e-12 # runaways amplify errors
