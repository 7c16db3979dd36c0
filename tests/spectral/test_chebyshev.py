import numpy as np
import pytest
from numpy.testing import assert_allclose

from largen.spectral.chebyshev import basis


@pytest.mark.parametrize("count", [4, 9, 16, 33])
def test_matrices_are_exact_for_polynomials(count):
    rule, degree = basis(count), count - 1
    x, points = rule.nodes, np.linspace(0, 1, 7)
    assert (x[0], x[-1]) == (0, 1)
    assert_allclose(rule.integral @ x**degree, x**count / count, atol=1e-14)
    assert_allclose(
        rule.double_integral @ x**degree, x ** (count + 1) / (count * (count + 1)), atol=1e-14
    )
    assert_allclose(rule.derivative @ x**degree, degree * x ** (degree - 1), atol=1e-11)
    assert_allclose(rule.interpolation(points) @ x**degree, points**degree, atol=1e-14)
