"""An aerial image as named colours and valid pixels."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from PIL import Image

from vegcal.errors import Notice
from vegcal.imagery.reading.bands import HIGH, METRES, SKIP, VISIBLE, name_bands
from vegcal.imagery.reading.gaps import missing_values
from vegcal.imagery.reading.mosaic import holds_nodata
from vegcal.imagery.reading.raster import ALL, Raster
from vegcal.imagery.segmentation.collar import Collar, find_collars
from vegcal.imagery.segmentation.features import Colours, available, ground_brightness

THUMBNAIL_SIDE = 900


class Photograph:
    """Reads windows of a raster as {band name: values}, with everything that is not ground out."""

    def __init__(
        self, raster: Raster, *, bands: str | Sequence[str] | None, keep_collar: bool
    ) -> None:
        self.raster = raster
        self.bands, self.notices = name_bands(raster, stated=bands)
        self._used = [band for band, name in enumerate(self.bands) if name not in (SKIP, "alpha")]
        self._missing, guesses = missing_values(raster, self._used)
        self.notices += guesses
        self._collars: list[Collar] = []
        if not keep_collar and {*self.bands} & {*VISIBLE, "ndvi", "palette"}:  # 0 m is ground
            self._find_collars()

    def _find_collars(self) -> None:
        raster = self.raster
        colours, valid = self._decode(*raster.overview)
        # JPEG compression spoils a nodata value near the picture, which leaves a ragged margin.
        smeared = raster.source.lossy and {0, 255} & {*self._missing}
        ground = raster.overview[1] if smeared else valid
        self._collars = find_collars(
            _seen(colours),
            ground,
            step=raster.overview_step,
            picture="brightness" in available(colours),
        )
        for collar in self._collars:
            if collar.level[0] in self._missing:
                continue
            message = (
                f"{raster.path.name} has {collar.name}, not tagged as missing data. That was left "
                "out. If it is ground, set --keep-collar (keep_collar: true in site.yaml)."
            )
            self.notices.append(Notice("collar", message))

    @cached_property
    def overview(self) -> tuple[Colours, np.ndarray]:
        colours, valid = self._decode(*self.raster.overview)
        for collar in self._collars:
            valid = valid & ~collar.covers(_seen(colours), collar.region)
        return colours, valid

    @cached_property
    def ground(self) -> np.ndarray:
        """The brightness of the bare ground, on the overview's grid."""
        return ground_brightness(*self.overview)

    def read(
        self, rows: slice, columns: slice = ALL, *, ground: bool = False
    ) -> tuple[Colours, np.ndarray]:
        """The colours and the valid pixels of a window; with `ground`, that layer as well."""
        colours, valid = self._decode(*self.raster.read(rows, columns))
        for collar in self._collars:
            region = self.raster.from_overview(collar.region, rows, columns)
            valid = valid & ~collar.covers(_seen(colours), region)
        if ground and "contrast" in available(colours):
            colours["ground"] = self.raster.from_overview(self.ground, rows, columns)
        return colours, valid

    @cached_property
    def _palette(self) -> np.ndarray:
        table = np.zeros((4, 2**16), np.uint8)
        for index, colour in self.raster.source.palette.items():
            table[:, index] = colour
        return table

    def _decode(self, values: np.ndarray, valid: np.ndarray) -> tuple[Colours, np.ndarray]:
        for nodata in self._missing:
            valid = valid & ~holds_nodata(values[self._used], nodata)
        names = self.bands
        if names[0] == "palette":
            names, values = ("red", "green", "blue", "alpha"), self._palette[:, values[0]]
        colours = dict(zip(names, values, strict=True))
        if names.count("gray") > 1:
            grays = values[[name == "gray" for name in names]]
            colours["gray"] = grays.mean(axis=0).astype(values.dtype)
        colours.pop(SKIP, None)
        if "height" in colours:
            unit = self.raster.source.units[names.index("height")].lower()
            colours["height"] = colours["height"].astype(np.float32) * METRES.get(unit, 1)
        if "alpha" in colours:
            valid = valid & (colours.pop("alpha") > 0)
        return colours, valid


def thumbnail(colours: Colours, valid: np.ndarray) -> np.ndarray:
    """A reduced picture as uint8 RGB, pale grey where there is no data."""
    shown = _seen(colours)
    if len(shown) != 3:
        shown = np.broadcast_to(shown.mean(axis=0).astype(shown.dtype), (3, *valid.shape))
    if shown.dtype != np.uint8:
        low, high = np.percentile(shown[:, valid], [0.5, 99.5]) if valid.any() else (0, 1)
        scaled = (np.where(valid, shown, low).astype(np.float32) - low) / (high - low or 1)
        shown = (255 * scaled.clip(0, 1)).astype(np.uint8)
    picture = Image.fromarray(np.moveaxis(np.where(valid, shown, np.uint8(190)), 0, -1))
    shrink = min(1, THUMBNAIL_SIDE / max(valid.shape))
    size = (max(round(picture.width * shrink), 1), max(round(picture.height * shrink), 1))
    return np.asarray(picture.resize(size, Image.Resampling.BOX))


def _seen(colours: Colours) -> np.ndarray:
    """The bands that a person would look at, stacked."""
    visible = [colours[name] for name in VISIBLE if name in colours]
    return np.stack(visible or [next(colours[name] for name in HIGH if name in colours)])
