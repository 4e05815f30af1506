"""Memory and time of `vegcal segment --out` on synthetic drone mosaics of growing size.

python -m benchmarks.large_image [SIDE...]

The command writes the mask, its PCF, the indicators and the preview. The largest default mosaic
takes 1.2 GB of temporary disk. Needs Linux or macOS.
"""

import json
import os
import sys
import tempfile
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np
import rasterio
from rasterio.windows import Window
from scipy import ndimage

SIDES = (5_000, 10_000, 20_000)
PIXEL_M, CROWN_RADIUS_PX, BLOCK = 0.02, 40, 1024
COMMAND = [sys.executable, "-c", "from vegcal_cli.main import main; main()", "segment"]


def write_mosaic(path: Path, side: int) -> float:
    """Tile a noisy scene of round shrubs, shifted anew for each tile. Returns the true cover."""
    rng = np.random.default_rng(0)
    free = np.tile(rng.random((BLOCK, BLOCK)) > 0.3 / (np.pi * CROWN_RADIUS_PX**2), (2, 2))
    middle = slice(BLOCK // 2, BLOCK * 3 // 2)
    plants = ndimage.distance_transform_edt(free)[middle, middle] <= CROWN_RADIUS_PX
    colours = np.where(plants, [[[70]], [[80]], [[60]]], [[[190]], [[165]], [[135]]])
    scene = (colours + rng.normal(0, 20, plants.shape)).clip(1, 254).astype(np.uint8)
    grid = rasterio.Affine(PIXEL_M, 0, 332_000, 0, -PIXEL_M, 3_610_000)
    layout = {"width": side, "height": side, "count": 3, "dtype": "uint8", "tiled": True}
    vegetated = 0
    with (
        rasterio.Env(GDAL_CACHEMAX=2**25),
        rasterio.open(path, "w", crs="EPSG:32613", transform=grid, **layout) as file,
    ):
        for top in range(0, side, BLOCK):
            for left in range(0, side, BLOCK):
                shift, part = rng.integers(BLOCK, size=2), np.s_[..., : side - top, : side - left]
                tile = np.roll(scene, shift, (1, 2))[part]
                file.write(tile, window=Window(left, top, tile.shape[2], tile.shape[1]))
                vegetated += np.count_nonzero(np.roll(plants, shift, (0, 1))[part])
    return vegetated / side**2


def measure(side: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder, "mosaic.tif")
        truth = write_mosaic(image, side)
        arguments = [*COMMAND, str(image), "--out", folder, "--json"]
        with Popen(arguments, stdout=PIPE, stderr=PIPE) as command:
            printed, messages = command.stdout.read(), command.stderr.read()
            usage = os.wait4(command.pid, 0)[2]
    if not printed:
        raise SystemExit(messages.decode())
    return {
        "cpu_s": usage.ru_utime + usage.ru_stime,
        "peak_gb": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9,
        "cover_error": json.loads(printed)["cover"] - truth,
    }


def main() -> None:
    print("| Side, pixels | CPU, s | ns a pixel | Peak memory, GB | Error in cover |")
    print("|---|---|---|---|---|")
    for side in map(int, sys.argv[1:] or SIDES):
        row = measure(side)
        print(
            f"| {side:,} | {row['cpu_s']:.0f} | {row['cpu_s'] / side**2 * 1e9:.0f} "
            f"| {row['peak_gb']:.2f} | {row['cover_error']:+.4f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
