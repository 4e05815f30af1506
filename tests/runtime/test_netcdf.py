from pathlib import Path

import netCDF4
import pytest
import xarray as xr

from vegcal import InputError, load_results
from vegcal.results.files import write_assessment
from vegcal.runtime.netcdf import write_netcdf

FORMAT_1 = Path(__file__).parents[1] / "data" / "format_1"


@pytest.fixture
def accented(tmp_path, monkeypatch):
    """A folder whose path the library cannot take, as on Windows."""
    (folder := tmp_path / "José").mkdir()
    open_store = xr.backends.NetCDF4DataStore.open

    def as_on_windows(filename, *arguments, **options):
        if not str(filename).isascii():
            raise FileNotFoundError(filename)
        return open_store(filename, *arguments, **options)

    monkeypatch.setattr(xr.backends.NetCDF4DataStore, "open", as_on_windows)
    return folder


def test_results_in_a_folder_with_an_accent(accented, tmp_path):
    saved = load_results(FORMAT_1)
    write_assessment(saved, accented)
    xr.testing.assert_identical(load_results(accented).results, saved.results)
    with netCDF4.Dataset((accented / "results.nc").rename(tmp_path / "moved.nc")) as file:
        assert file["plant_position"].filters()["zlib"]


def test_a_tree_in_a_folder_with_an_accent(accented, tmp_path):
    leaves = {"/": xr.Dataset(attrs={"seed": 1}), "/a/b": xr.Dataset({"v": ("x", [1.5, 2])})}
    write_netcdf(tree := xr.DataTree.from_dict(leaves), accented / "tree.nc")
    with xr.open_datatree((accented / "tree.nc").rename(tmp_path / "moved.nc")) as found:
        xr.testing.assert_identical(found, tree)


@pytest.mark.parametrize(("early", "name"), [(True, "run_plants"), (False, "image_mask")])
def test_results_that_lack_a_variable(tmp_path, early, name):
    write_assessment(load_results(FORMAT_1), tmp_path)
    whole = xr.load_dataset(
        (FORMAT_1 if early else tmp_path) / "results.nc", decode_timedelta=False
    )
    whole.drop_vars(name).to_netcdf(tmp_path / "results.nc")
    with pytest.raises(InputError, match=rf"results\.nc.*lacks {name}"):
        load_results(tmp_path)
