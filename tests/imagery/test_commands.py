"""`vegcal segment` and `vegcal pcf`."""

import io

import numpy as np
import pandas as pd
import pytest
import rasterio
import yaml
from PIL import Image

from tests.imagery.scenes import UTM, crowns, paint, save
from vegcal.imagery import PointMap, segment, write_pattern
from vegcal.report.segmentation import write_preview
from vegcal.site import load_site


def test_segment_writes_its_files_and_pcf_reads_them(cli, tmp_path, plants):
    valid = np.indices(plants.shape)[0] >= 16
    image = save(tmp_path / "parcela $ñ$ [1].tif", paint(plants), valid=valid)
    result = cli("segment", image, "--out", tmp_path / "out", "--json").json
    assert result["cover"] == pytest.approx(plants[valid].mean(), abs=1e-3)
    assert (result["valid_fraction"], result["pixel_size_m"], result["warnings"]) == (0.9, 0.25, [])
    assert result["indicators"]["variance"]["value"] > result["indicators"]["variance"]["null"][1]

    with rasterio.open(tmp_path / "out" / "mask.tif") as file:
        assert (file.crs, file.transform, file.nodata) == (UTM["crs"], UTM["transform"], 255)
        assert np.mean(file.read(1) == np.where(valid, plants, 255)) > 0.999
    written = pd.read_csv(tmp_path / "out" / "pcf.csv")
    printed = pd.read_csv(io.StringIO(cli("pcf", tmp_path / "out" / "mask.tif").stdout))
    pd.testing.assert_frame_equal(printed, written.drop(columns="units"))


def test_unclear_image_shows_alternatives_whose_settings_work(cli, tmp_path, tif):
    light = np.random.default_rng(0).normal(0.8, 0.12, (40, 40)).repeat(4, 0).repeat(4, 1)
    save(tif, paint(np.zeros(light.shape, bool), light=light))
    result = cli("segment", tif, "--out", tmp_path / "out", "--json").json
    other = result["alternatives"][0]
    assert other["flags"] in result["warnings"][0]["message"]
    assert Image.open(tmp_path / "out" / "preview.png").height > 1000  # two rows of panels
    assert cli("segment", tif, *other["flags"].split(), "--json").json["cover"] == other["cover"]

    (tmp_path / "rain.csv").touch()
    for other in segment(tif).alternatives:
        image = yaml.safe_load(f"{{path: plot.tif, {other.method.site_keys}}}")
        (tmp_path / "site.yaml").write_text(
            yaml.dump({"image": image, "rain": {"path": "rain.csv"}})
        )
        options = load_site(tmp_path / "site.yaml").image.segmentation_options()
        assert segment(tif, **options).mask.cover == other.cover


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (3, 3), (2000, 4)])
def test_tiny_and_thin_images_end_in_a_result(cli, tmp_path, tif, shape):
    save(tif, paint(crowns(shape, radius=2)))
    result = cli("segment", tif, "--out", tmp_path / "out", "--json").json
    assert result["valid_fraction"] == 1
    assert (tmp_path / "out" / "preview.png").is_file()


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_image_of_no_data_says_so(cli, tmp_path, tif):
    save(tif, np.full((3, 60, 60), np.nan, "float32"))
    outcome = cli("segment", tif, "--out", tmp_path / "out")
    assert outcome.status == 0
    assert "too little to fit" in outcome.stderr


def test_point_map_gets_a_preview_and_a_pcf(tmp_path):
    xy = np.random.default_rng(0).random((2000, 2)) * 40
    for write in (write_pattern, write_preview):
        write(PointMap(xy, (0, 40, 0, 40)), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"preview.png", "pcf.csv"}
    assert pd.read_csv(tmp_path / "pcf.csv").g.mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        ("segment absent.tif", "no such file"),
        ("segment .", "folder"),
        ("segment plants.csv", "vegcal pcf"),
        ("pcf plot.tif", "vegcal segment"),
        ("pcf plot.tif --window 0 1 0 1", "--area"),
        ("pcf plants.csv --invert", "cannot apply"),
    ],
)
def test_wrong_input_gets_one_message(cli, tmp_path, tif, plants, monkeypatch, arguments, fix):
    monkeypatch.chdir(tmp_path)
    save(tif, paint(plants))
    (tmp_path / "plants.csv").write_text("x,y\n1,2\n3,5\n")
    outcome = cli(*arguments.split())
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert arguments.split()[1] in outcome.stderr
    assert fix in outcome.stderr
