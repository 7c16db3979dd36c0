"""`quartic`: the O(N) anharmonic oscillator. Its equations serve the field too."""
