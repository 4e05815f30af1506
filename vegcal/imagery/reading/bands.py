"""Which band of a file holds which colour."""

import re
from collections.abc import Sequence

import numpy as np

from vegcal.errors import InputError, Notice
from vegcal.imagery.reading.raster import Raster

BANDS_SETTING = "--bands (bands in site.yaml)"
VISIBLE = ("red", "green", "blue", "gray")
SKIP = "skip"
_SPELLINGS = {
    "red": "red|r",
    "green": "green|g",
    "blue": "blue|b",
    "nir": "nir1?|n|ir|(near)?infrared|nearir",
    "gray": "gr[ae]y(scale)?|pan(chromatic)?",
    "ndvi": "ndvi|evi2?|[mo]?savi2?",
    "alpha": "alpha|a",
    SKIP: "skip|other|none|x|",
}


def name_bands(
    raster: Raster, *, stated: str | Sequence[str] | None
) -> tuple[tuple[str, ...], list[Notice]]:
    """One name for each band, from the user, else the file's labels, else its content."""
    if stated is not None:
        return _parse(stated, raster), []
    dataset, (values, allowed) = raster.dataset, raster.overview
    tags = [_recognise(colour.name) for colour in dataset.colorinterp]
    if dataset.colorinterp[0].name == "palette":
        return ("palette", *[SKIP] * (dataset.count - 1)), []
    names = [_recognise(text or "") or SKIP for text in dataset.descriptions]
    if not {*names} & {*VISIBLE, "ndvi"}:
        # GDAL calls the first band of any unlabelled file gray.
        names = [tag if tag and tag != "gray" else SKIP for tag in tags]

    last = dataset.count - 1
    if last and names[last] in ("alpha", SKIP):
        if _is_transparency(values[last][allowed], tagged=tags[last] == "alpha"):
            names[last] = "alpha"
        else:
            names[last] = "nir" if last == 3 and "nir" not in names else SKIP
    if {*names} & {*VISIBLE, "ndvi"}:
        return tuple(names), []

    unnamed = [band for band, name in enumerate(names) if name != "alpha"]
    if len(unnamed) == 1:
        return _name_lone_band(raster, names)
    guess = ("red", "green", "blue", "nir") if len(unnamed) in (3, 4) else ("gray",) * 3
    for band, name in zip(unnamed, guess, strict=False):
        names[band] = name
    message = (
        f"{raster.path.name} does not say which band is which. They were taken as "
        f"{','.join(names)}. Name them in the file's order with {BANDS_SETTING}."
    )
    return tuple(names), [Notice("bands-assumed", message)]


def _is_transparency(band: np.ndarray, *, tagged: bool) -> bool:
    """Many programs tag any fourth band as alpha. A true one is mostly fully opaque."""
    shown = band[band > 0]
    if not shown.size:
        return tagged
    opaque = np.mean(shown == shown.max())
    return bool(opaque > 0.5 and float(shown.max()) in (1, 255, 65535)) or (tagged and opaque == 1)


def _name_lone_band(raster: Raster, names: list[str]) -> tuple[tuple[str, ...], list[Notice]]:
    values, allowed = raster.overview
    band = values[0][allowed & (values[0] != raster.dataset.nodata)]
    low, high = np.percentile(band, [0.1, 99.9]) if band.size else (0, 0)
    fractional = band.dtype.kind == "f" and low >= -1.1 and high <= 1.1
    scaled = band.dtype.kind == "i" and -10_000 <= low < 0 < high <= 10_000
    if fractional or scaled or "ndvi" in raster.path.stem.lower():
        names[0], reading, other = "ndvi", "a vegetation index, with plants high", "gray"
    else:
        names[0], reading, other = "gray", "brightness, with plants dark", "ndvi"
    message = (
        f"The one band of {raster.path.name} was taken as {reading}. If it is the other way "
        f"round, set --bands {other} (bands: {other} in site.yaml)."
    )
    return tuple(names), [Notice("bands-assumed", message)]


def _recognise(text: str) -> str | None:
    """The standard name for a label such as "Near-Infrared" or "Band 3 (red, 668 nm)"."""
    letters = re.sub(r"band[\s_]*\d*|\d{3,}\s*(nm)?|[\W_]", "", text.lower())
    return next((name for name, form in _SPELLINGS.items() if re.fullmatch(form, letters)), None)


def _parse(stated: str | Sequence[str], raster: Raster) -> tuple[str, ...]:
    count = raster.dataset.count
    text = (stated if isinstance(stated, str) else ",".join(stated)).strip().lower()

    def refuse(cause: str) -> InputError:
        return InputError(
            f"{raster.path}: {BANDS_SETTING} {cause}. Name the file's {count} band(s) in order, as "
            "in blue,green,red,nir, or by number, as in red=3,green=2,blue=1. "
            f"The names are {', '.join(_SPELLINGS)}."
        )

    words = list(text) if re.fullmatch("[rgbna]{3,5}", text) else re.split(r"\s*,\s*", text)
    names = [SKIP] * count
    for position, word in enumerate(words, start=1):
        label, _, number = (part.strip() for part in word.partition("="))
        name = None if label.isdigit() else _recognise(label)
        if name is None and label.replace(" ", "").replace("_", "") in ("rededge", "coastal"):
            name = SKIP
        if name is None or (number and not number.isdecimal()):
            raise refuse(f"has {word!r}, which is not understood")
        band = int(number or position)
        if not 1 <= band <= count:
            raise refuse(f"names band {band}, which the file does not have")
        if names[band - 1] != SKIP or (name in names and name not in (SKIP, "gray")):
            raise refuse(f"repeats itself at {word!r}")
        names[band - 1] = name
    if not {*names} & {*VISIBLE, "ndvi"}:
        raise refuse("names no visible band and no ndvi")
    if names[-1] == SKIP and raster.dataset.colorinterp[-1].name == "alpha":
        values, allowed = raster.overview
        names[-1] = "alpha" if _is_transparency(values[-1][allowed], tagged=True) else SKIP
    return tuple(names)
