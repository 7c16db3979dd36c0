"""What users add to their results file survives a later run."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal

import largen
from support import command, write

OUTPUT = Path("results/scan.h5")


@pytest.fixture
def file():
    largen.run(write("method: z\nN: [2, 8]\ntime: {end: 2, step: 0.5}\nseries: [A, G]"))
    with h5py.File(OUTPUT, "r+") as opened:
        yield opened


def test_additions_and_the_mode_are_kept(file):
    file.attrs.update(author="Ada", grid=np.arange(3, dtype=np.int16), nothing=h5py.Empty("f"))
    file["G"].attrs.update(units="1", long_name="width")
    file.create_dataset("fit/rates", data=np.arange(7.0), compression="gzip").attrs["by"] = "eye"
    file["fit"].attrs["of"] = file["G"].ref
    file["fit/inputs"] = np.array([[file["A"].ref, file["fit"].ref]], h5py.ref_dtype)
    file["width"], file["far"] = h5py.SoftLink("/G"), h5py.ExternalLink("absent.h5", "/x")
    file["D"], file["kind"] = "not the series", np.dtype("i2")
    file.close()
    OUTPUT.chmod(0o600)
    for N in ("[1, 2, 8]", "[1, 2, 8, 9]"):
        assert largen.run("scan.yaml", set=[f"N={N}"]).series == ("A", "G")
    assert OUTPUT.stat().st_mode & 0o777 == 0o600
    with h5py.File(OUTPUT) as new:
        assert (new.attrs["author"], new.attrs["grid"].dtype) == ("Ada", np.int16)
        assert new.attrs["nothing"] == h5py.Empty("f")
        assert "[1, 2, 8, 9]" in new.attrs["configuration"]
        assert [new["G"].attrs[name] for name in ("units", "long_name")] == ["1", "width"]
        assert_array_equal(new["fit/rates"], np.arange(7))
        assert (new["fit/rates"].attrs["by"], new["fit/rates"].compression) == ("eye", "gzip")
        references = new["fit"].attrs["of"], *new["fit/inputs"][0]
        assert [new[reference].name for reference in references] == ["/G", "/A", "/fit"]
        assert (new["width"].shape, new.get("far", getlink=True).filename) == ((4, 5), "absent.h5")
        assert (new["D"][()], new["kind"].dtype) == (b"not the series", np.int16)


def test_what_xarray_added_stays_on_its_scale(file):
    file.close()
    added = xarray.Dataset({"rate": ("job", [0.1, 0.2]), "fit": ("order", [3, 4, 5])})
    added.to_netcdf(OUTPUT, mode="a", engine="h5netcdf")
    largen.run("scan.yaml", set=["time.end=3"])
    with xarray.open_dataset(OUTPUT, engine="h5netcdf") as data:
        assert (data.rate.dims, data.fit.dims, data.G.shape) == (("job",), ("order",), (2, 7))
        assert_array_equal(data.rate, [0.1, 0.2])


@pytest.mark.parametrize(
    ("name", "shape", "scale", "setting", "why"),
    [
        ("mine/rate", (2,), None, "N=[2, 8, 9]", "goes by the jobs"),
        ("rate", (2, 3), None, "N=[8, 2]", "goes by the jobs"),
        ("rate", (3, 2), "job", "N=[2, 8, 9]", "goes by the jobs"),
        ("mean", (5,), None, "time.end=3", "goes by the times"),
        ("D", (7,), None, "series=all", "whose name this run needs"),
    ],
)
def test_what_no_longer_fits_is_refused_by_name(file, name, shape, scale, setting, why):
    file[name] = np.ones(shape)
    if scale:
        file[name].dims[1].attach_scale(file[scale])
    file.close()
    before = OUTPUT.read_bytes()
    refusal = command("run", "scan.yaml", "--set", setting, expect=2).stderr
    assert f"/{name}, " in refusal
    assert why in refusal
    assert OUTPUT.read_bytes() == before
    largen.run("scan.yaml", set=["tolerance=1e-12"])
    with h5py.File(OUTPUT) as new:
        assert_array_equal(new[name], np.ones(shape))


@pytest.mark.parametrize("name", ["Breadth", "width"], ids=["sorts before G", "sorts after G"])
def test_a_second_name_for_a_series_is_an_addition_like_any_other(file, name):
    file["G"].attrs["units"] = "1"
    file[name] = file["G"]  # a hard link
    G = file["G"][:]
    file.close()
    with pytest.raises(ValueError, match=f"/{name}, which goes by the jobs"):
        largen.run("scan.yaml", set=["N=[1, 2, 8]"])
    largen.run("scan.yaml", set=["tolerance=1e-12"])
    with h5py.File(OUTPUT) as new:
        assert_array_equal(new[name], G)
        for data in (new["G"], new[name]):
            assert data.attrs["units"] == "1"
            assert [axis[0].name for axis in data.dims] == ["/job", "/t"]


def test_a_reference_to_a_region_is_refused_by_name(file):
    file.create_group("fit").attrs["to"] = file["G"].regionref[0]
    file.close()
    with pytest.raises(ValueError, match="/fit, whose references cannot be moved"):
        largen.run("scan.yaml", set=["N=[2, 8, 9]"])


def test_overwriting_discards_additions_but_keeps_a_file_private(file):
    file["rate"] = [1, 2]
    file.close()
    OUTPUT.chmod(0o600)
    largen.run("scan.yaml", overwrite=True)
    with h5py.File(OUTPUT) as new:
        assert ("rate" in new, OUTPUT.stat().st_mode & 0o777) == (False, 0o600)
