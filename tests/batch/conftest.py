import pytest

import largen
from largen.models.biquadratic.description import METHODS


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    """Fill the cache once, so that no test's processes spend their time compiling."""
    for method in METHODS:
        largen.solve(method, [0.1])
