"""A simulation's snapshots as a movie."""

import shutil
import subprocess
import sys
from pathlib import Path

import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from vegcal.report.experiments import stand
from vegcal.report.style import VERMILION, styled

_FRAMES_PER_SECOND = 10
_COLOURS = 32


def write_movie(simulation: xr.Dataset, stem: Path) -> None:
    """Write `stem` with .gif, and with .mp4 where ffmpeg is installed."""
    frames = _frames(simulation)
    palette = frames[len(frames) // 4].quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(
        stem.with_suffix(".gif"),
        save_all=True,
        append_images=rest,
        duration=1000 // _FRAMES_PER_SECOND,
        loop=0,
        optimize=False,
    )
    if ffmpeg := shutil.which("ffmpeg"):
        _write_mp4(ffmpeg, frames, stem.with_suffix(".mp4"))


@styled()
def _frames(simulation: xr.Dataset) -> list[Image.Image]:
    """Only what moves is redrawn, over a saved background."""
    figure = Figure(figsize=(5.2, 6.8), dpi=100)  # H.264 needs even sides
    canvas = FigureCanvasAgg(figure)
    square = figure.add_axes((0.03, 0.23, 0.94, 0.72))
    below = figure.add_axes((0.12, 0.07, 0.84, 0.14))
    snapshots = simulation.snapshot.values
    plants = stand.draw_plants(square, snapshots[0], size=simulation.attrs["size"], inches=4.9)
    title = figure.text(0.03, 0.963, "", fontsize=12)
    stand.draw_trajectory(below, simulation.isel(replicate=[0]), legend=False)
    below.set_ylabel("Density")
    now = below.axvline(0, color=VERMILION, lw=2)
    moving = (plants, title, now)
    plants.set_animated(True)
    now.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    frames = []
    for time, positions in zip(simulation.snapshot_time.values, snapshots, strict=True):
        wet = ((simulation.wet_start.values < time) & (time <= simulation.wet_end.values)).any()
        plants.set_offsets(positions)
        title.set_text(f"t = {time:.4g}" + (", wet" if wet else ", dry") * bool(time))
        now.set_xdata([time, time])
        canvas.restore_region(background)
        for artist in moving:
            figure.draw_artist(artist)
        pixels = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
        frames.append(pixels.convert("RGB"))
    return frames


def _write_mp4(ffmpeg: str, frames: list[Image.Image], path: Path) -> None:
    source = f"-f rawvideo -pix_fmt rgb24 -s {frames[0].width}x{frames[0].height}"
    command = f"-v error -y {source} -r {_FRAMES_PER_SECOND} -i - -pix_fmt yuv420p -preset veryfast"
    done = subprocess.run(
        [ffmpeg, *command.split(), f"file:{path}"],
        input=b"".join(frame.tobytes() for frame in frames),
        capture_output=True,
    )
    if done.returncode:  # the GIF stands, so a broken ffmpeg must not cost the results
        path.unlink(missing_ok=True)
        reason = done.stderr.decode(errors="replace").strip()[-200:]
        print(f"ffmpeg could not write {path.name}: {reason}", file=sys.stderr)
