# The resummed theory beside Z and the exact answer. At small N it runs away, and ends as diverged.
method: [z, resummed, exact]
N: [1, 8, 16, 100]
time: {end: 25, step: 0.1}
two_time: {step: 0.25}
