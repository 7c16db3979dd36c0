"""`exact`: the Schrödinger equation of an O(N) singlet ψ(x, r), by a split-step method."""
