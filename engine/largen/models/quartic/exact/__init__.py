"""`exact`: the Schrödinger equation of an O(N) singlet ψ(r), in the levels of an oscillator."""
