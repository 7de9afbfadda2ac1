import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import curves, labelled, mixed_noise
from numpy.testing import assert_array_equal

import specdepth as sd


@pytest.fixture
def round_trip(tmp_path):
    def through_a_file(x):
        sd.save(x, tmp_path / "new folder" / "x.nc")
        return sd.load(tmp_path / "new folder" / "x.nc")

    return through_a_file


def test_curves_and_datasets(round_trip):
    x = sd.multitaper(mixed_noise(8, 3), 128, fmax=9, channels=["=1+<script>", "Öz", "007"])
    unusual = x.astype(np.complex64).assign_attrs(flag=True, nothing=None, names=["a"], nested={"a": [1]})
    stacked = x.expand_dims(subject=["a", "b"]).stack(observation=["subject", "trial"])
    bands = sd.band_average(x, {"a": (1, 4)})
    for value in x, x.real, x.T, x[0, 0], unusual, stacked, bands, sd.depth(x), sd.rank(x), sd.detect_outliers(x):
        found = round_trip(value)
        xr.testing.assert_identical(found, value)
    assert round_trip(unusual).dtype == np.complex64
    assert_array_equal(round_trip(x.values), x.values)


@pytest.mark.parametrize("x", [curves(12, 2, 2), labelled(curves(12, 2, 2)), curves(12, 1, 2)[:, 0]])
def test_result_objects(x, round_trip):
    comparison = sd.compare_groups(x, [0, 1] * 6, n_permutations=99)
    found = round_trip(comparison)
    assert (repr(found), found.attrs) == (repr(comparison), comparison.attrs)
    xr.testing.assert_identical(found.by_frequency, comparison.by_frequency)
    xr.testing.assert_identical(found.by_observation, comparison.by_observation)
    assert round_trip(sd.bartels_test(x)) == sd.bartels_test(x)
    for region in sd.central_region(x), sd.confidence_region(x, n_resamples=30):
        found = round_trip(region)
        assert (repr(found.at(0.3)), type(found.center)) == (repr(region.at(0.3)), type(region.center))
        assert_array_equal(found.contains(x), region.contains(x))


def test_newer_foreign_and_broken_files(tmp_path):
    path = tmp_path / "x.nc"
    sd.save(np.eye(2), path)
    with h5py.File(path, "r+") as file:
        file.attrs["specdepth_format_version"] = 99
    with pytest.raises(ValueError, match=r"newer specdepth.*Upgrade"):
        sd.load(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match="cut off"):
        sd.load(path)
    xr.Dataset({"a": 1}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(ValueError, match="not written by specdepth"):
        sd.load(path)


def test_a_failed_save_keeps_the_old_file(tmp_path):
    sd.save(np.eye(2), tmp_path / "x.nc")
    with pytest.raises(ValueError, match="label of type set"):
        sd.save(xr.Dataset({"a": ("b", [{1}, {2}])}), tmp_path / "x.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["x.nc"]
    assert_array_equal(sd.load(tmp_path / "x.nc"), np.eye(2))


LABELS = {
    "categories": pd.Categorical(["b", None, "a"], ["b", "a", "unused"], ordered=True),
    "cut": pd.cut([20, 40, 70], [0, 30, 60, 90]),
    "nullable integers": pd.array([1, None, 2**60], "Int64"),
    "nullable flags": pd.array([True, None, False], "boolean"),
    "nullable text": pd.array(["a", None, ""], "string"),
    "zoned": pd.DatetimeIndex(["2024-03-30 12:00", None, "2024-04-01 12:00"], tz="Europe/Zurich"),
    "mixed": np.array([1, "a", None], object),
    "plain": ["x", "y", "z"],
}


@pytest.mark.parametrize("kind", LABELS)
@pytest.mark.parametrize("name", ["age group", "visual/left"])
def test_labels_of_any_type_and_name_survive(kind, name, round_trip):
    x = labelled(curves(3, 2, 2), dim="my subject").assign_coords({name: ("my subject", LABELS[kind])})
    try:
        x.copy()
    except RecursionError:
        pytest.skip("this xarray cannot copy such labels itself")
    for value in x, sd.rank(x):
        found = round_trip(value)
        assert (set(found.coords), found[name].dtype) == (set(value.coords), value[name].dtype)
        pd.testing.assert_series_equal(found[name].to_series(), value[name].to_series())


def test_attributes_that_netcdf_acts_on_change_nothing(tmp_path):
    x = xr.DataArray(
        [1, 2], attrs={"scale_factor": 2, "add_offset": 1.5, "missing_value": 1, "units": "days since 2000"}
    )
    sd.save(x, tmp_path / "x.nc")
    xr.testing.assert_identical(sd.load(tmp_path / "x.nc"), x)


def test_a_seed_of_128_bits_is_saved(tmp_path):
    sd.save(xr.DataArray([1.0], attrs={"entropy": 2**127 + 1}), tmp_path / "a.nc")
    assert sd.load(tmp_path / "a.nc").attrs["entropy"] == 2**127 + 1
