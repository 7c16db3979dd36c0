"""Arguments that mean more than their numbers are honoured or refused."""

import numpy as np
import pandas as pd
import pint
import pytest
import xarray
from numpy.testing import assert_array_equal

import largen
from support import write

T = np.linspace(0, 2, 5)
MASKED = np.ma.array([1.0, 2.0], mask=[0, 1])
SECONDS = pint.Quantity(np.array([1.0, 2.0]), "s")
SQUARE = np.array([[1.0, 2.0], [3.0, 4.0]])
WRAPPED = {
    "masked": (MASKED, "masked entries"),
    "masked, in a list": ([MASKED, MASKED], "masked entries"),
    "masked scalar": (np.ma.array(1.0, mask=True), "masked entries"),
    "pint": (SECONDS, "unit second"),
    "pint, in a list": (list(SECONDS), "unit second"),
    "pint, in xarray": (xarray.DataArray(SECONDS), "unit second"),
    "xarray": (xarray.DataArray([1.0, 2.0], attrs={"units": "GeV"}), "unit GeV"),
    "timedelta": (np.array([1, 2], "m8[ns]"), "unit timedelta64"),
    "timedelta scalar": (np.timedelta64(1, "ns"), "unit timedelta64"),
}


@pytest.mark.parametrize(("value", "cause"), WRAPPED.values(), ids=WRAPPED)
@pytest.mark.parametrize("name", ["t", "N", "e", "initial", "two_time", "tolerance", "threads"])
def test_masks_and_units_are_refused(name, value, cause):
    arguments = {"t": T, name: {"G": value} if name == "initial" else value}
    with pytest.raises(ValueError, match=cause):
        largen.solve("gamma", **arguments)


@pytest.mark.parametrize(
    ("N", "e"),
    [
        (xarray.DataArray(SQUARE, dims=("N", "e")), xarray.DataArray(SQUARE, dims=("e", "N"))),
        (xarray.DataArray([1, 2], dims="N"), xarray.DataArray([1, 2], dims="e")),
        (xarray.DataArray(SQUARE, dims=("N", "e")), xarray.DataArray([1, 2], dims="N")),
        (xarray.DataArray([1, 2], {"k": [0, 1]}), xarray.DataArray([1, 2], {"k": [1, 0]})),
        (pd.Series([1, 2]), pd.Series([1, 2])[::-1]),
        (pd.DataFrame(SQUARE, columns=["a", "b"]), pd.DataFrame(SQUARE, columns=["b", "a"])),
    ],
)
def test_labels_that_disagree_with_positions_are_refused(N, e):
    with pytest.raises(ValueError, match="would be paired by position"):
        largen.solve("gamma", T, N=N, e=e)


@pytest.mark.parametrize(
    ("N", "e"),
    [
        xarray.broadcast(xarray.DataArray([1, 2], dims="N"), xarray.DataArray([1, 2], dims="e")),
        (xarray.DataArray(SQUARE, dims=("N", "e")), xarray.DataArray([1, 2], dims="e")),
        (pd.Series([1, 2])[::-1], pd.Series([0.1, 0.2])[::-1]),
        (np.ma.array([1, 2]), xarray.DataArray([0.1, 0.2], attrs={"units": "1"})),
    ],
)
def test_wrappers_that_change_nothing_are_taken(N, e):
    plain = largen.solve("gamma", T, N=np.asarray(N), e=np.asarray(e))
    assert_array_equal(largen.solve("gamma", T, N=N, e=e).G, plain.G)


def test_choosing_jobs_strips_nothing_either():
    results = largen.run(write("method: z\nN: [1, 2]"))
    with pytest.raises(ValueError, match="masked entries"):
        results.select(N=MASKED)
    with pytest.raises(ValueError, match="masked entries"):
        results[MASKED > 0]
    large = pd.Series(results.N) > 1
    assert results[large].N == 2
    with pytest.raises(ValueError, match="labelled with other jobs"):
        results[large[::-1]]
