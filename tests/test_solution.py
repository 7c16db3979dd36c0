import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import largen
from support import write

T = np.linspace(0, 2, 5)


def test_parameters_broadcast():
    found = largen.solve("gamma", T, N=[[2], [4], [8]], initial={"G": [0.4, 0.6]}, two_time=[0, 1])
    assert (found.A.shape, found.status.shape, found.W_D.shape) == ((3, 2, 5), (3, 2), (3, 2, 2, 2))
    assert_array_equal(found.G[1, 0], largen.solve("gamma", T, N=4, initial={"G": 0.4}).G)
    assert repr(found) == "<Solution of gamma, shape (3, 2, 5): 6 ok>"


def test_energy_takes_the_place_of_the_speed():
    found = largen.solve("leading", T, initial={"energy": [0.5, 1, 2.5]})
    assert_allclose(found.Adot[:, 0], [0, 1, 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"t": [1, 0]}, "increasing"),
        ({"t": [-1, 0]}, "from 0 or later"),
        ({"t": []}, "t is empty"),
        ({"t": [[0, 1]]}, "list of increasing"),
        ({"t": [0, np.inf]}, "finite"),
        ({"N": [2, np.nan]}, "finite"),
        ({"N": True}, "finite number"),
        ({"e": 1j}, "finite number"),
        ({"e": None}, "finite number"),
        ({"N": [1, 2], "e": [1, 2, 3]}, "do not broadcast"),
        ({"N": np.ones((10**5, 1)), "e": np.ones(10**5)}, "more than this machine's memory"),
        ({"threads": 0}, "whole number"),
        ({"two_time": [0, 3]}, "past the last time"),
        ({"two_time": {"step": 1e-4}}, "too many"),
        ({"initial": 3}, "mapping"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        largen.solve(**{"method": "z", "t": T} | arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"method": "gama"},
        {"N": 0.5},
        {"initial": {"G": -1}},
        {"initial": {"Gdto": 1}},
        {"initial": {"energy": 0.1}},
        {"initial": {"energy": 1, "Adot": 1}},
        {"tolerance": 0},
        {"memory": "lots"},
    ],
)
def test_python_and_the_file_use_the_same_words(arguments):
    arguments = {"method": "z"} | arguments
    with pytest.raises(ValueError, match=r"\w") as direct:
        largen.solve(t=T, **arguments)
    with pytest.raises(ValueError, match="line 1") as filed:
        largen.run(write(repr(arguments)))
    assert str(filed.value) == f"scan.yaml, line 1: {direct.value}"
