"""The weights of a time step that is a symmetric product of kicks and drifts.

The scheme is SRKN₁₁ᵇ of S. Blanes and P. C. Moan, J. Comput. Appl. Math. 142 (2002) 313.
Its order needs [V, [V, [V, T]]] = 0, which holds for any T that is quadratic in the momenta.
"""

ORDER = 6

_B = (0.0414649985182624, 0.198128671918067, -0.0400061921041533, 0.0752539843015807,
      -0.0115113874206879)  # fmt: skip
_A = (0.123229775946271, 0.290553797799558, -0.127049212625417, -0.246331761062075,
      0.357208872795928)  # fmt: skip
KICKS = (*_B, 0.5 - sum(_B), 0.5 - sum(_B), *reversed(_B))
DRIFTS = (*_A, 1 - 2 * sum(_A), *reversed(_A))
